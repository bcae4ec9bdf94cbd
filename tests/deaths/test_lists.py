"""Lists with a row for each death: without dates, and in yearly files that overlap."""

import numpy as np
import pandas as pd
import pytest

import oldest
from tests.deaths.test_layouts import workbook
from tests.offices import kinds, ledger, lines, remedies_of, saved


@pytest.fixture(scope="module")
def people():
    """300 deaths a year, of which those in late December are registered in the next."""
    random = np.random.default_rng(0)
    days = [pd.Timestamp(year, 1, 1) + pd.to_timedelta(random.integers(0, 365, 300), "D") for year in range(2016, 2020)]
    died = pd.DatetimeIndex(np.concatenate(days))
    born = died - pd.to_timedelta((365.25 * (94 + random.exponential(3, len(died)).clip(0, 15))).astype(int), "D")
    rows = pd.DataFrame({"id": 5000 + np.arange(len(died)), "sex": random.choice(["F", "M"], len(died))})
    return rows.assign(dob=born, dod=died, registered=(died + pd.Timedelta(days=15)).year.where(died.year < 2019, 2019))


def by_year(triangles):
    return triangles["deaths"].sum(["sex", "age", "triangle"]).round(6).to_series().to_dict()


def yearly(people, again=False, ids=lambda rows: rows):
    """With `again`, a late registration is in the file of its year of death too."""
    chosen = [(people["registered"] == year) | (again & (people["dod"].dt.year == year)) for year in range(2016, 2020)]
    return [ids(people[each].drop(columns="registered")) for each in chosen]


WHOLE = dict.fromkeys(range(2016, 2020), 300)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("again", "ids"),
    [
        (False, lambda rows: rows.drop(columns="id")),
        (False, lambda rows: rows.assign(id=range(len(rows)))),
        (True, lambda rows: rows),
    ],
    ids=["no ids", "ids that start again", "repeated under one id"],
)
def test_yearly_files_are_pooled(people, again, ids, order):
    found = oldest.read_deaths(yearly(people, again, ids)[::order])
    assert by_year(found) == WHOLE and not kinds(found)
    assert ledger(found)["read"] == sum(map(len, yearly(people, again)))


def test_yearly_sheets_are_pooled(tmp_path, people):
    sheets = {f"list {n}": [list(rows), *rows.astype(str).to_numpy().tolist()] for n, rows in enumerate(yearly(people))}
    assert by_year(oldest.read_deaths(saved(tmp_path, workbook(sheets)))) == WHOLE


def test_with_no_ids_repeats_are_pointed_out_and_a_year_given_twice_counts_once(people):
    files = yearly(people, again=True, ids=lambda rows: rows.drop(columns="id"))
    assert set(kinds(oldest.read_deaths(files))) == {"repeated_rows"}
    for rows in (people, people.drop(columns="id")):
        assert by_year(oldest.read_deaths([rows, rows])) == WHOLE


def test_in_one_file_an_id_shows_a_copy_or_a_fault(people):
    assert by_year(oldest.read_deaths(pd.concat([people, people[:9]]))) == WHOLE
    with pytest.raises(oldest.OldestError, match="row 1201: 'id' is on an earlier row too"):
        oldest.read_deaths(pd.concat([people, people[:1].assign(dod=people["dod"][1])]))


def test_late_registrations_from_before_the_first_file_make_no_year(people):
    found = oldest.read_deaths(yearly(people)[1:])
    assert by_year(found) == dict.fromkeys(range(2017, 2020), 300) and "partial_year" in kinds(found, "note")


def test_a_year_a_sex_and_an_age_are_one_death(tmp_path, people):
    rows = people[["id", "sex"]].assign(year=people["dod"].dt.year, age=(people["dod"] - people["dob"]).dt.days // 365)
    for each in (rows, rows.drop(columns="id")):
        found = oldest.read_deaths(saved(tmp_path, each.to_csv(index=False)))
        assert by_year(found) == WHOLE and not kinds(found)
        assert found["deaths"].sel(sex="male", age=96).sum() == pytest.approx(
            len(rows.query("sex == 'M' and age == 96"))
        )
    with pytest.raises(oldest.OldestError) as error:
        oldest.read_deaths(saved(tmp_path, rows.assign(district=rows["id"] % 17).to_csv(index=False)))
    ((entry, _),) = remedies_of(error.value)
    assert entry["one_death_a_row"] and by_year(oldest.read_deaths(entry)) == WHOLE


def test_dates_under_other_headings_are_offered(tmp_path, people):
    rows = people[["sex", "dod", "dob"]].set_axis(["sex", "mire", "gime"], axis="columns")
    with pytest.raises(oldest.OldestError) as error:
        oldest.read_deaths(saved(tmp_path, rows.to_csv(index=False)))
    ((entry, _),) = remedies_of(error.value)
    assert by_year(oldest.read_deaths(entry)) == WHOLE


def test_records_that_each_count_one(tmp_path):
    rows = [[f"Policy {n}", 2019, "FM"[n % 3 == 0], age, 1] for n, age in enumerate([95] * 9 + [96] * 6 + [97] * 3)]
    found = oldest.read_deaths(saved(tmp_path, lines([["policy", "year", "sex", "age", "deaths"], *rows])))
    assert found["deaths"].sum(["year", "age", "triangle"]).to_numpy() == pytest.approx([12, 6])
