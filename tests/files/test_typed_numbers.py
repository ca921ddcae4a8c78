"""Numbers as people type them, one at a time and by the column."""

import math
import random

import pytest

from carbonlot.errors import InputError
from carbonlot.files.columns import column_marks, quick_numbers
from carbonlot.files.numbers import marks_in, parse_number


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
        (" .5 ", 0.5),
    ],
)
def test_text_with_one_meaning_needs_no_option(text, expected):
    assert parse_number(text, None) == expected


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(text, point, comma):
    with pytest.raises(InputError, match=r"ambiguous.*--decimal point.*--decimal comma"):
        parse_number(text, None)
    assert (parse_number(text, "point"), parse_number(text, "comma")) == (point, comma)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(text, "not a number") for text in ("nan", "inf", "40 kg", "5k", "1,2,3", "1-2", "-")],
        ("1e999", "too large"),
        ("#DIV/0!", "spreadsheet error"),
        ("=A1*2", "formula"),
        ("0,5", "--decimal comma"),
    ],
)
def test_other_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_number(text, "point")


def random_texts():
    draw = random.Random(1)
    pieces = [*"0001259", "000", "123", "050", *"..,,- e%$€'(+)", "EUR", "−"]
    return ["".join(draw.choices(pieces, k=draw.randint(1, 6))) for _ in range(6_000)]


@pytest.mark.parametrize("decimal", ["point", "comma", None])
def test_a_column_reads_as_its_cells_do_one_by_one(decimal):
    texts = random_texts()
    together = quick_numbers(texts, decimal).tolist()
    alone = [quick_numbers([text], decimal)[0] for text in texts]
    for numbers in (together, alone):
        read = [pair for pair in zip(texts, numbers, strict=True) if math.isfinite(pair[1])]
        assert len(read) > 1_000
        assert read == [(text, parse_number(text, decimal)) for text, _ in read]


def test_a_column_proves_the_marks_that_its_cells_do():
    texts = random_texts()
    assert [column_marks([text]) for text in texts] == [marks_in([text]) for text in texts]


def test_formatted_numbers_stay_on_the_fast_path():
    assert quick_numbers(["$1,200.50", "10%", "5E5"], "point").tolist() == [1200.5, 0.1, 500_000]
    assert quick_numbers(["1.200,50 €", "0,1"], "comma").tolist() == [1200.5, 0.1]
