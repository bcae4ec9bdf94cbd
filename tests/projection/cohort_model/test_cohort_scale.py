"""Our scale in everything that takes one."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest.basis.fitted_paths import path_log_factors
from oldest.exposure.central import central_exposure
from oldest.exposure.rebuild import rebuild_exposure
from oldest.projection.cohort_model.rates import rates_of
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.ex_post import score_ex_post
from oldest.projection.exports import export_fitted_scale
from oldest.projection.forecast_scores import cut_rows, score_forecasts, score_rows
from oldest.projection.inferred_error import with_exposure_error
from oldest.projection.insured.relation import relate_insured
from oldest.projection.past_experience import assemble_history, bands_at_their_middles
from oldest.simulation.portfolio import simulate_portfolio
from tests import projecting
from tests.support import shared

OURS = "age_period_cohort"


@cache
def made():
    return forecast_scale(projecting.history(), draws=300, horizon=10)


def table(year, ages=range(60, 100)):
    q = -np.expm1(-np.exp(0.1 * (np.array(ages) - 108) + np.array([[0], [0.6]])))
    coords = {"sex": ["female", "male"], "age": list(ages)}
    return xr.Dataset({"q": (("sex", "age"), q)}, coords, {"table_year": year, "interest": 0.03})


@pytest.mark.parametrize("year", [2010, 2019, 2030])
def test_a_table_takes_up_the_scale_at_its_own_calendar_year(year):
    model, scale = made()
    projected = oldest.project_table(table(year), scale, horizon=20)
    m = xr.concat([model["smooth"], rates_of(scale.sel(age=model["age"]), 40)["m"]], "year")
    factor = m.sel(year=projected["year"]) / m.sel(year=year, drop=True)
    np.testing.assert_allclose(
        1 - projected["q"], ((1 - table(year)["q"]) ** factor).transpose(*factor.dims), rtol=1e-6
    )
    width = projected["q_quantile"].max("probability") - projected["q_quantile"].min("probability")
    known = projected["year"] <= max(year, 2019)
    assert (width.sel(year=known) == 0).all() and (width.sel(year=~known) > 0).all()
    low, high = projected["cohort_annuity_quantile"].sel(age=65, probability=[0.025, 0.975]).T
    assert (low < projected["cohort_annuity"].sel(age=65)).all() and (
        projected["cohort_annuity"].sel(age=65) < high
    ).all()


def test_the_exports_run_to_115_and_hold_the_intervals_of_the_forecast(tmp_path):
    scale = made()[1]
    export_fitted_scale(scale, tmp_path / "scale.nc", "test")
    rows = pd.read_csv(tmp_path / "scale.csv", index_col=["sex", "year", "age"]).to_xarray()
    rates = oldest.forecast_rates(projecting.history(), 10, draws=300)
    np.testing.assert_allclose(rows["m"].sel(age=slice(99)), rates["m"])
    np.testing.assert_allclose(rows["m_upper"].sel(age=slice(99)), rates["m_draws"].quantile(0.975, "draw"), rtol=1e-5)
    np.testing.assert_allclose(rows["factor"].sel(age=107), rows["factor"].sel(age=99) ** 0.5)
    assert (rows["improvement"].sel(age=115) == 0).all()
    margins = pd.read_csv(tmp_path / "scale_factors.csv", index_col=["sex", "term", "age"]).to_xarray()
    np.testing.assert_allclose(margins["confidence_0.025"], rows["factor_lower"])
    np.testing.assert_allclose(margins["best_estimate"], rows["factor"])
    assert (tmp_path / "scale.xlsx").exists() and (tmp_path / "scale.xml").exists()


def test_insured_lives_take_the_factor_to_the_power_of_their_pace():
    model, scale = made()
    lives = simulate_portfolio(model, pace=1.5, years=35, selection=[-0.5]).sel(year=slice(2015))
    insured = relate_insured(lives, model, scale)
    assert float(insured["h2"].sel(age=slice(85)).mean()) == pytest.approx(1.5, abs=0.05)
    logs = scale["log_factor"].sel(age=insured["age"])
    expected = np.exp((logs.sel(year=2025) - logs.sel(year=2015)) * insured["h2"])
    np.testing.assert_allclose(oldest.improvement_factor(insured, 10), expected)


def test_a_shock_of_the_study_comes_as_often_as_it_says():
    history, shock = projecting.history().sel(age=slice(70, 79)), {"rise": 1.0, "once_in": 10}
    plain, struck = (
        path_log_factors(forecast_scale(history, draws=300, outliers={"shocks": each})[1].sel(sex="male"), 30)
        for each in ([], [shock])
    )
    added = (struck - plain)[:, 1:] / np.log(2)
    np.testing.assert_allclose(added, added.round(), atol=0.01)
    assert added.mean() == pytest.approx(0.1, abs=0.015)


def test_inferred_exposure_carries_the_error_of_its_survivors(demo_exposure, demo_triangles):
    survivors = demo_exposure["survivors"]
    draws = xr.concat([survivors * (1 + each) for each in (-0.1, 0, 0.1)], "draw")
    lived = with_exposure_error(
        central_exposure(demo_exposure, demo_triangles), demo_exposure.assign(survivor_draws=draws)
    )
    rebuilt = demo_exposure["exposure"].copy(
        data=rebuild_exposure(demo_exposure["deaths"].values, 1.1 * survivors.values)
    )
    more = central_exposure(demo_exposure.assign(survivors=1.1 * survivors, exposure=rebuilt), demo_triangles)
    expected = (more["exposure"] / lived["exposure"] - 1).sel(age=slice(96, 103))
    np.testing.assert_allclose(abs(lived["exposure_error"][0].sel(age=slice(96, 103))), expected, atol=0.002)

    history = assemble_history(None, lived, model=OURS, ages=(95, 103))
    doubtful, exact = (
        forecast_scale(each, draws=200)[1]["base_paths"].sel(age=100).std("path")
        for each in (history, history.drop_vars("exposure_error"))
    )
    assert (doubtful > 1.05 * exact).all()


def test_the_history_starts_at_50_and_takes_bands_at_their_middles():
    assert assemble_history(oldest.simulate_history(ages=(0, 104)), model=OURS)["age"][[0, -1]].values.tolist() == [
        50,
        104,
    ]
    rows = pd.DataFrame({"age": [0, 60, 70], "age_width": [1, 5, 10], "central_exposure": 100.0})
    assert bands_at_their_middles(rows).to_numpy().tolist() == [[0, 100], [62, 100], [74, 105]]


def test_the_ex_post_test_rolls_and_ranks_every_scale():
    history = projecting.history().sel(sex=["male"], age=slice(85, 94))
    test = score_ex_post(history, 2004, model=OURS, draws=50, p_spline=False)
    assert test["cut"].to_numpy().tolist() == [2004, 2009, 2014]
    rows, cuts = score_rows(test), cut_rows(test)
    assert set(rows["scale"]) == {OURS, "lee_carter", "aa", "vbt_2001", "cmi_92", "none"}
    assert rows["rank"].tolist() == [1, 2, 3, 4, 5, 6] and rows["error"].is_monotonic_increasing
    own = cuts[cuts["scale"] == OURS]
    assert own["cells"].tolist() == [150, 100, 50]
    assert rows.set_index("scale")["error"][OURS] == pytest.approx(np.average(own["error"], weights=own["cells"]))
    later = history.sel(year=slice(2010, None), age=slice(90, None))
    expected = oldest.forecast_rates(history.sel(year=slice(2009)), 10)["m"] * later["exposure"]
    assert own["error_90"].iloc[1] == pytest.approx(
        float(abs(expected - later["deaths"]).sum() / later["deaths"].sum())
    )


def test_the_interval_score_charges_for_width_and_for_misses():
    deaths, exposure = np.array([[10.0, 30.0]]), np.full((1, 2), 100.0)
    limits = {"a": np.array([[[0.05, 0.1]], [[0.15, 0.2]]])}
    scores = score_forecasts(deaths, exposure, {"a": np.full((1, 2), 0.1)}, limits, np.array([89, 90]), 0.9)
    assert scores["interval_score"].item() == pytest.approx((10 + 10 + 20 * 10) / 40)
    assert (scores["coverage"].item(), scores["coverage_90"].item()) == (0.5, 0)


@pytest.mark.evidence
def test_lee_carter_is_scored_on_its_exported_interval():
    history = oldest.simulate_history(ages=(70, 79), years=(1980, 2019), size=100, dispersion=0.01).sel(sex=["male"])
    # The limit is then one of the paths. Between two that are far apart, interpolating logs and rates would differ.
    draws = 121
    test = score_ex_post(history, 2009, draws=draws, p_spline=False).sel(scale="lee_carter").squeeze()
    model = oldest.fit_projection(history.sel(year=slice(2009)))
    scale = oldest.estimate_scale(model, oldest.bootstrap_projection(model, draws)).sel(sex="male")
    exported = scale["base"].to_numpy() * np.exp(np.quantile(path_log_factors(scale, 10)[:, 1:], 0.975, axis=0))
    np.testing.assert_allclose(test["upper"], exported, rtol=0.01)


@pytest.mark.evidence
def test_the_allowance_for_a_change_of_trend_widens_paths_and_formula_alike():
    plain, allowed = (
        projecting.scale(),
        oldest.estimate_scale(projecting.model(), projecting.draws(), trend_change=0.01),
    )
    assert [["no_trend_change" in {w.kind for w in oldest.warnings_of(each)}] for each in (plain, allowed)] == [
        [1],
        [0],
    ]
    xr.testing.assert_equal(plain[["w", "v"]], allowed[["w", "v"]])
    added = path_log_factors(allowed.sel(sex="male"), 20)[:, -1] - path_log_factors(plain.sel(sex="male"), 20)[:, -1]
    assert added.std(axis=0) == pytest.approx(0.2, rel=0.15)
    spread = np.log(oldest.improvement_factor(allowed, 20, 0.841345) / oldest.improvement_factor(allowed, 20))
    np.testing.assert_allclose(spread**2, 20 * plain["v"] + 0.2**2, rtol=1e-4)


def test_sexes_that_cross_in_a_projected_table_are_warned_of():
    rows = pd.read_csv(shared("inputs/schemes/will_cross.csv"), index_col="age").rename_axis(columns="sex")
    rates = rows.unstack().to_xarray().to_dataset(name="q")
    soon, late = (oldest.project_table(rates, "aa", table_year=2020, interest=0.04, horizon=each) for each in (10, 30))
    assert {each.kind for each in oldest.warnings_of(soon)} == {"table_stops_short"}  # it ends at 73
    (warning,) = set(oldest.warnings_of(late)) - set(oldest.warnings_of(soon))
    crossed = (late["q"].sel(sex="female") > late["q"].sel(sex="male")).any("age")
    assert (warning.kind, warning.level) == ("sexes_cross", "serious") and f"in {int(crossed.idxmax())}" in warning
