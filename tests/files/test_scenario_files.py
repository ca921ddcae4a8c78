"""Scenarios from TOML, JSON, two-column sheets and `--set`, and the `init` template."""

import json
import tomllib

import openpyxl
import pytest

from carbonlot import InputError, Scenario, load_scenario
from carbonlot.files.scenarios import parse_settings, read_scenario_file
from carbonlot.files.template import template_text, write_template
from carbonlot.scenario import KEYS

VALUES = {
    "name": "Crème",
    "demand": 500_000,
    "production_rate": 2_000_000,
    "deterioration_rate": 0.1,
    "setup_cost": 1250.5,
    "vendor_holding_cost": 40,
    "buyer_holding_cost": 60,
}
EXPECTED = Scenario(**VALUES)
TEXTS = {
    ".toml": "".join(f"{key} = {value!r}\n" for key, value in VALUES.items()),
    ".json": json.dumps(VALUES, ensure_ascii=False),
    ".csv": "".join(f"{key},{value}\n" for key, value in VALUES.items()),
    ".tsv": "".join(f"{key}\t{value}\n" for key, value in VALUES.items()),
}


@pytest.fixture
def save(tmp_path):
    def save(suffix, text, encoding="utf-8"):
        path = tmp_path / f"scenario{suffix}"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_text_format_survives_the_usual_encodings(save, suffix, encoding):
    assert load_scenario(save(suffix, TEXTS[suffix].replace("\n", "\r\n"), encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"), [("Молоко", "cp1251"), ("牛奶", "gbk"), ("우유", "cp949")]
)
def test_another_code_page_is_not_taken_for_windows_1252(save, name, encoding):
    path = save(".csv", TEXTS[".csv"].replace("Crème", name), encoding)
    with pytest.raises(InputError, match="encoding="):
        load_scenario(path)
    assert load_scenario(path, encoding=encoding).name == name


def test_utf8_with_a_stray_byte_is_not_taken_for_windows_1252(save):
    path = save(".toml", TEXTS[".toml"])
    path.write_bytes(path.read_bytes() + b"# caf\xe9\n")
    with pytest.raises(InputError, match="encoding="):
        load_scenario(path)


@pytest.mark.parametrize("name", ["“Açaí” – ação", "Jäätelö ££££", "«Été» 4°C"])
def test_western_text_is_taken_for_windows_1252(save, name):
    assert load_scenario(save(".csv", TEXTS[".csv"].replace("Crème", name), "cp1252")).name == name


def test_toml_pasted_with_non_breaking_spaces(save):
    assert load_scenario(save(".toml", TEXTS[".toml"].replace(" ", "\xa0"))) == EXPECTED


def test_a_sheet_as_a_european_spreadsheet_saves_it(save):
    text = (
        "Plan for 2027;;;\n;;;\n;Parameter;Value;Unit\n;Name;Crème;\n;Demand;500.000;units\n"
        ";Production Rate;2e6;\n;;;\n;Costs;;\n;theta;10%;\n;Setup-Cost:;1.250,50 €;\n"
        ";h_v;40;\n;h_b;60;\n;Carbon cap;;\n"
    )
    assert load_scenario(save(".csv", text)) == EXPECTED


def test_a_headed_value_column_may_come_before_the_keys(save):
    text = "value,key\n" + "".join(f"{value},{key}\n" for key, value in VALUES.items())
    assert load_scenario(save(".csv", text)) == EXPECTED


def test_a_workbook_with_several_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    for title, demand in [("Low", 500_000), ("High", 900_000)]:
        sheet = book.create_sheet(title)
        for row in (VALUES | {"demand": demand}).items():
            sheet.append(row)
        book.save(path)
        if title == "Low":
            assert load_scenario(path) == EXPECTED
    assert load_scenario(path, sheet="high").demand == 900_000
    with pytest.raises(InputError, match="sheet= one of 'Low' and 'High'"):
        load_scenario(path)
    with pytest.raises(InputError, match="no sheet 'Mid'"):
        load_scenario(path, sheet="Mid")


def test_an_ambiguous_number_waits_for_the_decimal_option(save):
    path = save(".tsv", "D\t1.500\nP\t9000\ns\t400\nh_v\t4\nh_b\t5\n")
    with pytest.raises(InputError, match=r"demand.*ambiguous.*decimal=.*row 1"):
        load_scenario(path)
    assert load_scenario(path, decimal="comma").demand == 1500
    assert load_scenario(path, decimal="point").demand == 1.5


def test_all_faults_come_at_once(save):
    text = "demnad = 5\nproduction_rate = nan\nsetup_cost = -1\nh_v = inf\nh_b = 'x'\n"
    with pytest.raises(InputError) as caught:
        load_scenario(save(".toml", text))
    causes = [
        "did you mean demand?",
        "production_rate: 'nan' is not a finite number",
        "setup_cost must be 0 or more",
        "vendor_holding_cost: 'inf' is not a finite number",
        "buyer_holding_cost: 'x' is not a number",
        "demand is required",
    ]
    for cause, fault in zip(causes, caught.value.faults, strict=True):
        assert cause in fault
        assert "scenario.toml" in fault


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        (".toml", "", "is empty"),
        (".toml", "demand = 1,000", "not valid TOML.*demand = 1,000"),
        (".toml", "demand = 1\ndemand = 2", "given twice"),
        (".toml", "[costs]\nsetup_cost = 1", "top level"),
        (".json", '{"demand": 1, "demand": 2}', "given twice"),
        (".json", "[1]", "one JSON object"),
        (".json", "[" * 900_000, "nested too deeply"),
        (".csv", TEXTS[".csv"].replace("500000", "500,000"), "'500,000' is split at its comma"),
        (".csv", TEXTS[".csv"] + "carbon_txa,60\n", "did you mean carbon_tax"),
        (".csv", TEXTS[".csv"] + "order_cost,\n", "order_cost has no value"),
        (".csv", TEXTS[".csv"] + ",60\n", "row 8: '60' has no key"),
        (".csv", "demand,1,2\nsetup_cost,3,4\n", "several columns"),
        (".csv", "demand,setup_cost\n1,2\n", "solve_batch"),
        (".csv", "demand,1\n" * 1_001, "limit of 1,000 rows"),
        (".toml", "#" * 1_000_001, "limit of 1 MB"),
        (".csv", "\x01\x02\x03", "binary"),
        (".xlsx", "demand,1", "not an xlsx, xls or ods workbook"),
        (".yaml", "demand: 1", r"only \.toml, \.json"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_file_is_refused_with_its_cause(save, suffix, text, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(save(suffix, text))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sheet": "a"}, "leave out sheet="),
        ({"decimal": ","}, "point or comma"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "ascii"}, "does not read as ascii"),
    ],
)
def test_a_bad_option_is_refused(save, options, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(save(".csv", TEXTS[".csv"]), **options)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_scenario(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        load_scenario(tmp_path)


def test_a_base_file_may_be_partial(save):
    assert read_scenario_file(save(".csv", "tx,75\ncarbon_cap,none\n")).values == {
        "tx": 75,
        "carbon_cap": None,
    }


def test_settings_take_typed_numbers_and_the_last_value_of_a_key():
    settings = ["tx=1", "D=1,500", "theta = 10%", "carbon_cap=none", "name=a=b", "carbon_tax=1.250"]
    expected = {"D": 1500, "theta": 0.1, "carbon_cap": None, "name": "a=b", "carbon_tax": 1.25}
    assert parse_settings(settings) == expected
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_settings(["demand"])


def test_beside_a_decimal_comma_a_setting_in_thousands_is_ambiguous():
    with pytest.raises(InputError, match="demand: '1,500' is ambiguous"):
        EXPECTED.replace(**parse_settings(["theta=0,2", "D=1,500"]))


@pytest.mark.parametrize("name", ["new.toml", "new.json"])
def test_the_template_loads_cleanly_and_never_overwrites(tmp_path, name):
    path = tmp_path / name
    write_template(path)
    scenario = load_scenario(path)
    assert (scenario.formulation, scenario.as_printed, scenario.warnings) == ("exact", False, ())
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_template(path)
    assert path.read_text() == "mine"


def test_the_template_is_valid_with_every_cap_and_limit_switched_on():
    lines = [s.removeprefix("# ") if " = " in s else s for s in template_text().splitlines()]
    values = tomllib.loads("\n".join(lines).replace("# [[buyers]]", "[[buyers]]"))
    assert values.keys() == KEYS.keys() - {"as_printed"}
    assert Scenario(**values | {"carbon_cut": None}).carbon_cap == 1500
    assert Scenario(**values | {"carbon_cap": None}).carbon_cut == 0.1


@pytest.mark.parametrize(("name", "cause"), [("a.csv", "TOML or JSON"), ("no/a.toml", "folder")])
def test_a_template_that_cannot_be_written_says_why(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_template(tmp_path / name)


@pytest.mark.parametrize(("key", "offered"), [("carbon_cap", True), ("trip_cost", False)])
def test_none_is_offered_for_infinity_only_where_it_means_no_limit(tmp_path, key, offered):
    (tmp_path / "s.toml").write_text(f"{key} = inf")
    with pytest.raises(InputError, match="not a finite number") as refusal:
        load_scenario(tmp_path / "s.toml")
    assert ("none for no limit" in str(refusal.value)) is offered
