import pandas as pd
import pytest

import carbonlot as cl


@pytest.fixture
def written(tmp_path):
    def lines(table, name="t.tex", **options):
        cl.write_table(table, tmp_path / name, **options)
        return (tmp_path / name).read_text(encoding="utf-8").splitlines()

    return lines


def bold(lines):
    return [at for at, line in enumerate(lines[5:-2]) if r"\textbf" in line]


def test_the_papers_table_1(paper, written):
    table = cl.enumerate_deliveries(paper.replace(currency="$"), range(7, 10))
    lines = written(table, style="paper")
    assert lines[:5] == [
        r"\begin{tabular}{rrrrrrr}",
        r"\toprule",
        r"$n$ & $T$ & $Q$ & $TC_b$ & $TC_v$ & $TC_E$ & $TE$ \\",
        r" & (years) & (units) & (\$/year) & (\$/year) & (\$/year) & (t/year) \\",
        r"\midrule",
    ]
    assert lines[-2:] == [r"\bottomrule", r"\end{tabular}"]
    assert lines[6].startswith(r"\textbf{8} & \textbf{0.08590} &") and "{3,246,283}" in lines[6]
    assert bold(lines) == [1]
    assert written(table, "t.md", columns=["n", "cost"], style="paper")[::3] == [
        r"| $n$ | $TC_E$ (\$/year) |",
        "| **8** | **3,246,283** |",
    ]
    assert written(table, "t.csv", columns=["cost", "n"])[0] == "cost,n"


@pytest.mark.parametrize(
    ("columns", "best"),
    [
        ({"cost": [3.0, 1.0, 2.0], "breaks": ["", "carbon_cap", None]}, [2]),
        ({"cost": [1.0, 1 - 1e-12, None]}, [0]),
        ({"cost": [-1.0, -3.0, -2.0], "profit": [1.0, 3.0, 2.0]}, [1]),
        ({"cost": [2.0, 1.0, 3.0], "varied": ["a", "a", "b"]}, [1, 2]),
        ({"cost": [2.0, 1.0, 3.0], "engine": "numpy"}, []),
        ({"cost": [2.0, 1.0, 3.0], "breaks": "carbon_cap"}, []),
        ({"cost": ["x", "y", "z"]}, []),
    ],
)
def test_the_best_row_is_the_cheapest_alternative_that_is_allowed(written, columns, best):
    table = pd.DataFrame({"n": [1, 2, 3], "T": 0.1} | columns, index=[7, 7, 5])
    assert bold(written(table, style="paper")) == best


def test_no_figure_is_rounded_away_beside_larger_ones(written):
    table = pd.DataFrame({"x": [0.04935, 3e6, 4e6], "k": [-40, 0, 2027]})
    assert written(table, "t.md", style="paper")[2:] == [
        "| 0.04935 | −40 |",
        "| 3,000,000 | 0 |",
        "| 4,000,000 | 2027 |",
    ]


def test_a_date_has_no_midnight(written):
    table = pd.DataFrame({"date": pd.to_datetime(["2027-01-04 00:00", "2027-01-05 06:30"])})
    assert written(table, "t.md")[2:] == ["| 2027-01-04 |", "| 2027-01-05 06:30:00 |"]


def test_users_text_stays_text(written):
    table = pd.DataFrame({r"\x{": ["[a]%", "*_"], "n": 1, "cost": [-1.5, 2], "a_b[1]": 0.5})
    table.attrs.update(variables=["a_b[1]"], currency=r"\bye")
    assert written(table, style="paper")[2:7] == [
        r"\textbackslash{}x\{ & $n$ & a\_b{[}1] & $TC_E$ \\",
        r" &  &  & (\textbackslash{}bye/year) \\",
        r"\midrule",
        r"\textbf{{[}a]\%} & \textbf{1} & \textbf{0.5000} & \textbf{$-$1.500} \\",
        r"{*}\_ & 1 & 0.5000 & 2.000 \\",
    ]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (pd.DataFrame({"n": [1]}), {"columns": ["N"]}, "no 'N'; choose among n"),
        (pd.DataFrame({"n": [1]}), {"columns": []}, "columns is empty"),
        (pd.DataFrame({"n": [1]}), {"style": "ieee"}, "use 'paper'"),
        ({"n": [1]}, {}, "takes a DataFrame"),
    ],
)
def test_refusals(written, tmp_path, table, options, words):
    with pytest.raises(cl.InputError, match=words):
        written(table, **options)
    assert not list(tmp_path.iterdir())
