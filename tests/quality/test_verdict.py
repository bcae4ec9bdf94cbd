import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.stats.proportion import proportion_confint

import oldest
from oldest.basis.values import life_expectancy
from oldest.datasets import warnings_of
from oldest.quality import distortions
from oldest.quality.closed_cohorts import median_age
from oldest.simulation.pandemic import simulate_nation
from tests.support import real_deaths, shared


def quality(triangles, years=None, official=None):
    cohorts = oldest.assemble_cohorts(triangles, years)
    return oldest.check_quality(cohorts, oldest.infer_exposure(cohorts), official)


def flags(found):
    rows = zip(*(found[f"finding_{name}"].to_numpy().tolist() for name in ("check", "sex", "verdict")), strict=True)
    return {(check, sex) for check, sex, verdict in rows if verdict == "flagged"}


def scaled(triangles, factor):
    return triangles.assign(deaths=triangles["deaths"] * factor)


def test_sound_data_raise_no_flag(demo_triangles):
    assert set(quality(demo_triangles)["finding_verdict"].to_numpy()) == {"sound"}


@pytest.mark.evidence
def test_us_males_are_flagged_for_exaggeration():
    text = " ".join(warnings_of(quality(real_deaths("USA"), (1970, 2005))))
    assert "males: From 100 to 109" in text and "deaths at 110+" in text


@pytest.mark.parametrize("code", ["SWE", "JPN"])
@pytest.mark.parametrize("years", [None, (1970, 2005)])
@pytest.mark.evidence
def test_sweden_and_japan_are_not(code, years):
    assert {check for check, _ in flags(quality(real_deaths(code), years))} <= {"shock year", "against the model"}


@pytest.mark.parametrize(("code", "year"), [("USA", 2020), ("GBRTENW", 2020), ("SWE", 2020), ("CAN", 2022)])
@pytest.mark.evidence
def test_the_pandemic_is_found(code, year):
    assert f"% in {year}" in warnings_of(quality(real_deaths(code)))[-1]


def test_planted_exaggeration_is_found(demo_triangles):
    deaths = demo_triangles["deaths"]
    moved = 0.99 * deaths + sum(0.001 * deaths.shift(age=years, fill_value=0) for years in range(6, 16))
    assert {("age exaggeration", "female"), ("age exaggeration", "male")} <= flags(
        quality(demo_triangles.assign(deaths=moved))
    )


def test_planted_heaping_is_found(demo_triangles):
    found = quality(
        scaled(demo_triangles, xr.where((demo_triangles["age"] == 100) & (demo_triangles["sex"] == "male"), 1.2, 1))
    )
    assert flags(found) == {("age heaping", "male")} and "% at 100" in warnings_of(found)[0]


def test_a_planted_odd_cohort_is_found(demo_triangles):
    born = demo_triangles["year"] - demo_triangles["age"] - xr.DataArray([0, 1], dims="triangle")
    found = quality(scaled(demo_triangles, xr.where((born == 1900) & (born["age"] > 97), 1.6, 1)))
    assert ("odd cohort", "female") in flags(found) and "born in 1900 (-" in warnings_of(found)[0]


@pytest.mark.parametrize(("year", "expected"), [(2019, {("shock year", "both")}), (2010, set())])
def test_only_a_shock_near_the_end_is_flagged(demo_triangles, year, expected):
    found = quality(scaled(demo_triangles, xr.where(demo_triangles["year"] == year, 1.12, 1)))
    assert flags(found) == expected and found["jump"].sel(year=year) == pytest.approx(0.12, abs=0.015)


def test_an_inflated_census_shows_as_higher_death_based_mortality(demo_triangles):
    deaths = demo_triangles["deaths"]
    # Those aged 96 on 1 January 1990 were born in 1893; count them by their deaths.
    born = deaths["year"] - deaths["age"] - xr.DataArray([0, 1], dims="triangle")
    alive = deaths.where((born == 1893) & (deaths["year"] >= 1990)).sum(["year", "age", "triangle"])
    official = (1.1 * alive).expand_dims(year=[1990], age=[96]).transpose("sex", ...).to_dataset(name="population")
    found = quality(demo_triangles, official=official)
    assert_allclose(found["against_official"].sel(year=1990, age=96), 1.1)
    assert ("official counts", "male") in flags(found)


@pytest.mark.parametrize("code", ["DNK", "SWE"])
@pytest.mark.evidence
def test_the_registers_agree_with_the_deaths(code):
    found = quality(real_deaths(code), (1976, 2019), oldest.read_population(shared(f"data/hmd-input/{code}pop.txt")))
    assert float(found["against_official"].sel(year=slice(1992, 2005), age=slice(95, 99)).median()) == pytest.approx(
        1, abs=0.015
    )


def test_the_median_is_the_working_papers_example():
    estimate, low, high = median_age(np.arange(100, 104), np.array([1000.0, 700, 400, 0]))
    assert estimate == pytest.approx(101.67, abs=0.005) and (low, high) == pytest.approx((101.563, 101.770), abs=0.001)


