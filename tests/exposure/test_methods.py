from typing import get_args

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.datasets import warnings_of
from oldest.exposure import das_gupta, survivor_ratio
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.central import central_exposure
from oldest.settings.tables.exposure import Method, RatioSettings
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import true_rates
from tests.exposure.test_howard import simulated_cohorts
from tests.support import real_deaths, shared

OURS = "age_period_cohort"


def test_the_setting_lists_the_registry():
    assert list(oldest.EXPOSURE_METHODS) == list(get_args(Method))


def test_an_unknown_method_lists_the_known(demo_cohorts):
    with pytest.raises(oldest.OldestError, match="method: should be 'howard', 'age_period_cohort'"):
        oldest.infer_exposure(demo_cohorts, "guess")


@pytest.mark.parametrize("method", oldest.EXPOSURE_METHODS)
def test_exposure_falls_by_exactly_the_deaths(demo_cohorts, method):
    exposure = oldest.infer_exposure(demo_cohorts, method)
    lives, deaths = exposure["exposure"].to_numpy(), exposure["deaths"].to_numpy()
    assert_allclose(lives[:, 1:, 1:], (lives - deaths)[:, :-1, :-1], atol=1e-8)
    assert (lives >= deaths).all() and (lives[..., -1] == deaths[..., -1]).all()
    truth = true_rates(SimulationSettings(), [2020])[:, 0, 15:21]
    assert_allclose(oldest.build_table(exposure)["q"][:, :6], truth, rtol=0.1)


@pytest.mark.parametrize("method", oldest.EXPOSURE_METHODS)
def test_cohorts_cut_by_hand_know_nothing_of_later_years(demo_triangles, demo_cohorts, method):
    cut = demo_cohorts.sel(year=slice(None, 1999)).transpose("age", "year", "sex")
    fresh = oldest.assemble_cohorts(demo_triangles[["deaths"]], years=(1970, 2000))
    xr.testing.assert_allclose(oldest.infer_exposure(cut, method), oldest.infer_exposure(fresh, method))


@pytest.mark.evidence
@pytest.mark.parametrize("method", oldest.EXPOSURE_METHODS)
@pytest.mark.parametrize(
    ("size", "years", "seed"), [(0.005, (1970, 2020), 1), (0.02, (1996, 2020), 2), (0.1, (1999, 2020), 3)]
)
def test_small_and_short_data_work_or_are_refused(tmp_path, method, size, years, seed):
    try:
        table = oldest.build_table(
            oldest.infer_exposure(simulated_cohorts(tmp_path, size=size, years=years, seed=seed), method)
        )
    except oldest.OldestError as error:
        assert error.remedy and method == "extinct"
    else:
        assert ((table["q"] > 0.1) & (table["q"] <= 1)).all()


@pytest.mark.parametrize("method", [survivor_ratio, das_gupta])
def test_ratio_methods_are_exact_when_mortality_does_not_change(method):
    q = np.append(np.linspace(0.2, 0.6, 20), 1)
    cohort_size = np.random.default_rng(0).uniform(500, 2000, 50)
    lives = cohort_size[np.arange(30)[:, None] - np.arange(21) + 20] * np.cumprod(np.append(1, 1 - q[:-1]))
    assert_allclose(method.alive_at_end(lives * q, 1.0, RatioSettings()), (lives * (1 - q))[-1], atol=1e-9)


def test_the_survivor_ratio_by_hand():
    deaths = np.array([[10.0, 6, 2], [12, 5, 3], [14, 8, 4]])
    # The middle cohort: 8 x 4 / 5. The youngest: 14 x (6.4 + 8) / 12.
    assert_allclose(survivor_ratio.alive_at_end(deaths, 1.0, RatioSettings(years=1, cohorts=1)), [16.8, 6.4, 0])


def test_extinct_cohorts_alone_give_an_older_average(demo_cohorts):
    exposure = oldest.infer_exposure(demo_cohorts, "extinct")
    assert (exposure["exposure"].where(~exposure["extinct"], 0) == 0).all()
    assert oldest.build_table(exposure).attrs["average_years"] < "1995"


@pytest.mark.parametrize("method", ["survivor_ratio", "das_gupta"])
@pytest.mark.parametrize("age", [85, 90, 95])
def test_a_constraint_recovers_the_factor_behind_the_total(demo_cohorts, method, age):
    calendar = by_calendar_year(demo_cohorts, 80)
    alive_at_end = {"survivor_ratio": survivor_ratio, "das_gupta": das_gupta}[method].alive_at_end
    totals = [alive_at_end(deaths, 1.3, RatioSettings())[calendar.ages + 1 >= age].sum() for deaths in calendar.deaths]
    coords = {"sex": demo_cohorts["sex"], "year": [2021], "age": [age]}
    official = xr.Dataset({"at_or_above": (("sex", "year", "age"), np.reshape(totals, (2, 1, 1)))}, coords)
    exposure = oldest.infer_exposure(demo_cohorts, method, official=official, constrain_from=age)
    assert_allclose(exposure["correction"], 1.3, rtol=1e-7)
    assert "scaled by 1.30" in warnings_of(exposure)[0]
    with pytest.raises(oldest.OldestError, match=f"no official count of females aged {age} and over on 1 January 2021"):
        oldest.infer_exposure(demo_cohorts, method, official=official.assign_coords(year=[2020]), constrain_from=age)


