"""Numbers as people type them, one at a time and by the column."""

import math
import random

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from carbonlot.errors import InputError
from carbonlot.files.columns import RawColumn
from carbonlot.scenario import KEYS
from carbonlot.scenario.numbers import marks_in
from carbonlot.scenario.units import read_amount

KEY = KEYS["buyer_holding_cost"]  # it takes both sums of money and percentages


def parse_number(text, decimal):
    return read_amount(KEY, text, decimal).number


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5e5", 500_000),
        ("2,5E-1", 0.25),
        ("10%", 0.1),
        ("12,5 %", 0.125),
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("USD 40", 40),
        ("1,234,567", 1_234_567),
        ("1.234.567", 1_234_567),
        ("12,34,567", 1_234_567),
        ("1\xa0234", 1234),
        ("1'234.5", 1234.5),
        ("500_000", 500_000),
        ("0,125", 0.125),
        ("−3", -3),
        ("(250)", -250),
        ("1.200,5-", -1200.5),
        ("12,-", 12),
        (" $-   ", 0),
        ("- €", 0),
        (" .5 ", 0.5),
    ],
)
def test_text_with_one_meaning_needs_no_option(text, expected):
    assert parse_number(text, None) == expected


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(text, point, comma):
    with pytest.raises(InputError, match=r"ambiguous.*decimal=.point.*decimal=.comma"):
        parse_number(text, None)
    assert (parse_number(text, "point"), parse_number(text, "comma")) == (point, comma)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(text, "not a number") for text in ("nan", "inf", "1,2,3", "1-2", "-")],
        ("40 kg", "'kg' does not suit"),
        ("5k", "'k' is unknown"),
        ("1e999", "too large"),
        ("#DIV/0!", "spreadsheet error"),
        ("=A1*2", "formula"),
        ("0,5", 'decimal="comma"'),
    ],
)
def test_other_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_number(text, "point")


def random_texts():
    draw = random.Random(1)
    pieces = [*"0001259", "000", "123", "050", *"..,,- e%$€'(+)", "EUR", "−"]
    return ["".join(draw.choices(pieces, k=draw.randint(1, 6))) for _ in range(6_000)]


def number_or_nan(text, decimal):
    try:
        return parse_number(text, decimal)
    except InputError:
        return math.nan


@pytest.mark.parametrize("decimal", ["point", "comma", None])
def test_a_column_reads_as_its_cells_do_one_by_one(decimal):
    texts = random_texts()
    expected = [number_or_nan(text, decimal) for text in texts]
    assert sum(map(math.isfinite, expected)) > 1_000
    assert_array_equal(RawColumn(pd.Series(texts)).values(KEY, "", decimal).numbers, expected)
    # A column in which every cell is a plain number takes a shorter way.
    for text, number in list(zip(texts, expected, strict=True))[:400]:
        assert_array_equal(RawColumn(pd.Series([text])).values(KEY, "", decimal).numbers, [number])


def test_a_column_proves_the_marks_that_its_cells_do():
    texts = [text for text in random_texts() if "." in text or "," in text][:1_000]
    proved = [RawColumn(pd.Series([text])).marks(set()) for text in texts]
    assert proved == [marks_in([text]) for text in texts]
    assert {"point"} in proved and {"comma"} in proved
