"""The headers and cells of an item table."""

import datetime
import subprocess
import sys
from decimal import Decimal
from math import inf, nan
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from carbonlot.errors import InputError
from carbonlot.files.items import read_items


def parse_items(frame, **options):
    """The headers and the numbers by key, and the faults by row and then by key."""
    items, faults = read_items(frame, **options), {}
    for name, values in items.values.items():
        for row, fault in values.faults.items():
            faults.setdefault(row, {})[name] = fault
    return SimpleNamespace(
        headers={name: column.header for name, column in items.columns.items()},
        numbers={name: values.numbers for name, values in items.values.items()},
        faults=faults,
    )


def parse(**columns):
    return parse_items(pd.DataFrame(columns))


def headed(*labels):
    return pd.DataFrame([[1.0] * len(labels)], columns=labels)


def test_a_float_column_is_not_copied():
    frame = pd.DataFrame({"Demand": [1.0, nan, -3.0]})
    items = parse_items(frame)
    assert np.shares_memory(items.numbers["demand"], frame["Demand"].to_numpy())
    assert (items.headers, items.faults) == ({"demand": "Demand"}, {})


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([4, None], dtype="Int64"),
        pd.Series([4, None], dtype="Float32"),
        pd.Series([4, None], dtype="category"),
        pd.Series([4, nan], dtype="Sparse[float]"),
        pd.Series(["4", None], dtype="category"),
        pd.Series(["4", None], dtype="string"),
        pd.Series([" 4", "  "]),
        pd.Series([4, pd.NA], dtype=object),
        pd.Series([4, pd.NaT], dtype=object),
        pd.Series([Decimal(4), nan], dtype=object),
        pd.Series([np.int8(4), ""], dtype=object),
    ],
)
def test_any_dtype_gives_floats_with_nan_for_a_gap(column):
    items = parse(demand=column)
    assert_array_equal(items.numbers["demand"], np.array([4.0, nan]), strict=True)
    assert items.faults == {}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (inf, "not a finite number"),
        (-inf, "not a finite number"),
        (10**400, "not a finite number"),
        ("1e999", "too large"),
        ("inf", "not a number"),
        ("NA", "not a number"),
        ("1\x002", "not a number"),
        (True, "not a number"),
        ([1, 2], "not a number"),
        (datetime.date(2027, 1, 2), "is a date"),
        ("1,234", "ambiguous"),
        ("4 km", "does not suit"),
        ("\ud800", "not a number"),
    ],
    ids=lambda value: repr(value)[:16],
)
def test_a_faulty_cell_is_reported_by_position_and_the_rest_are_read(cell, cause):
    items = parse(carbon_cap=pd.Series([1, cell, 3], index=[9, 9, 7], dtype=object))
    assert_array_equal(items.numbers["carbon_cap"], [1, nan, 3])
    assert list(items.faults) == [1]
    assert cause in items.faults[1]["carbon_cap"]


def test_an_infinite_float_leaves_the_users_frame_alone():
    frame = pd.DataFrame({"demand": [1, inf]})
    assert list(parse_items(frame).faults) == [1]
    assert frame["demand"].tolist() == [1, inf]


def test_none_lifts_a_limit_but_is_no_cost():
    items = parse(carbon_cap=["None", ""], max_deliveries=["none", "3"], order_cost=["none", "2"])
    assert_array_equal(items.numbers["carbon_cap"], [inf, nan])
    assert_array_equal(items.numbers["max_deliveries"], [inf, 3])
    assert_array_equal(items.numbers["order_cost"], [nan, 2])
    assert {row: list(keys) for row, keys in items.faults.items()} == {0: ["order_cost"]}


def test_words_become_indices_and_a_name_is_left_alone():
    items = parse(
        name=["a", "b", "c", "d"],
        formulation=pd.Categorical([" Exact", "misra", None, "best"]),
        as_printed=["yes", False, None, ["x"]],
    )
    assert list(items.headers) == ["name", "formulation", "as_printed"]
    assert list(items.numbers) == ["formulation", "as_printed"]
    assert_array_equal(items.numbers["formulation"], [1, 0, nan, nan])
    assert_array_equal(items.numbers["as_printed"], [1, 0, nan, nan])
    assert list(items.faults) == [3]
    assert "misra or exact" in items.faults[3]["formulation"]
    assert "true or false" in items.faults[3]["as_printed"]


def test_one_column_settles_the_decimal_mark_for_the_others():
    assert parse(D=["1.500"], theta=["0,1"]).numbers["demand"] == [1500]
    assert parse(D=["1.500"], theta=["0.1"]).numbers["demand"] == [1.5]


def test_a_table_with_no_rows():
    items = parse(demand=pd.Series([], dtype="string"), formulation=pd.Series([], dtype=object))
    assert [len(values) for values in items.numbers.values()] == [0, 0]


@pytest.mark.parametrize(
    ("label", "key"),
    [
        ("demnad", "demand"),
        ("Annual demand", "demand"),
        ("carbon_tax_usd_per_tonne", "carbon_tax"),
        ("SetupCost", "setup_cost"),
        ("Fuel price", "fuel_price_per_l"),
        ("distance", "distance_km"),
        ("holding cost, buyer", "buyer_holding_cost"),
        ("hv", "vendor_holding_cost"),
    ],
)
def test_a_near_miss_is_refused_unless_it_is_kept(label, key):
    with pytest.raises(InputError, match=f"looks like {key};.*columns=.*keep="):
        parse_items(headed(label))
    assert parse_items(headed(label), keep=[label]).headers == {}


def test_ordinary_columns_pass_through():
    labels = (
        "item,sku,code,description,category,supplier,notes,price,id,unit,vendor,Item name,"
        "Vendor code,Demand Date,P/N,S/N,w/o,Buyers,"
        "Price (€),status,message,n,T,T_v1,Q,R,cost,vendor_cost,buyer_cost,"
        "emissions,engine,warnings"
    )
    assert parse_items(headed(*labels.split(","), 2027, "")).headers == {}


def test_every_faulty_header_is_named_at_once():
    with pytest.raises(InputError) as caught:
        parse_items(headed("D", "demand", "Demand", "trip_cots", "s", "s"))
    thrice, twice, misspelt = caught.value.faults
    assert "'trip_cots'" in misspelt
    assert "'D', 'demand' and 'Demand' each give demand" in thrice
    assert "'s' and 's' each give setup_cost" in twice


def test_a_kept_column_is_not_read_even_if_it_spells_a_key():
    items = parse_items(pd.DataFrame({"D": ["x"], "demand": [5]}), keep=["D"])
    assert (items.headers, items.faults) == ({"demand": "demand"}, {})


def test_reading_items_loads_no_solver():
    program = (
        "import sys, carbonlot.files.items, carbonlot.files.tables;"
        "print({'pyomo', 'casadi'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
