"""What a file's ages and faults mean for the table, against the simulated truth that the file was written from."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose

import oldest
from tests.deaths.test_layouts import workbook
from tests.deaths.test_triangles import line, read, with_top_hidden
from tests.offices import DEATHS, PLAIN, YEARS, kinds, ledger, lines, remedies_of, saved, set_aside, squares, total


@pytest.fixture(scope="module")
def truth(demo_triangles):
    return demo_triangles.sel(year=slice(1995, 2020), age=slice(86, None))


@pytest.fixture(scope="module")
def cells(truth):
    rows = truth["deaths"].to_series().reset_index().query("deaths > 0")
    return rows.assign(upper=(rows["triangle"] == "upper").astype(int))


def rates(triangles):
    return oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(triangles)))["q"].sel(age=slice(95, 100))


def written(folder, rows, name="table.csv", by=("sex", "year", "age")):
    return saved(folder, rows.groupby(list(by), as_index=False)["deaths"].sum().to_csv(index=False), name)


def advised(error):
    """The setting that an error or a warning says to use for the population."""
    return yaml.safe_load(re.search(r"[Uu]se `(.*?)` for this population", str(error))[1])


def test_ages_at_the_end_of_the_year(tmp_path, truth, cells):
    path = written(tmp_path, cells.assign(age=cells["age"] + cells["upper"]).query("age > 86"))
    right = oldest.read_deaths(path, age_basis="end_of_year")
    assert_allclose(rates(right), rates(truth), rtol=0.01)
    assert (rates(oldest.read_deaths(path))[:, 0] < 0.97 * rates(truth)[:, 0]).all()
    cohorts = oldest.assemble_cohorts(right)
    assert cohorts.attrs["age_basis"] == "end_of_year" and cohorts["age"][0] == 87
    by_birth = written(
        tmp_path,
        cells.assign(cohort=cells["year"] - cells["age"] - cells["upper"]).query("age + upper > 86"),
        by=("sex", "year", "cohort"),
    )
    xr.testing.assert_allclose(oldest.read_deaths(by_birth), right)


@pytest.mark.parametrize(
    ("at_one", "basis", "warned"),
    [(900, None, True), (480, None, False), (900, "end_of_year", False), (480, "end_of_year", True)],
)
def test_infants_at_age_one_point_to_the_other_basis(tmp_path, at_one, basis, warned):
    path = saved(tmp_path, PLAIN + f"2000,1,male,{at_one}\n2000,2,male,300\n")
    assert kinds(oldest.read_deaths(path, age_basis=basis)) == ["age_basis"] * warned


@pytest.mark.parametrize("years", [(1999, 1999), (1995, 2020)])
def test_an_unmarked_open_age_is_refused_until_it_is_named(tmp_path, cells, years):
    top = cells["year"].between(*years) & (cells["age"] >= 99)
    unmarked = written(tmp_path, cells.assign(age=cells["age"].mask(top, 99)))
    with pytest.raises(oldest.OldestError, match="none at any older age") as error:
        oldest.assemble_cohorts(oldest.read_deaths(unmarked))
    marked = written(tmp_path, cells.assign(age=cells["age"].astype(str).mask(top, "99+")), "marked.csv")
    xr.testing.assert_allclose(oldest.read_deaths(unmarked, **advised(error.value)), oldest.read_deaths(marked))
    with pytest.raises(oldest.OldestError, match="no year that ends at `open_age`"):
        oldest.read_deaths(unmarked, open_age=97)


def test_a_last_lower_triangle_that_holds_older_deaths(tmp_path, truth, cells):
    def file(lumped):
        rows = cells.assign(width="1")
        top = (rows["year"] >= 2015) & (rows["age"] >= 102)
        older = top & ((rows["upper"] == 1) if lumped else (rows["age"] + rows["upper"] > 102))
        rows = rows.assign(
            age=rows["age"].mask(top, 102), upper=rows["upper"].mask(older, 1), width=rows["width"].mask(older, "+")
        )
        sums = rows.groupby(["sex", "year", "age", "upper", "width"])["deaths"].sum()
        return read(
            tmp_path,
            *(line(a, "TU" if up else "TL", n, width=w, year=y, sex=s[0]) for (s, y, a, up, w), n in sums.items()),
        )

    assert not kinds(oldest.assemble_cohorts(file(lumped=False)))
    (warning,) = (
        each for each in oldest.warnings_of(oldest.assemble_cohorts(file(lumped=True))) if each.level == "serious"
    )
    assert advised(warning) == {"open_age": {"2015-2020": 102}}
    assert_allclose(rates(oldest.read_deaths(tmp_path / "deaths.txt", **advised(warning))), rates(truth), rtol=0.01)


@pytest.mark.parametrize("old", [lambda age: str(age), lambda age: "95-99"], ids=["single ages", "a band"])
@pytest.mark.parametrize("young", [lambda age: "under 95", lambda age: "86-89" if age < 90 else "90-94"])
def test_bands_at_younger_ages_are_as_if_they_were_not_there(tmp_path, cells, old, young):
    rows = cells.assign(
        first=cells["age"], age=[young(age) if age < 95 else old(age) if age < 100 else "100+" for age in cells["age"]]
    )
    with_bands, without = (oldest.read_deaths(written(tmp_path, each)) for each in (rows, rows.query("first >= 95")))
    xr.testing.assert_allclose(with_bands["deaths"].sel(age=slice(95, None)), without["deaths"])


def test_a_row_missing_at_a_younger_age_is_not_taken_for_no_deaths(tmp_path, cells):
    rows = cells.assign(first=cells["age"], age=[str(age) if age < 100 else "100+" for age in cells["age"]])
    whole, holed = (
        rates(oldest.read_deaths(written(tmp_path, each))) for each in (rows, rows.query("first != 93 or year < 2012"))
    )
    assert_allclose(holed, whole, rtol=0.003)


def test_a_population_is_refused_by_its_numbers(tmp_path):
    lives = [
        [year, age, "male", round(9000 * np.exp(-np.exp((age - 88) / 9)))]
        for year in range(2000, 2015)
        for age in range(50, 101)
    ]
    with pytest.raises(oldest.OldestError, match="looks like a population, not deaths"):
        oldest.read_deaths(saved(tmp_path, lines([["year", "age", "sex", "value"], *lives])))


def test_swapped_sexes_are_pointed_out(tmp_path):
    path = saved(tmp_path, PLAIN.replace("female", "1").replace("male", "2"))
    assert kinds(oldest.assemble_cohorts(oldest.read_deaths(path, sex_codes={1: "male", 2: "female"}))) == [
        "sexes_swapped"
    ]


def test_a_change_of_area_matters_only_inside_the_years_used(tmp_path):
    areas = {2000: "01", 2001: "1", 2002: "1.0", 2003: "2"}
    rows = [
        line(str(a).rstrip("+"), "RR", n, width="+" if a == "100+" else 1, year=y, sex=s[0]).replace(
            "XXX,1", f"XXX,{areas[y]}"
        )
        for (s, y, a), n in DEATHS.items()
    ]
    triangles = read(tmp_path, *rows)
    assert (
        kinds(oldest.assemble_cohorts(triangles)) == ["area_changes"]
        and "from 1 to 2 in 2003" in oldest.assemble_cohorts(triangles).attrs["warnings"]
    )
    assert not kinds(oldest.assemble_cohorts(triangles, (2000, 2002)))


def test_unknown_sex_is_shared_at_its_own_age(tmp_path):
    found = squares(oldest.read_deaths(saved(tmp_path, PLAIN + "2001,96,Unknown,100\n")))
    share = DEATHS["male", 2001, 96] / total(None, 2001, 96)
    assert found["male", 2001, 96] == pytest.approx(DEATHS["male", 2001, 96] + 100 * share, abs=1e-3)
    assert sum(found.values()) == pytest.approx(total() + 100)


def test_a_blemish_stops_a_run_only_in_a_year_that_is_used(tmp_path):
    path = saved(tmp_path, re.sub(r"(2000,97,male,)\d+", r"\1", PLAIN))
    triangles = oldest.read_deaths(path)
    with pytest.raises(
        oldest.OldestError, match=r"line 53: deaths '' is empty.*no usable male deaths for 2000"
    ) as error:
        oldest.assemble_cohorts(triangles)
    cohorts = oldest.assemble_cohorts(triangles, **advised(error.value))
    assert "unusable_years" not in kinds(cohorts, "note") and "2000 cannot be used" in ledger(cohorts)["other_years"][0]
    assert not remedies_of(error.value)  # no deaths, where the years around have many, would be refused too


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2001,ninety,male,0", "on a row with no deaths"),
        ("2001,UNK,male,", "on a row of unknown age"),
        ("2001,40,male,many", "at an age below 95"),
        ("2001,133,male,5", "in a handful of deaths"),
        ("2001,133,male,6", None),
    ],
)
def test_the_thresholds_of_a_harmless_blemish(tmp_path, row, reason):
    triangles = oldest.read_deaths(saved(tmp_path, PLAIN + row))
    if reason:
        assert squares(triangles) == DEATHS and [n for why, n in set_aside(triangles).items() if reason in why] == [1]
    else:
        assert triangles["deaths"].sel(sex="male", year=2001).isnull().all()


def test_a_gap_is_no_deaths_where_the_total_leaves_none(tmp_path):
    for extra, usable in ((0, True), (4, False)):
        content = PLAIN.replace("100+", "100") + f"2001,101,male,:\n2001,Total,male,{total('male', 2001) + extra}\n"
        assert (
            oldest.read_deaths(saved(tmp_path, content))["deaths"].sel(sex="male", year=2001).notnull().all() == usable
        )


def test_a_list_of_files_is_one_series_and_overlaps_are_compared(tmp_path):
    def part(name, years, change=str):
        head, *rows = PLAIN.splitlines(keepends=True)
        return saved(tmp_path, change(head + "".join(row for row in rows if int(row[:4]) in years)), name)

    early = part("early.csv", YEARS[:3])
    both = oldest.read_deaths([early, {"path": str(part("late.csv", YEARS[2:], lambda text: text.replace(",", ";")))}])
    xr.testing.assert_equal(both, oldest.read_deaths(saved(tmp_path, PLAIN)))
    assert (
        both.attrs["source"] == "early.csv\nlate.csv"
        and set_aside(both)["Years that late.csv has too"] == 22
        and not kinds(both)
    )
    revised = oldest.read_deaths(
        [early, part("late.csv", YEARS[2:], lambda text: re.sub(r"(2002,96,male,)\d+", r"\g<1>900", text))]
    )
    assert kinds(revised) == ["sources_differ"] and squares(revised)["male", 2002, 96] == 900


PERSON = {(2001, 96, "upper"): 2}


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        (
            "SEX;BIRTH_DAY;BIRTH_MONTH;BIRTH_YEAR;DEATH_DAY;DEATH_MONTH;DEATH_YEAR\n" + "F;15;Mar;1904;2;3;2001\n" * 2,
            {},
        ),
        (workbook({"A": [["sex", "dob", "dod"], *[["F", 1536, 36952]] * 2, ["F", "NA", 36952]]}), {}),
        (
            "s,b,d\n" + "F,1904-03-15,2001-03-02\n" * 2,
            {"columns": {"sex": "s", "date of birth": "b", "date_of_death": 3}},
        ),
        ("F,1904-03-15,2001-03-02\n" * 2, {"columns": {"sex": 1, "dob": 2, "dod": 3}}),
    ],
    ids=["split dates", "serial dates", "names of the docs", "positions with no headings"],
)
def test_individual_records(tmp_path, content, layout):
    deaths = oldest.read_deaths(saved(tmp_path, content), **layout)["deaths"][0].to_series()
    assert deaths[deaths > 0].to_dict() == PERSON


def test_a_handful_of_bad_records_among_thousands_goes_in_the_ledger(tmp_path):
    good = "".join(f"m,1905-05-05,{day:%Y-%m-%d}\n" * 3 for day in pd.date_range("2000-01-01", "2002-12-31"))
    triangles = oldest.read_deaths(
        saved(tmp_path, f"sex,dob,dod\nm,1905-02-30,2001-01-01\n{good}m,2005-01-01,2001-01-01\n")
    )
    assert (
        triangles["deaths"].sum() == 3288 and sum(n for why, n in set_aside(triangles).items() if "handful" in why) == 2
    )
    assert "1905" not in triangles.attrs["ledger"]


def test_an_open_group_follows_earlier_years_where_they_contradict_the_curve(tmp_path, truth):
    steep = truth.assign(deaths=truth["deaths"] * np.exp(-0.25 * np.maximum(truth["age"] - 102, 0)))
    found, actual = (
        each["deaths"].sel(year=slice(2012, None), age=slice(102, None)).sum(["year", "triangle"])
        for each in (with_top_hidden(tmp_path, steep, 102, 2012), steep)
    )
    assert_allclose(*(each["age"].weighted(each).mean("age") for each in (found, actual)), atol=0.1)


@pytest.mark.parametrize(
    "rows", ["male,1995,97,5\n", "male,1995,40,1,230,7\nmale,1995,120,1,230\n", "male,1950,97,many"]
)
def test_a_repeated_split_or_lone_row_costs_only_its_year(tmp_path, cells, rows):
    path = written(tmp_path, cells)
    clean = oldest.assemble_cohorts(oldest.read_deaths(path), (1996, 2020))
    triangles = oldest.read_deaths(saved(tmp_path, path.read_text() + rows))
    xr.testing.assert_allclose(oldest.assemble_cohorts(triangles, (1996, 2020)), clean)
    with pytest.raises(oldest.OldestError, match="line"):
        oldest.assemble_cohorts(triangles, (int(rows[5:9]), 2020))


def test_the_remedy_holds_where_the_sexes_stop_at_different_ages(tmp_path, cells):
    path = written(tmp_path, cells.assign(age=np.minimum(cells["age"], np.where(cells["sex"] == "male", 99, 102))))
    with pytest.raises(oldest.OldestError) as error:
        oldest.assemble_cohorts(oldest.read_deaths(path))
    assert not kinds(oldest.assemble_cohorts(oldest.read_deaths(path, **advised(error.value))))
