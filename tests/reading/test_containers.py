"""The same deaths in each kind of file. Those in `files/` are the made-up ones, as LibreOffice and R saved them."""

import io
import json
import os
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import oldest
from oldest.experience.insured import read_insured
from oldest.reading import r_objects
from oldest.reading.numbers import unflagged
from oldest.tables.interest import read_interest
from tests.offices import AGES, DEATHS, PLAIN, SEXES, YEARS, kinds, ledger, saved, squares
from tests.reading.test_cubes import WIDE
from tests.support import ROOT

FILES = Path(__file__).with_name("files")
FRAME = pd.read_csv(io.StringIO(PLAIN))
SERIES = FRAME.set_index(["sex", "year", "age"])["deaths"]


@pytest.mark.parametrize(
    ("name", "sheet"), [("deaths.xls", "Table"), ("deaths.ods", "Table"), ("deaths.rds", None), ("deaths.rda", None)]
)
def test_a_table(tmp_path, name, sheet):
    found = oldest.read_deaths(saved(tmp_path, (FILES / name).read_bytes(), "any name"), sheet=sheet)
    assert squares(found) == DEATHS and not kinds(found)


@pytest.mark.parametrize(("name", "sheet"), [("deaths.xls", "People"), ("deaths.ods", "People"), ("people.rds", None)])
def test_typed_dates_and_labels(name, sheet):
    deaths = oldest.read_deaths(FILES / name, sheet=sheet)["deaths"].to_series()
    assert deaths[deaths > 0].to_dict() == {("female", 2001, 96, "upper"): 1}


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    FRAME.astype({"sex": "category"}).to_stata(tmp_path / "a", version=version, write_index=False)
    assert squares(oldest.read_deaths(tmp_path / "a")) == DEATHS


def test_parquet_with_its_extra_and_without(tmp_path, monkeypatch):
    if not (arrow := ROOT / ".venv/arrow").is_dir():
        pytest.skip("needs pyarrow where `make test` puts it")
    script = (
        "import oldest, pandas as pd; pd.read_csv('table.csv').to_parquet('a');"
        "assert oldest.read_deaths('a').equals(oldest.read_deaths('table.csv'))"
    )
    saved(tmp_path, PLAIN)
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(arrow)}, check=True
    )
    for module in ("pyarrow", "fastparquet"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(oldest.OldestError, match=r"Parquet file(.|\n)*oldest\[arrow\]"):
        oldest.read_deaths(tmp_path / "a")


def json_stat(wrapped):
    """As PxWeb's first version; or as Eurostat's, whose values are sparse and whose codes are out of order."""
    axes = {"geo": {"XA": "Utopia"}, "sex": {"F": "Females", "M": "Males"}}
    axes |= {"age": {f"Y{age}": f"{age} years" for age in AGES}, "time": {str(year): str(year) for year in YEARS}}
    dimensions = {
        name: {"category": {"index": dict(sorted(zip(axis, range(99), strict=False))), "label": axis}}
        for name, axis in axes.items()
    }
    values = [DEATHS[sex, year, age] for sex in SEXES for age in AGES for year in YEARS]
    if wrapped:
        return json.dumps({"dataset": {"dimension": dimensions | {"id": list(axes)}, "value": values}})
    return json.dumps({"id": list(axes), "dimension": dimensions, "value": dict(reversed([*enumerate(values)]))})


@pytest.mark.parametrize("wrapped", [False, True])
def test_json_stat(tmp_path, wrapped):
    assert squares(oldest.read_deaths(saved(tmp_path, json_stat(wrapped)), rows={"geo": "XA"})) == DEATHS


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.sample(frac=1, random_state=0),
        SERIES,
        SERIES.unstack("year"),
        SERIES.unstack(["sex", "year"]),
        SERIES.to_xarray(),
        SERIES.to_xarray().to_dataset(),
        [FRAME.query("year < 2002"), {"path": FRAME.query("year >= 2002")}],
    ],
    ids=["long", "shuffled", "series", "years across", "two rows of headings", "array", "dataset", "a list"],
)
def test_a_frame_is_as_good_as_a_path(frame):
    found = oldest.read_deaths(frame)
    assert squares(found) == DEATHS and not kinds(found)
    assert all(file["used"] == file["lines"] for file in ledger(found)["files"])


def test_a_frames_digest_is_of_its_values():
    digests = [oldest.read_deaths(each).attrs["source_sha256"] for each in (FRAME, FRAME.copy(), FRAME[1:])]
    assert digests[0] == digests[1] != digests[2]


