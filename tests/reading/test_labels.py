import math

import pytest

from oldest.reading import dates, labels


@pytest.mark.parametrize(
    ("group", "texts"),
    [
        (
            (95, 1),
            "95|95.0|Y95|95 years|95-Jährige|95 ans|95 år|95 años|Aged 95|Age at death, 95 years|95 bis unter 96 Jahre",
        ),
        ((95, 5), "95-99|95 to 99 years|Y95-99|de 95 a 99 años|95 à 99 ans|95 tot 100 jaar|95 to under 100|[95,100)"),
        (
            (100, math.inf),
            "100+|Y_GE100|100 -|100 ans ou plus|100 y más años|100 e più|100 jaar of ouder|100 år och äldre|>=100",
        ),
        ((110, math.inf), "110+|[110,Inf)"),
        ((0, 1), "Y_LT1|< 1 year|unter 1 Jahr|moins de 1 an|Less than 1 year|On 1st year"),
        ((0, 90), "under 90|89 and under|<=89"),
    ],
)
def test_ages(group, texts):
    assert {text: labels.parse_age(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), group)


@pytest.mark.parametrize(
    "text", ["95.5", "95, 96", "95 and 96", "12:30", "6 months", "-5", "1995", "99-95", "over 100", "1,000"]
)
def test_what_is_no_age(text):
    assert not labels.is_age(text)


def test_only_a_label_that_leaves_no_doubt_is_a_total():
    texts = [
        "Total",
        "All ages",
        "Both sexes",
        "Insgesamt",
        "Grand total:",
        "All other",
        "T",
        "Total Fitness",
        "Sum assured",
    ]
    assert list(map(labels.is_total, texts)) == [True] * 5 + [False] * 4


def test_dates_in_other_languages_and_as_serials():
    assert [dates.parse_date(text, None) for text in ("3 août 1920", "3. März 1920", "3 de enero de 1920")] == [
        19200803,
        19200303,
        19200103,
    ]
    assert [dates.parse_serial(text, None) for text in ("1", "61", "36526", "36526.5")] == [
        19000101,
        19000301,
        20000101,
        20000101,
    ]
    assert dates.are_serial(["1904", "36526", "7000"]) and not dates.are_serial(["1904", "1905"])
