"""Networks in workbooks and folders, the shipped examples, and `network init`."""

import runpy
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import carbonlot as cl
from carbonlot.cli.network.source import NetworkSource
from carbonlot.network.network import data_of

ROOT = Path(__file__).parents[2]
SETTINGS = "production_rate;500 per hour\ns;40\nh_v;2,5\nh_b;3\nr_c;10\n"


@pytest.fixture
def folder(tmp_path):
    files = {
        "settings.csv": f"My plant\nship_days;Mon, Wed\n{SETTINGS}",
        "Items.csv": "Artikel;Haltbar\nG;2\nT;3\n",
        "buyers.tsv": "buyer\ttrip_cost\nNorth\t1.5\n",
        "sales.csv": "Report\ndate;Artikel;Menge\n03/04/2026;G;1.200,5\n04/04/2026;T;7\n",
        "plan.csv": "a,b\n",
    }
    (tmp_path / "plant").mkdir()
    for name, text in files.items():
        (tmp_path / "plant" / name).write_text(text)
    return tmp_path / "plant"


COLUMNS = {"Artikel": "item", "Menge": "units", "Haltbar": "shelf_life_days weeks"}


def test_a_folder_under_the_users_own_headers(folder):
    found = data_of(cl.load_network(folder, columns=COLUMNS, date_order="dmy"))
    assert (found.ship_days, found.p.h_v, found.buyers["North"].p.t_f) == ((0, 2), 2.5, 1.5)
    assert [item.life_days for item in found.items.values()] == [14, 21]
    assert found.sales.first == date(2026, 4, 3)
    np.testing.assert_array_equal(found.sales.units, [[1200.5, 0], [0, 7]])
    assert "did not read 'plan.csv'" in found.notes[0]


def test_the_command_lines_options(folder, tmp_path, capsys):
    (export := tmp_path / "export.csv").write_text("date,G,T,Regen\n2026-05-01,4,5,1\n")
    source = NetworkSource(
        folder,
        sales=export,
        settings=["trip_cost=9", "G.run_days=Mon-Fri"],
        column=["Artikel=item"],
        keep=["Regen"],
    )
    found = data_of(source.network())
    assert found.sales.units.tolist() == [[4], [5]] and found.buyers["North"].p.t_f == 9
    assert found.lines["line"].hours == (24,) * 5 + (0, 0)
    assert "note: sales: they run from 2026-05-01" in capsys.readouterr().err
    assert {export, folder / "Items.csv"} <= set(source.inputs)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("settings.csv", f"{SETTINGS}carbon_tux;3", "settings, row 6: .* did you mean carbon_tax"),
        ("settings.csv", "key,value\nship_days,Mon,Tue", "row 2: 'Tue' is under no header"),
        ("settings.csv", "key,value,unit\nweeks,2,kg", "settings, row 2, weeks: .*'kg'"),
        ("item.csv", "item\nG", "has the table items twice"),
        ("sales.csv", "date,item,units\n2026-01-01,G,1", "no table has the column 'Menge'"),
        ("stock.csv", "item,units,Haltbar\nG,1,2", "'Haltbar' cannot be read as"),
    ],
)
def test_bad_files_are_named(folder, name, text, words):
    (folder / name).write_text(text)
    with pytest.raises(cl.InputError, match=words):
        cl.load_network(folder, columns=COLUMNS, date_order="dmy")


def test_what_is_not_a_network(folder, tmp_path):
    for path, words in {
        folder / "sales.csv": "must be a workbook or a folder",
        tmp_path: "with the tables items and buyers",
        tmp_path / "none.xlsx": "no such file",
    }.items():
        with pytest.raises(cl.InputError, match=words):
            cl.load_network(path)


def test_init_writes_a_workbook_that_loads_and_never_overwrites_unasked(run):
    assert run("network init mine.xlsx").code == 0
    found = data_of(cl.load_network("mine.xlsx"))
    assert len(found.pairs) == 6 and found.stock and found.warnings == ()
    Path("mine.xlsx").write_text("a day's work")
    assert run("network init mine.xlsx").code == run("network init mine.csv").code == 2
    assert Path("mine.xlsx").read_text() == "a day's work"
    assert run("network init mine.xlsx --force").code == 0
    sheets = load_workbook("mine.xlsx").worksheets[1:]
    assert all(header.comment for sheet in sheets for header in sheet[1])


def test_the_shipped_files_are_those_that_the_script_writes():
    """All but the sales, which another version of NumPy may draw otherwise."""
    script = runpy.run_path(str(ROOT / "scripts" / "make_bakery.py"))
    for name, table in script["tables"]().items():
        text = table.to_csv(index=False, lineterminator="\n")
        assert name == "sales" or (ROOT / "data" / "bakery" / f"{name}.csv").read_text() == text
    shipped = load_workbook(ROOT / "data" / "network_template.xlsx")
    for sheet in script["workbook"]():
        notes = [
            [c.comment and c.comment.text for c in s[1]] for s in (sheet, shipped[sheet.title])
        ]
        assert notes[0] == notes[1]
