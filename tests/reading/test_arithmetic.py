"""Text whose misreading would give another valid value."""

import pytest

from oldest.reading.dates import parse_date
from oldest.reading.numbers import parse_number

MONTHS = "January February March April May June July August September October November December"


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [("-0.004", ".", -0.004), ("\u22120.004", ".", -0.004), ("\u22121.234,5", ",", -1234.5), ("4e\u22123", ".", 0.004)],
)
def test_either_minus_sign_is_kept(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize("form", ["28 {} 1920", "28-{:.3}-1920", "{} 28th, 1920"])
def test_every_month_is_known_by_name(form):
    assert [parse_date(form.format(name), None) for name in MONTHS.split()] == list(range(19200128, 19201229, 100))
