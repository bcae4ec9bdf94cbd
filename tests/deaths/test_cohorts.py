import json

import numpy as np
import pytest

import oldest
from oldest.datasets import warnings_of
from oldest.deaths.cohorts import find_extinct
from tests.support import real_deaths


def changed(triangles, value, **where):
    copy = triangles.copy(deep=True)
    copy["deaths"].loc[where] = value
    return copy


def test_a_year_of_age_joins_two_triangles(demo_triangles):
    cohorts = oldest.assemble_cohorts(demo_triangles, years=(1970, 2005))
    cell = demo_triangles["deaths"].sel(sex="male", age=97)
    expected = cell.sel(year=1990, triangle="lower") + cell.sel(year=1991, triangle="upper")
    assert cohorts["deaths"].sel(sex="male", year=1990, age=97) == expected
    assert (cohorts["year"][0], cohorts["year"][-1], cohorts["age"][0]) == (1970, 2004, 80)


def test_the_ledger_balances(demo_triangles):
    cohorts = oldest.assemble_cohorts(demo_triangles, years=(1975, 2005))
    ledger = json.loads(cohorts.attrs["ledger"])
    assert (
        ledger["read"] - sum(ledger["dropped"].values())
        == ledger["kept"]
        == cohorts["deaths"].sel(age=slice(95, None)).sum()
    )
    first_uppers = demo_triangles["deaths"].sel(year=1975, age=slice(95, None), triangle="upper").sum()
    assert ledger["dropped"]["In a year of age that began before 1975"] == first_uppers


def test_a_death_above_115_goes_to_its_own_cohort(demo_triangles, demo_cohorts):
    cohorts = oldest.assemble_cohorts(changed(demo_triangles, 1, sex="male", year=1990, age=118, triangle="upper"))
    added = (cohorts["deaths"] - demo_cohorts["deaths"]).to_series()
    assert added[added != 0].to_dict() == {("male", 1986, 115): 1}
    assert "above age 115 (1 in all)" in warnings_of(cohorts)[0]


def test_canadian_male_deaths_are_the_papers():
    deaths = oldest.assemble_cohorts(real_deaths("CAN"), years=(1970, 2005))["deaths"].sel(sex="male")
    assert float(deaths.sel(age=slice(95, 99)).sum()) == pytest.approx(45_240, abs=2)
    assert deaths.sel(age=slice(110, 114)).sum() == 20
    # The paper's third died at 121 in 1974, in a cohort that had passed 115 before 1970.
    assert deaths.sel(age=115).sum() == 2


def test_extinct_means_three_quiet_years_at_a_great_age():
    ages, deaths = np.arange(95, 116), np.zeros((30, 21))
    deaths[-3, 108 - 95 - 2] = 1
    deaths[-4, 109 - 95 - 3] = 1
    deaths[-1, 110 - 95] = 0.4
    deaths[-1, 115 - 95] = 1
    extinct = find_extinct(deaths, ages)
    assert ages[~extinct[-1]].tolist() == [*range(95, 105), 108]
    assert (extinct[:-1, :-1] == extinct[1:, 1:]).all()


@pytest.mark.parametrize(
    ("value", "where", "message"),
    [
        (np.nan, {"sex": "male", "year": 1990}, "no usable male deaths for 1990"),
        (0, {"sex": "male", "year": 1990, "age": 97}, "no male deaths at age 97 in 1990"),
        (0, {"sex": "female", "year": 2020, "triangle": "upper"}, "age 95 in 2020 in the upper triangle"),
        (0, {"age": slice(101, None)}, "deaths at age 100 in 1970 and none at any older age"),
    ],
)
def test_holes_are_refused(demo_triangles, value, where, message):
    with pytest.raises(oldest.OldestError, match=message):
        oldest.assemble_cohorts(changed(demo_triangles, value, **where))


def test_years_beyond_the_file_are_named(demo_triangles):
    with pytest.raises(oldest.OldestError, match=r"(?s)deaths.txt: .* 2021-2025, .* The usable years are 1970-2020"):
        oldest.assemble_cohorts(demo_triangles, years=(1970, 2025))


def test_a_small_open_group_that_is_not_marked_is_pointed_out(demo_triangles):
    cut = changed(demo_triangles, 0, age=slice(111, None))
    assert "females die at 110 and none older" in warnings_of(oldest.assemble_cohorts(cut))[0]


def test_half_a_year_is_pointed_out(demo_triangles):
    half = changed(demo_triangles, demo_triangles["deaths"].sel(year=2020) / 2, year=2020)
    assert "in 2020 are far from those of the years around" in warnings_of(oldest.assemble_cohorts(half))[0]


@pytest.mark.parametrize("years", [[1990], [2004, 2005], list(range(1996, 2006))])
def test_years_with_no_deaths_below_some_age_are_pointed_out(demo_triangles, years):
    def found(triangles):
        cohorts = oldest.assemble_cohorts(triangles, (1970, 2005))
        return [each for each in warnings_of(cohorts) if each.kind == "missing_ages"]

    (warning,) = found(changed(demo_triangles, 0, sex="male", year=years, age=slice(None, 86)))
    assert warning.level == "serious" and f"male deaths below age 87 are all zero in {years[0]}" in warning
    assert not found(demo_triangles)
