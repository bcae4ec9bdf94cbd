"""Faults that a user might make, planted in the demo's deaths; and real countries, which have none of them."""

import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.exposure.calendar import by_calendar_year
from oldest.quality import breaks
from tests.nation import nation
from tests.support import real_deaths


def checked(triangles):
    cohorts = oldest.assemble_cohorts(triangles)
    exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    warnings = oldest.warnings_of(oldest.check_quality(cohorts, exposure, table_method="model"))
    return exposure, {each.kind: each for each in warnings if each.level == "serious"}


@pytest.mark.parametrize(
    ("cells", "times", "kind", "words"),
    [
        ({"sex": "female", "year": 2020, "age": 85}, 10, "odd_count", "female deaths of 2020 at about age"),
        ({"sex": "male", "year": 2012, "age": 96}, 0.1, "odd_count", "male deaths of 2012"),
        ({"year": slice(2015, None)}, 1.25, "lasting_break", "in 2015, and the change lasts"),
        ({"sex": "male", "year": 2020}, 0.8, "missing_deaths", "Missing deaths, males"),
        ({"year": [2014, 2015]}, 1.25, None, ""),
    ],
)
def test_a_planted_fault_is_named(demo_triangles, cells, times, kind, words):
    triangles = demo_triangles.copy(deep=True)
    triangles["deaths"].loc[cells] *= times
    found = checked(triangles)[1]
    assert words in found[kind] if kind else not found


@pytest.mark.parametrize(("first_age", "until"), [(90, 2011), (95, 1999)])
def test_a_file_whose_early_years_start_at_a_higher_age_is_modelled_from_that_age(demo_triangles, first_age, until):
    some, none = demo_triangles.copy(deep=True), demo_triangles.copy(deep=True)
    some["deaths"].loc[{"year": slice(until), "age": slice(first_age - 1)}] = 0
    none["deaths"].loc[{"age": slice(first_age - 1)}] = 0
    exposure, found = checked(some)
    assert not found and exposure["model_age"][0] == first_age
    assert_allclose(exposure["survivors"].sum("age"), checked(none)[0]["survivors"].sum("age"), rtol=1e-6)


@pytest.mark.evidence
@pytest.mark.parametrize("code", ["CAN", "JPN", "CHE", "ITA", "SWE", "DNK"])
def test_no_real_country_is_flagged(code):
    calendar, sexes = by_calendar_year(oldest.assemble_cohorts(real_deaths(code)), 70), ["female", "male"]
    findings = [
        breaks.odd_counts(calendar, sexes),
        breaks.lasting_breaks(calendar),
        *breaks.one_sex_short(calendar, sexes),
    ]
    assert [each.text for each in findings if each.verdict != "sound"] == []


def test_missing_younger_ages_do_not_make_the_rest_of_their_year_odd():
    triangles = nation().triangles.sel(age=slice(70, None)).copy(deep=True)
    triangles["deaths"].loc[{"year": 2005, "age": slice(None, 89)}] = 0
    calendar = by_calendar_year(oldest.assemble_cohorts(triangles, (1997, 2018)), 70)
    assert "-100%" in breaks.odd_counts(calendar, ["female", "male"]).text
