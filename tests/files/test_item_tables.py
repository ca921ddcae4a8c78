"""Item tables from CSV, TSV and xlsx files."""

import zipfile

import openpyxl
import pytest

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.items import read_items
from carbonlot.files.tables import read_table

CLEAN = "sku,demand,setup_cost,theta\n007,500000,1250.5,0.1\nCrème,1200,400,0.25\n"
NUMBERS = {
    "demand": [500_000, 1200],
    "setup_cost": [1250.5, 400],
    "deterioration_rate": [0.1, 0.25],
}


@pytest.fixture
def save(tmp_path):
    def save(content, encoding="utf-8"):
        """Text as a CSV file, or a list of rows as a workbook."""
        if isinstance(content, str):
            path = tmp_path / "items.csv"
            path.write_bytes(content.encode(encoding))
        else:
            book, path = openpyxl.Workbook(), tmp_path / "items.xlsx"
            for row in content:
                book.active.append(row)
            book.save(path)
        return path

    return save


def numbers_in(path, **options):
    items = read_items(path, **options)
    assert not any(values.faults for values in items.values.values())
    return {name: values.numbers.tolist() for name, values in items.values.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(save, encoding):
    path = save(CLEAN, encoding)
    assert numbers_in(path) == NUMBERS
    assert read_table(path).frame["sku"].tolist() == ["007", "Crème"]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n").replace("theta,", "theta"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Demand;Setup Cost;THETA\n500.000;1.250,50 €;10%\n1.200;400;0,25\n",
        ' demand , setup-cost ,θ\n5e5,"$1,250.50",10%\n"1,200",$400,25 %\n',
        "Demand\nName:,Spring list\n\n,D,,s,theta,\n,500000,,1250.5,.1,\n,,,,,\n,1200,,400,.25,\n",
        [
            ["Title"],
            [],
            [None, "D", "s", "theta"],
            [None, 5e5, 1250.5, "10%"],
            [0, 1200, 400, 0.25],
        ],
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_numbers(save, content):
    assert numbers_in(save(content)) == NUMBERS


def test_cells_stay_as_typed_under_their_row_numbers(save):
    text = 'Title\n\nsku,,demand,note,,note\n007,,1.50, a ,,\n\nNA,,5e5,"x,\n""y""",z,null\n1E5\n'
    frame = read_table(save(text)).frame
    assert frame.index.tolist() == [4, 6, 7]
    assert frame.columns.tolist() == ["sku", "demand", "note", "column 5", "note"]
    assert frame.fillna("").to_numpy().tolist() == [
        ["007", "1.50", " a ", "", ""],
        ["NA", "5e5", 'x,\n"y"', "z", "null"],
        ["1E5", "", "", "", ""],
    ]


def test_a_long_table_keeps_its_order_and_its_last_row_counts(save):
    rows = "".join(f"{at:05};{at};\n" for at in range(5_000))
    items = read_items(save(f"sku;demand;\n{rows}last;0,5;late\n"))
    assert items.values["demand"].numbers.tolist() == [*range(5_000), 0.5]
    assert items.frame["column 3"].fillna("").tolist() == [""] * 5_000 + ["late"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "odd",
    [
        '"a,""b""",7',
        "",
        " , ",
        "-----,-----",
        '"two\nlines",7',
        "short",
        "a,7,",
        '5" nail,7',
        '"12" pizza,7',
        '"1" by "2",7',
    ],
)
def test_an_odd_row_is_read_the_same_early_and_late_in_a_long_table(save, odd, line_end):
    """The first rows go through Python's reader, and the rest through Arrow's if they can."""
    rows, frames = [f"{at:05};{at}" for at in range(300)], []
    for at in (10, 290):
        lines = ['"Two\nlines"', "", "sku;demand", *rows[:at], odd.replace(",", ";"), *rows[at:]]
        frame = read_table(save(line_end.join([*lines, "", ""]))).frame
        assert frame.index[-1] == 304
        frames.append(frame.loc[at + 4 : at + 4].fillna("").to_numpy().tolist())
        assert frame.drop(at + 4, errors="ignore")["demand"].tolist() == list(map(str, range(300)))
    assert frames[0] == frames[1]


def test_a_regular_table_is_read_with_progress(save):
    calls, rows = [], "".join(f'"{at:05}",{at}\n' for at in range(2_000))
    frame = read_table(save(f"sku,demand\n{rows}"), progress=lambda *call: calls.append(call)).frame
    assert frame["sku"].tolist() == [f"{at:05}" for at in range(2_000)]
    assert calls[-1] == (2_001, 2_001)


def test_an_unmatched_quote_late_in_a_long_table_swallows_no_rows(save):
    with pytest.raises(InputError, match="row 302: a quotation mark"):
        read_table(save("demand,note\n" + "1,a\n" * 300 + '2,"b\n3,c\n4,d\n'))


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("D;s\n1.500;0,5\n", 1500),
        ("D;s\n1,500;0.5\n", 1500),
        ("D,s\n1.500,2\n", 1.5),
        ("D;s\n1.500;2\n", None),
        ("D;s;o\n1.500;0.5;0,5\n", None),
        ("D;version\n1.500;2.1\n", None),
        ("D;s;unit cost\n1.500;0,5;2.1\n", 1500),
    ],
)
def test_the_decimal_mark_is_settled_from_the_key_columns(save, text, demand):
    read = read_items(save(text)).values["demand"]
    if demand is None:
        assert "ambiguous" in read.faults[0]
        assert read_items(save(text), decimal="comma").values["demand"].numbers[0] == 1500
    else:
        assert read.numbers[0] == demand


