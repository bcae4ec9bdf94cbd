import numpy as np
import pytest
import xarray as xr

import oldest
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.terms import LARGE, Grid, expected_log_hazard, terms
from oldest.projection.ex_post import score_ex_post
from oldest.simulation.turning_trend import simulate_turn
from tests import projecting
from tests.support import shared


def small():
    return projecting.history().sel(age=slice(70, 89), year=slice(1990, None))[["deaths", "exposure"]]


def forecast(history, horizon=10, **settings):
    return oldest.forecast_rates(history, horizon, **{"draws": 200} | settings)


def kinds(result):
    return {warning.kind for warning in oldest.warnings_of(result)}


def test_the_layout_and_that_the_order_given_does_not_matter():
    rates = forecast(small())
    assert rates["m"].dims == ("sex", "year", "age") and rates["m_draws"].dims == ("draw", "sex", "year", "age")
    assert rates["year"].to_numpy().tolist() == list(range(2020, 2030)) and not kinds(rates)
    np.testing.assert_allclose(rates["m_draws"].median("draw"), rates["m"], rtol=0.02)
    xr.testing.assert_identical(forecast(small()), rates)
    backwards = forecast(small().isel(sex=[1, 0], age=slice(None, None, -1), year=slice(None, None, -1)).transpose())
    xr.testing.assert_allclose(backwards["m"].reindex_like(rates), rates["m"], rtol=1e-4)


def test_missing_cells_bands_and_one_sex_give_nearly_the_same_rates():
    whole, history = forecast(small())["m"], small()
    holes = history.where(np.random.default_rng(0).random(history["deaths"].shape) > 0.3).drop_sel(year=[2001, 2002])
    np.testing.assert_allclose(forecast(holes)["m"], whole, rtol=0.04)
    np.testing.assert_allclose(forecast(history.sel(sex="male"))["m"][0], whole.sel(sex="male"), rtol=0.06)
    bands = history.coarsen(age=5).sum().assign_coords(age=["70-74", "75-79", "80-84", "85-89"])
    banded = forecast(bands)["m"]
    assert banded["age"][0] == "70-74"
    np.testing.assert_allclose(banded, whole.sel(age=[72, 77, 82, 87]), rtol=0.04)


@pytest.mark.parametrize("named", [True, False])
def test_a_pandemic_at_the_end_sets_neither_level_nor_trend(named):
    history = small()
    struck = history.assign(deaths=history["deaths"] * xr.where(history["year"] >= 2018, 1.25, 1))
    rates = forecast(struck, **({"pandemic": (2018, 2019)} if named else {}))
    without = forecast(history.sel(year=slice(2017)), 12)["m"][:, 2:]
    # Unnamed years are weighed, not dropped, so they may still show some of what they would have without the excess.
    calm = without if named else forecast(history)["m"]
    assert ((0.99 * np.minimum(without, calm) < rates["m"]) & (rates["m"] < 1.01 * np.maximum(without, calm))).all()
    assert kinds(rates) == (set() if named else {"recent_outlier"})
    assert (forecast(struck, find_shocks=False)["m"] > 1.1 * rates["m"]).all()


@pytest.mark.parametrize(("last", "kind"), [(2018, "recent_outlier"), (2017, "large_shock")])
def test_it_is_too_soon_to_tell_only_until_two_usual_years_have_followed(last, kind):
    history = small()
    during = (history["year"] >= last - 2) & (history["year"] <= last)
    (warning,) = oldest.warnings_of(forecast(history.assign(deaths=history["deaths"] * xr.where(during, 1.25, 1))))
    assert warning.kind == kind and ("too soon to tell" in warning) == (last == 2018)
    assert ("The years 2018-2019 show how much of it lasted" in warning) == (last == 2017)


@pytest.mark.evidence
def test_the_real_pandemic_is_found_and_not_the_good_years_before_it():
    files = (shared(f"data/hmd-stats/USA.{item}_1x1.txt") for item in ("Deaths", "Exposures"))
    rates = forecast(oldest.read_period_pair(*files).sel(age=slice(55, 100), year=slice(1980, None)))
    (text,) = (each for each in oldest.warnings_of(rates) if each.kind == "recent_outlier")
    assert "2020 (+" in text and "2021 (+" in text and "2019" not in text


def test_the_sexes_move_together_and_a_closing_gap_does_not_cross():
    history = small()
    female = history.sel(sex="female", drop=True)
    male = female.assign(deaths=female["deaths"] * np.exp(0.03 + 0.012 * (2019 - history["year"])))
    rates = forecast(xr.concat([female, male], history["sex"]), 60)
    assert (rates["m"].sel(sex="male") > rates["m"].sel(sex="female")).all()
    logs = np.log(rates["m_draws"].isel(year=-1).mean("age"))
    # With the gap all but closed, one year's own shocks can still reverse it by a hair.
    assert (logs[:, 0] - logs[:, 1]).max() < 0.025 and np.corrcoef(logs.T)[0, 1] > 0.8