def test_every_reader_takes_a_frame():
    rows = pd.DataFrame({"sex": "male", "age": [70, 71]})
    assert (
        oldest.read_population(FRAME.rename(columns={"deaths": "population"}))["population"].max()
        == FRAME["deaths"].max()
    )
    assert oldest.read_experience(rows.assign(deaths=2, central_exposure=1.234))["central_exposure"].sum() == 2.468
    assert oldest.read_pensioners(rows.assign(pension=10))["pension"].sum() == 20
    assert oldest.read_rates(rows.assign(q=[0.02, 0.03]))["q"].sel(age=71) == 0.03
    assert read_insured(rows.assign(year=2019, deaths=2, central_exposure=50))["deaths"].sum() == 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "is a PDF"),
        (b"$FL2@(#)", "is an SPSS file"),
        (b'[{"year": 2000}]', "is JSON, but not"),
        (b"<stata_dta><header>", "cannot be opened as a Stata file"),
        ((FILES / "stray.ods").read_bytes(), "has a cell far beyond its table"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_not_read_is_called_by_its_name(tmp_path, content, cause):
    with pytest.raises(oldest.OldestError, match=cause):
        oldest.read_deaths(saved(tmp_path, content))


def test_cells_in_the_last_column_take_no_room(tmp_path):
    book = openpyxl.Workbook()
    for row in WIDE:
        book.active.append(row)
    for row in range(2, 1000):
        book.active[f"XFD{row}"] = "x"
    book.save(tmp_path / "a.xlsx")
    oldest.read_deaths(saved(tmp_path, PLAIN))  # so that no import is measured
    tracemalloc.start()
    found = oldest.read_deaths(tmp_path / "a.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert squares(found) == DEATHS and "as at XFD2" in found.attrs["warnings"]
    assert peak < 20e6  # the rows at their full width would take 130 MB


@pytest.mark.parametrize("text", ["12 bep", "12 b e", "12 p@C", "12 ep|C", "12p"])
def test_eurostats_flags(text):
    assert unflagged(text) == "12" and unflagged(text.replace("12", ":")) == ":"


def test_a_percentage_in_an_ods_keeps_its_sign(tmp_path):
    def cell(value):
        kind = (
            'string"'
            if isinstance(value, str)
            else f'{"float" if value >= 1 else "percentage"}" office:value="{value}"'
        )
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in (["term", "rate (%)"], [1, 0.03])
    )
    with (
        zipfile.ZipFile(Path(__file__).with_name("files") / "deaths.ods") as old,
        zipfile.ZipFile(tmp_path / "c", "w") as new,
    ):
        for name in old.namelist():
            head = old.read(name).partition(b"<office:body>")[0]
            table = f'<table:table table:name="A">{rows}</table:table>'
            body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet>"
            own = head + f"{body}</office:body></office:document-content>".encode()
            new.writestr(name, own if name == "content.xml" else old.read(name))
    assert read_interest(str(tmp_path / "c")).rates.tolist() == [0.03]


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Pacific/Auckland", "America/Los_Angeles", "UTC"])
def test_rs_midnights_with_no_zone_keep_their_days(zone):
    days = pd.DatetimeIndex(["1920-03-04", "1925-01-31", "1935-07-08", "2010-01-01"])
    seconds = [day.timestamp() for day in days.tz_localize(zone)]
    assert [time.date() for time in r_objects._times(seconds, {})] == list(days.date)


def test_statas_months_stay_months(tmp_path):
    days = pd.to_datetime(["1940-03-01", "1945-07-01"])
    frame = pd.DataFrame({"sex": ["M", "F"], "dob": days, "pension": [5, 6]})
    for precision, noted in (("tm", ["mid_month"]), ("td", [])):
        frame.to_stata(tmp_path / "a", convert_dates={"dob": precision}, write_index=False)
        assert kinds(oldest.read_pensioners(tmp_path / "a", in_force_on="2019-12-31"), "note") == noted


def test_a_px_gives_the_day_of_its_counts(tmp_path):
    text = (
        'TITLE="Population";REFPERIOD="31 December each year";STUB="sex","age";HEADING="year";\n'
        'VALUES("sex")="women";VALUES("age")="95","96+";TIMEVAL("year")=TLIST(A1),"2000","2001";\nDATA=\n90 91\n70 71;'
    )
    assert oldest.read_population(saved(tmp_path, text))["year"].values.tolist() == [2001, 2002]