def test_sizes_that_spell_symbols_mislead_neither_delimiter_nor_header(save):
    rows = "Shirt, S, blue;S;B;100\n" * 5
    assert numbers_in(save(f"item;size;class;demand\n{rows}")) == {"demand": [100] * 5}


def test_headers_that_only_resemble_keys_are_named(save):
    with pytest.raises(InputError, match=r"'Annual demand'.*looks like demand"):
        read_items(save("Title\nsku,Annual demand\n1,2\n"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("key,value\ndemand,1000\nsetup_cost,400\n", "like one scenario.*load_scenario"),
        ([["D", 1000], ["h_v", 4], ["h_b", 5]], "like one scenario"),
        ("1,2\n3,4\n", "no header that names a key"),
        ([], "no header that names a key"),
        ("sku,demand\n", "no rows below its header"),
        ("carbon_tax,75\n" + CLEAN, "row 1: carbon_tax is set above the header"),
        (CLEAN + "x,1,000,5,0.1\n", "row 4 has 5 cells and the header has 4"),
        ("D,s,note\n1,2,\n3,4,\n5,000,6,\n", "row 4 has 4 cells"),
        (CLEAN + "Total:,601200,1650.5,\n", "row 4: 'Total' looks like a row of totals"),
        (CLEAN + '"x,1,2,3\n', "row 4: a quotation mark"),
        ("demand" + ",x" * 1_000 + "\n1\n", "limit of 1,000 columns"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_table_that_could_be_misread_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_items(save(content))


def test_the_size_limit(save):
    path = save(CLEAN)
    with path.open("r+b") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        read_table(path)


def test_the_row_limit(save, monkeypatch):
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read_table(save("demand\n" + "1\n" * 5_000_300))
    monkeypatch.setattr(source, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(save([["demand"], [1], [2]]))


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused(save):
    path = save([["demand"], [1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(25_000_000))
    with pytest.raises(InputError, match="unpacks to 25 MB"):
        read_table(path)


def test_the_sheet_with_keys_is_chosen_unless_one_is_named(save):
    path = save([["Notes"], ["demand"], [7]])
    book = openpyxl.load_workbook(path)
    sheet = book.create_sheet("Items")
    sheet.append(["demand", "setup_cost"])
    sheet.append([1, 2])
    book.save(path)
    assert numbers_in(path) == {"demand": [1], "setup_cost": [2]}
    assert numbers_in(path, sheet="Sheet") == {"demand": [7]}


def test_a_code_that_a_workbook_pads_with_zeros_keeps_them(save):
    path = save([["sku", "demand"], [7, 5], ["NA", 6], [8, 7]])
    book = openpyxl.load_workbook(path)
    book.active["A2"].number_format = "000"
    book.save(path)
    assert read_table(path).frame["sku"].tolist() == ["007", "NA", 8]


def test_a_formula_gives_its_saved_value_or_a_fault(save, tmp_path):
    path, calculated = save([["demand"], ["=2*3"], ["=4*5"]]), tmp_path / "calculated.xlsx"
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(calculated, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"2*3</f>", b"2*3</f><v>6</v>"))
    demand = read_items(calculated).values["demand"]
    assert demand.numbers[0] == 6
    assert "formula with no saved value" in demand.faults[1]