def test_improvement_converges_to_the_long_term_rate_and_the_data_have_their_say():
    free, tied = forecast(small(), 20), forecast(small(), 20, long_term_rate=0.045, convergence_years=12)
    fall = 1 - tied["m"] / tied["m"].shift(year=1)
    np.testing.assert_allclose(fall.sel(year=slice(2031, None), age=slice(85)), 0.045)
    np.testing.assert_allclose(fall.sel(year=2035, age=89), 0.045 * 21 / 25)
    assert (fall.sel(year=2028, age=75) < 0.044).all()
    np.testing.assert_allclose(tied["m"][:, 0], free["m"][:, 0], rtol=0.002)
    np.testing.assert_allclose(tied["m_draws"].median("draw"), tied["m"], rtol=0.03)
    assert kinds(tied) == {"long_term_rate"} and tied["long_term_faster"].max() < 0.05
    assert not kinds(forecast(small(), long_term_rate=0.013))


def held(history, truth, level):
    draws = forecast(history, truth.shape[1])["m_draws"].to_numpy()
    return (np.abs((draws < truth).mean(axis=0) - 0.5) * 2 <= level).mean()


@pytest.mark.evidence
def test_intervals_are_nominal_on_truths_from_the_model_itself():
    sexes, found = ["male"], []
    grid = Grid(("male",), 1980, 25, 75, 84, offset=0.5)
    rare = ("age_curve", "pace", "turn", *LARGE)
    for random in map(np.random.default_rng, range(60)):
        log_m = expected_log_hazard(grid, Constants(), 0.02, 15) + 0.006 * random.standard_normal((40, 10))
        for term in (each for name, each in terms(grid, Constants(), 15).items() if name not in rare):
            impulses = random.standard_normal((term.course.shape[1], term.shapes.shape[-1]))
            log_m += np.einsum("taj,sak,jk->sta", term.course[grid.times(term.clock, 15)], term.shapes, impulses)
        deaths, dims = random.poisson(1e5 * np.exp(log_m[:, :25])), ("sex", "year", "age")
        coords = {"sex": sexes, "year": np.arange(1980, 2005), "age": np.arange(75, 85)}
        history = xr.Dataset({"deaths": (dims, deaths), "exposure": (dims, np.full(deaths.shape, 1e5))}, coords)
        found.append(held(history, np.exp(log_m[:, 25:]), 0.8))
    assert np.mean(found) == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize("size", [0, 0.0055])
@pytest.mark.evidence
def test_intervals_hold_on_lee_carter_truths_with_and_without_a_break(size):
    found = []
    for seed, change in enumerate(size * np.random.default_rng(0).standard_normal(16)):
        history = simulate_turn(2000, change, ages=(70, 79), years=(1971, 2020), seed=seed)
        found.append(held(history.sel(year=slice(2000)), history["true_rate"][:, 30:].to_numpy(), 0.95))
    assert 0.88 < np.mean(found) < 0.995


@pytest.mark.evidence
def test_many_zeros_give_about_the_true_fall_with_wide_intervals():
    history = oldest.read_period_experience(shared("inputs/schemes/many_zeros.csv"))
    rates = forecast(history, 21, draws=2000).sel(age=slice(30, 80))
    best, draws = (1 - (rates[name].isel(year=-1) / rates[name].isel(year=0)) ** 0.05 for name in ("m", "m_draws"))
    assert float(best.mean()) == pytest.approx(0.015, abs=0.003)
    assert (draws.quantile(0.025, "draw") < 0.005).all() and (draws.quantile(0.975, "draw") > 0.022).all()


@pytest.mark.evidence
def test_a_break_in_the_trend_is_inside_our_intervals_and_the_allowance():
    history = oldest.read_period_experience(shared("inputs/schemes/trend_break.csv"))
    plain, allowed = (
        score_ex_post(history, 1999, draws=400, p_spline=False, trend_change=each)["coverage"].squeeze()
        for each in (0, 0.0055)
    )
    assert plain.sel(scale="lee_carter") < 0.4 < 0.85 < plain.sel(scale="age_period_cohort")
    assert allowed.sel(scale="lee_carter") > 0.85


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda each: each.drop_vars("exposure"), "no `exposure`"),
        (lambda each: each.assign_coords(sex=["f", "m"]), "has the sexes"),
        (lambda each: each.sel(sex="male", drop=True), "dimension `sex`"),
        (lambda each: each.isel(year=slice(3)), "has 3 years to fit"),
        (lambda each: each.assign(deaths=-each["deaths"]), "cannot be -"),
        (lambda each: each.assign(deaths=0 * each["deaths"]), "has 0 female deaths"),
        (lambda each: each.isel(age=[0, 1]).assign_coords(age=["70", "old"]), "has the age 'old'"),
    ],
)
def test_bad_experience_is_refused(spoil, words):
    with pytest.raises(oldest.OldestError, match=words):
        forecast(spoil(small()))


def test_a_bad_horizon_is_refused_and_a_key_of_lee_carter_is_named():
    with pytest.raises(oldest.OldestError, match="horizon"):
        forecast(small(), 0)
    assert kinds(forecast(small(), allow_worsening=False)) == {"setting_without_effect"}