def test_survival_of_a_closed_cohort_by_counting(demo_triangles, demo_cohorts):
    deaths = demo_cohorts["deaths"].sel(sex="female")
    at_100, at_105 = (
        float(deaths.where((deaths["year"] - deaths["age"] == 1890) & (deaths["age"] >= age)).sum())
        for age in (100, 105)
    )
    survival = quality(demo_triangles)["survival"].sel(sex="female", from_age=100)
    assert_allclose(
        survival.sel(born=1890), [at_105 / at_100, *proportion_confint(at_105, at_100, method="wilson")], rtol=1e-6
    )
    assert survival.sel(born=1914).isnull().all()


HAZARD = distortions.cmi_gompertz()
TRUE = distortions.stationary(HAZARD)
RECENT = [0] * 5 + [0.035] * 4


def expectancies(records):
    return life_expectancy(records.q)[[0, 15, 25]]


@pytest.mark.parametrize(
    ("records", "published"),
    [
        (TRUE, [20.33, 9.17, 4.31]),
        (distortions.unreported(TRUE, [0.035] * 9), [20.76, 9.56, 4.75]),
        (distortions.unreported(TRUE, RECENT), [20.63, 9.39, 4.49]),
        (distortions.unreported(TRUE, [0] * 4 + list(np.linspace(0, 0.035, 5))), [20.51, 9.30, 4.41]),
        (distortions.unreported(TRUE, np.linspace(0, 0.035, 9)), [20.60, 9.38, 4.50]),
        (distortions.misstated(TRUE, 0.08, 2), [20.34, 9.18, 4.33]),
        (distortions.misstated(TRUE, 0.01, 10), [20.34, 9.18, 4.34]),
        (distortions.misstated(TRUE, 0.001, 40), [20.34, 9.18, 4.34]),
        (distortions.misstated(TRUE, 0.01, 20), [20.36, 9.23, 4.40]),
        (distortions.unreported(distortions.misstated(TRUE, 0.01, 10), RECENT), [20.64, 9.41, 4.51]),
        (distortions.mixed(HAZARD, 0.5), [20.41, 9.54, 4.98]),
    ],
)
def test_distortions_have_the_sizes_of_tables_6_2_to_6_10(records, published):
    # The paper rounds to 0.01, and its population has improvement that ours lacks: allow a quarter of the effect.
    effect = np.array(published) - [20.33, 9.17, 4.31]
    assert (np.abs(expectancies(records) - published) <= 0.012 + 0.25 * effect).all()


@pytest.mark.evidence
def test_howards_table_for_denmark_is_not_called_sound():
    deaths = oldest.read_deaths(shared("data/hmd-stats/DNK.Deaths_lexis.txt"))
    warning = next(each for each in warnings_of(quality(deaths)) if each.kind == "against_the_model")
    modelled = oldest.infer_exposure(oldest.assemble_cohorts(deaths), "age_period_cohort")
    women = float(modelled["survivors"].sel(sex="female").sum())
    assert women < 0.9 * 7974 and warning.level == "serious"
    assert all(words in warning for words in ("7,974", f"{women:,.0f}", "table_method: model"))


def test_the_table_that_is_checked_is_the_studys_own(demo_cohorts, demo_exposure):
    found = oldest.check_quality(demo_cohorts, demo_exposure, past_improvement=0.04)
    assert flags(found) == {("against the model", "female"), ("against the model", "male")}


@pytest.mark.parametrize(("year", "youngest"), [(2020, 80), (2019, 80), (2020, 95)])
def test_a_fifth_of_a_late_year_missing_is_flagged(demo_triangles, year, youngest):
    short = (demo_triangles["year"] == year) & (demo_triangles["age"] >= youngest)
    found = quality(scaled(demo_triangles, xr.where(short, 0.8, 1)))
    assert f"% in {year}" in next(each for each in warnings_of(found) if each.kind == "missing_deaths")


def short_year_warnings(triangles):
    cohorts = oldest.assemble_cohorts(triangles, (1990, int(triangles["year"][-1])))
    found = oldest.check_quality(cohorts, oldest.infer_exposure(cohorts, "age_period_cohort"), table_method="model")
    return {each.kind for each in warnings_of(found)} & {"missing_deaths", "incomplete_year"}


def test_the_return_to_normal_after_a_pandemic_is_not_taken_for_missing_deaths():
    triangles = simulate_nation(np.random.default_rng(0), excess=[0.2, 0.3, 0.15, -0.02], last_year=2023)[0]
    assert short_year_warnings(triangles) == set()
    short = scaled(triangles, xr.where(triangles["year"] == 2023, 0.8, 1))
    assert short_year_warnings(short) == {"missing_deaths", "incomplete_year"}


@pytest.mark.evidence
@pytest.mark.parametrize("code", ["POL", "LVA"])
def test_nor_is_it_in_poland_in_2023_or_latvia_in_2024(code):
    assert short_year_warnings(oldest.read_deaths(shared(f"data/recent/{code}/Deaths_1x1.txt.gz"))) == set()


def test_the_sample_with_a_short_last_year_is_flagged():
    assert ("missing deaths", "both") in flags(quality(oldest.read_deaths(shared("inputs/deaths/last_year_short.csv"))))


def test_a_shock_is_met_with_the_model_and_not_with_fewer_years():
    warning = warnings_of(quality(real_deaths("CAN")))[-1]
    assert "table_method: model" in warning and "end `years`" not in warning