@pytest.mark.evidence
def test_constrained_survivors_are_near_the_danish_register():
    official = oldest.read_population(shared("data/hmd-input/DNKpop.txt"))
    errors = []
    for last in range(2008, 2020):
        cohorts = oldest.assemble_cohorts(real_deaths("DNK"), years=(1970, last))
        exposure = oldest.infer_exposure(cohorts, "survivor_ratio", official=official, constrain_from=90)
        died_since = cohorts["next_lower"].sel(year=last - 1, age=slice(96, None)).sum("age")
        errors.append(
            (exposure["survivors"].sum("age") - died_since) / official["at_or_above"].sel(year=last + 1, age=96) - 1
        )
    assert np.abs(errors).mean() < 0.05


@pytest.mark.evidence
def test_danish_exposure_of_extinct_cohorts_is_the_registers():
    triangles, register = real_deaths("DNK"), oldest.read_population(shared("data/hmd-input/DNKpop.txt"))["population"]
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(triangles, years=(1976, 2019)))
    # Those who reached a birthday either died before the new year, or were counted on it.
    counted = register.assign_coords(year=register["year"] - 1) + triangles["deaths"].sel(triangle="lower", drop=True)
    ours, theirs = xr.align(exposure["exposure"].where(exposure["extinct"]), counted)
    theirs = theirs.where(ours.notnull())
    ours = ours.where(theirs.notnull())
    assert ours.count() > 700
    assert float(ours.sum() / theirs.sum()) == pytest.approx(1, abs=0.003)
    # In 1995-2003 the two files put some lives at neighbouring ages, so only their totals agree there.
    by_cell = abs(ours - theirs).drop_sel(year=range(1995, 2004))
    assert float(by_cell.sum() / theirs.drop_sel(year=range(1995, 2004)).sum()) < 0.005
    assert_allclose(
        ours.sum(["sex", "age"]).sel(year=slice(1995, 2003)),
        theirs.sum(["sex", "age"]).sel(year=slice(1995, 2003)),
        rtol=0.015,
    )


@pytest.mark.evidence
@pytest.mark.parametrize("named", [[], [2019, 2020]])
def test_ours_finds_a_pandemic_or_is_told_of_it(demo_triangles, demo_cohorts, named):
    # Raising the last year's deaths alone takes lives from the survivors, and changes nothing before.
    shocked = demo_triangles.assign(deaths=demo_triangles["deaths"] * xr.where(demo_triangles["year"] == 2020, 1.2, 1))
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(shocked), OURS, shock_years=named)
    assert list(exposure["year"][exposure["shock_next_year"]] + 1) == (named or [2020])
    before = oldest.infer_exposure(demo_cohorts, OURS)["exposure"].sel(year=2019).sum("age")
    assert_allclose(exposure["exposure"].sel(year=2019).sum("age"), before, rtol=0.02)


def test_our_intervals_surround_the_table_and_repeat(demo_cohorts):
    first, second = (oldest.build_table(oldest.infer_exposure(demo_cohorts, OURS)) for _ in range(2))
    xr.testing.assert_identical(first, second)
    young = first.sel(age=slice(95, 114))
    assert all(
        ((young[f"{name}_low"] < young[name]) & (young[name] < young[f"{name}_high"])).all()
        for name in ("q", "annuity")
    )


def test_central_exposure_is_missing_where_a_cohort_was_left_out(demo_triangles, demo_cohorts, demo_exposure):
    extinct, whole = (
        central_exposure(each, demo_triangles)["exposure"]
        for each in (oldest.infer_exposure(demo_cohorts, "extinct"), demo_exposure)
    )
    assert extinct.sel(age=95, year=slice(2010, None)).isnull().all() and extinct.sel(year=1990).notnull().all()
    xr.testing.assert_allclose(extinct, whole.where(extinct.notnull()))


def test_central_exposure_takes_an_exposure_that_has_two_sources(demo_triangles, demo_exposure):
    constrained = demo_exposure.assign_attrs(source_sha256=demo_exposure.attrs["source_sha256"] + "\nofficial")
    xr.testing.assert_equal(
        central_exposure(constrained, demo_triangles), central_exposure(demo_exposure, demo_triangles)
    )
