"""A file gives the same deaths as its clean twin, however it was saved."""

import gzip
import io
import json
import re
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import oldest
from oldest import limits
from oldest.datasets import warnings_of
from tests.support import real_deaths, shared

COUNTS = {"95": 1230, "96": 1012, "97": 845, "98": 603, "99": 12.5, "100+": 700}
ROWS = [
    [year, age, sex, count + (year - 2000) * 10 + (sex == "male")]
    for year in (2000, 2001, 2002)
    for sex in ("female", "male")
    for age, count in COUNTS.items()
]
HEADINGS = ["year", "age", "sex", "deaths"]


def text(rows=ROWS, headings=HEADINGS, separator=",", number=str):
    return "".join(
        separator.join(map(str, row)) + "\n" for row in [headings, *([*row[:-1], number(row[-1])] for row in rows)]
    )


def workbook(sheets):
    book = openpyxl.Workbook()
    book.active.append(["Contents"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def wide(sex):
    rows = [[age, *(row[3] for row in ROWS if row[1:3] == [age, sex])] for age in COUNTS]
    total = ["Total", *np.sum([row[1:] for row in rows], axis=0).tolist()]
    return [
        [f"Table 1: {sex} deaths"],
        [],
        ["Age", 2000, 2001, 2002],
        *rows,
        [],
        total,
        ["1. Figures are provisional."],
    ]


def read(folder, content, **layout):
    path = folder / "décès 1.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return oldest.read_deaths(path, **layout)


CLEAN = text()
BY_SEX = [
    [*female[:2], female[3], male[3], female[3] + male[3]]
    for female in ROWS
    for male in ROWS
    if female[2] == "female" and male[:3] == [*female[:2], "male"]
]
TWINS = {
    **{encoding: ("Décès\n" + CLEAN).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{
        f"ends {ending!r}": CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,,,\n")
    },
    **{f"parted by {separator!r}": text(separator=separator) for separator in (";", "\t", "|", "   ", " , ")},
    "decimal comma": text(separator=";", number=lambda n: str(n).replace(".", ",")),
    "quoted decimal comma": text(number=lambda n: f'"{n}"'.replace(".", ",")),
    "comma thousands": text(number=lambda n: f'"{n:,}"'),
    "point thousands": text(separator=";", number=lambda n: f"{n:,}".translate(str.maketrans(",.", ".,"))),
    "space thousands": text(separator=";", number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "upper case": CLEAN.upper(),
    "letters for sex": CLEAN.replace("female", "F").replace("male", "m"),
    "words for sex": CLEAN.replace("female", "Women").replace("male", "Men"),
    **{
        f"open age {label}": CLEAN.replace("100+", label)
        for label in ("100 and over", "100 +", ">=100", "100 years or more")
    },
    "other headings": text(headings=["Year of death", "Age (years)", "Gender", "Number of deaths"]),
    "reversed": text(ROWS[::-1]),
    "titles": "Deaths by age, sex and year\nSource: the registry, 2003\n\n" + CLEAN,
    "footnotes": CLEAN
    + "\nSource: the registry, 2003\n* Provisional figures, which may be revised, as before, next year, or later\n",
    "totals": CLEAN + "2000,Total,female,4402.5\n2000,95,Total,2461\nTotal,,,26793\n",
    "a note above the total": CLEAN + "Source: the registry\nTotal,,,26793\n",
    "headings again": text(ROWS[:12]) + text(ROWS[12:]),
    "a column a sex": text(BY_SEX, ["Year", "Age", "Female", "Male", "Total"], "  "),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/deaths.csv": CLEAN, "README.txt": "x", "__MACOSX/a/._deaths.csv": "x"}),
    "workbook": workbook({"Data": [["Deaths"], [], HEADINGS, *ROWS]}),
    "wide workbook": workbook({"A": wide("female"), "B": wide("male")}),
    "wide with sexes": text(
        [[sex, *row] for sex in ("male", "female") for row in wide(sex)[3:9]], ["Sex", "Age", 2000, 2001, 2002]
    ),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"), CLEAN)


def test_the_clean_table_is_read_right(clean):
    assert clean["deaths"].sel(sex="male", year=2001, age=96).sum() == pytest.approx(1023)
    assert clean["deaths"].sum() == pytest.approx(sum(row[3] for row in ROWS))


@pytest.mark.parametrize("name", TWINS)
def test_a_twin_gives_the_same_deaths(tmp_path, clean, name):
    twin = read(tmp_path, TWINS[name])
    xr.testing.assert_equal(twin, clean)
    assert not warnings_of(twin)


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        (
            text([[*row[:3], 7 * row[3], row[3]] for row in ROWS], ["an", "âge révolu", "S", "vifs", "partis"]),
            {"columns": {"year": "an", "age": "Âge révolu", "sex": "s", "deaths": "partis"}},
        ),
        (CLEAN.replace("female", "2").replace("male", "1"), {"sex_codes": {1: "male", 2: "female"}}),
        (text([[region, *row] for region in "NS" for row in ROWS], ["region", *HEADINGS]), {"rows": {"Region": "n"}}),
        (workbook({"A": wide("female")[2:], "B": wide("male")[2:]}), {"sheet": {"female": "a", "male": "B"}}),
        (zipped({"one.csv": "x", "two.csv": CLEAN}), {"member": "two"}),
    ],
    ids=["columns", "sex_codes", "rows", "sheet", "member"],
)
def test_what_cannot_be_found_can_be_given(tmp_path, clean, content, layout):
    with pytest.raises(oldest.OldestError, match=f"`{next(iter(layout))}`|`sex: female`"):
        read(tmp_path, content)
    xr.testing.assert_equal(read(tmp_path, content, **layout), clean)


def test_a_sheet_that_is_not_found_leaves_a_warning(tmp_path):
    content = workbook({"A": wide("female"), "B": [row[1:] for row in wide("male")]})
    assert "Only female deaths were found" in warnings_of(read(tmp_path, content))[0]


def test_a_number_that_reads_two_ways_stops_until_the_mark_is_given(tmp_path):
    content = "year;age;sex;deaths\n2000;95;f;1.234\n2000;96;f;987\n"
    with pytest.raises(oldest.OldestError, match=r"line 2: deaths '1\.234' could have a decimal mark or a thousands"):
        read(tmp_path, content)
    assert read(tmp_path, content, decimal=",")["deaths"].sum() == pytest.approx(2221)
    assert read(tmp_path, content, decimal=".")["deaths"].sum() == pytest.approx(988.234)
    assert read(tmp_path, content + "2000;97;f;1.230\n")["deaths"].sum() == pytest.approx(3451)
    assert read(tmp_path, workbook({"A": [HEADINGS, [2000, 95, "f", 1.234], [2000, 96, "f", 987]]}))[
        "deaths"
    ].sum() == pytest.approx(988.234)


FAULTS = {
    "line 2: column 5 '230' has no heading": text(number=lambda n: f"{n:,}"),
    "line 38: repeats the year, age and sex of line 2": CLEAN + "2000,95,f,7\n",
    "line 38: deaths '' is empty": CLEAN + "2003,95,f\n",
    "line 38: age '' is empty": CLEAN + "2003\n",
    "line 38: year 'two thousand' is not": CLEAN + "two thousand,95,f,7\n",
    "line 7: age 'over 100' could start at 100 or a year later": CLEAN.replace("100+", "over 100"),
    "line 3: age '96.5' is not an age in whole years": CLEAN.replace(",96,", ",96.5,"),
    "line 3: opens a quotation mark that is never closed": CLEAN.replace("2000,96,female", '2000,96,"female'),
    "line 3: opens a quotation mark that takes in the rows": CLEAN.replace("96,female", '96,"female', 2).replace(
        '"female,1022', 'female",1022'
    ),
    "two columns, 'deaths' and 'count'": text([[*row, 1] for row in ROWS], [*HEADINGS, "count"]),
    "cohort '1900' is neither": "year,age,cohort,sex,deaths\n2000,95,1900,f,3\n",
    "holds exposure, not deaths": "Canada, Exposure to risk (period 1x1)\n\n" + TWINS["a column a sex"],
    "heading '20011' is not a single year": "Age,1999,2000,20011\n95,1,2,3\n".replace("Age", "Males\nAge"),
    "and so has": workbook({"A": wide("male"), "B": wide("male")}),
    "is empty": "",
    "no rows of data": "year,age,sex,deaths\n",
    "is a web page": "<!DOCTYPE html><form></form>",
    "cannot be unpacked": gzip.compress(CLEAN.encode())[:-20],
    "cannot be opened as a workbook": b"\xd0\xcf\x11\xe0" + bytes(100),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(tmp_path, message):
    with pytest.raises(oldest.OldestError, match=re.escape(message)) as error:
        read(tmp_path, FAULTS[message])
    assert "décès 1.dat" in str(error.value)


@pytest.mark.parametrize(
    ("limit", "value", "twin"),
    [
        ("FILE_BYTES", 100, "reversed"),
        ("UNPACKED_BYTES", 500, "gzip"),
        ("UNPACKED_BYTES", 500, "zip"),
        ("WORKBOOK_UNPACKED_BYTES", 500, "workbook"),
        ("ROWS", 10, "reversed"),
        ("COLUMNS", 3, "workbook"),
    ],
)
def test_beyond_a_limit_it_refuses(tmp_path, monkeypatch, limit, value, twin):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(oldest.OldestError, match="the limit of"):
        read(tmp_path, TWINS[twin])


def test_hmds_zips_give_their_most_detailed_file(tmp_path, demo_file, demo_triangles):
    members = {
        "CAN/STATS/Deaths_1x1.txt": "x",
        "CAN/InputDB/CANdeath.txt": demo_file.read_text(),
        "CAN/InputDB/CANpop.txt": "x",
    }
    xr.testing.assert_equal(read(tmp_path, zipped(members)), demo_triangles)
    both = zipped(members | {"USA/InputDB/USAdeath.txt": "x"})
    with pytest.raises(oldest.OldestError, match="holds 2 files that could be meant"):
        read(tmp_path, both)
    assert read(tmp_path, both, member="CAN").attrs["simulated"]


def test_lexis_rows_go_by_their_cohort(tmp_path):
    content = "Year Age Cohort Female Male Total\n2000 109 1891 5 1 6\n2000 109 1890 3 0 3\n2000 110+ . 2 0 2\n"
    triangles = read(tmp_path, content)
    assert triangles["deaths"].sel(sex="female", age=109).to_numpy().tolist() == [[5, 3]]
    assert triangles.attrs["layout"] == "HMD Deaths_lexis"


def test_a_year_of_missing_counts_is_missing_and_not_zero(tmp_path):
    triangles = read(tmp_path, re.sub(r"(2001,.*,).*", r"\1.", CLEAN))
    assert triangles["deaths"].sel(year=2001).isnull().all() and "2001 cannot be used" in warnings_of(triangles)[0]


@pytest.mark.evidence
def test_the_ons_workbook_as_published():
    ons = oldest.read_deaths(shared("data/ons/finalreftables2019.xlsx"))["deaths"].sum("triangle")
    assert ons.sel(year=2019).sum("age").to_numpy() == pytest.approx([265_541, 265_300])
    # HMD has the same deaths, by year of registration, until 1992.
    same = {"year": slice(1971, 1992), "age": slice(95, 104)}
    xr.testing.assert_allclose(ons.sel(same), real_deaths("GBRTENW")["deaths"].sum("triangle").sel(same))


PEOPLE = [
    (date(1904, 3, 15), date(2000, 3, 15), (2000, 96, "lower")),
    (date(1904, 3, 15), date(2000, 3, 14), (2000, 95, "upper")),
    (date(1904, 2, 29), date(2001, 2, 28), (2001, 96, "upper")),
    (date(1900, 1, 2), date(2001, 12, 1), (2001, 101, "lower")),
]


@pytest.mark.parametrize(
    "style",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", '"%B %d, %Y"', "%Y-%m-%d 00:00:00", None],
)
def test_individual_records_fall_in_their_triangles(tmp_path, style):
    headings = ["Sex", "Date of birth", "Date of death"]
    rows = [["F", *(day.strftime(style) if style else day for day in days)] for *days, _ in PEOPLE]
    deaths = read(tmp_path, text(rows, headings) if style else workbook({"A": [headings, *rows]}))["deaths"][
        0
    ].to_series()
    assert deaths[deaths > 0].to_dict() == {cell: 1 for *_, cell in PEOPLE}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("f,01/02/1904,03/04/2000", "could have the day or the month first"),
        ("f,13/02/1904,03/14/2000", "not a date of the calendar when read as day-month-year"),
        ("f,13/02/04,14/03/00", "two digits"),
        ("f,2004-01-01,2000-01-01", "is before the date of birth"),
        ("f,1804-01-01,2000-01-01", "beyond the limit of 130"),
        ("f,1904-01-01,", "'dod' is empty"),
    ],
)
def test_a_doubtful_date_stops(tmp_path, row, message):
    with pytest.raises(oldest.OldestError, match=f"line 2: .*{message}"):
        read(tmp_path, f"sex,dob,dod\n{row}\n")


def test_the_order_of_dates_can_be_given(tmp_path):
    content = "sex,dob,dod\nf,01/02/1904,02/01/2000\n"
    ages = [read(tmp_path, content, date_order=order)["age"][0] for order in ("day-month-year", "month-day-year")]
    assert ages == [95, 96]


def test_records_that_stop_in_june_lose_that_year_and_say_so(tmp_path):
    days = pd.date_range("2000-01-01", "2003-06-30")
    triangles = read(tmp_path, "sex,dob,dod\n" + "".join(f"m,1905-05-05,{day:%Y-%m-%d}\n" for day in days))
    assert triangles["year"][-1] == 2002 and "only part of 2003" in warnings_of(triangles)[0]
    assert list(json.loads(triangles.attrs["ledger"])["dropped"].values()) == [181]


@pytest.mark.evidence
@settings(max_examples=400)
@given(
    st.sampled_from([*TWINS.values(), "sex,dob,dod\nf,1904-03-15,2000-03-15\nm,13/02/1904,14/03/2000\n"]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.binary(max_size=3) | st.text(',;"\n\t .+-#e019', max_size=4).map(str.encode),
        ),
        max_size=3,
    ),
)
def test_any_damage_gives_a_dataset_that_balances_or_our_error(tmp_path_factory, content, edits):
    content = content if isinstance(content, bytes) else content.encode()
    for place, length, new in edits:
        start = int(place * len(content))
        content = content[:start] + new + content[start + length :]
    try:
        triangles = read(tmp_path_factory.getbasetemp(), content)
    except oldest.OldestError as error:
        assert "décès 1.dat" in str(error)
    else:
        ledger = json.loads(triangles.attrs["ledger"])
        assert float(triangles["deaths"].sum()) + sum(ledger["dropped"].values()) == pytest.approx(ledger["read"])
