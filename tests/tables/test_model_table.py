import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.datasets import warnings_of
from oldest.settings.study import Study
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import true_rates
from oldest.simulation.pandemic import simulate_pandemic
from tests.deaths.test_triangles import with_top_hidden
from tests.exposure.test_howard import simulated_cohorts
from tests.released.test_format1 import stored
from tests.support import real_deaths, shared

OURS = "age_period_cohort"


def exposure_of(triangles, years=None, **settings):
    return oldest.infer_exposure(oldest.assemble_cohorts(triangles, years), OURS, **settings)


def model(exposure, **settings):
    return oldest.build_table(exposure, table_method="model", **settings)


def kinds(dataset):
    return {warning.kind: warning for warning in warnings_of(dataset)}


@pytest.fixture(scope="module")
def exposure(demo_triangles):
    return exposure_of(demo_triangles)


@pytest.fixture(scope="module")
def table(exposure):
    return model(exposure)


def test_the_table_and_its_forecast_recover_a_known_truth(table):
    truth = true_rates(SimulationSettings(), np.arange(2020, 2041))[..., 15:]
    assert table["year"].to_numpy().tolist() == list(range(2020, 2041))
    assert_allclose(table["q"][:, :11], truth[:, 0, :11], rtol=0.03)
    assert_allclose(table["forecast"][..., :11], truth[..., :11], rtol=0.06)
    assert ((table["forecast_low"] <= truth) & (truth <= table["forecast_high"]))[..., :14].all()


def test_the_parts_of_the_table_agree(table):
    forecast, draws = table["forecast"], table["forecast_draws"]
    assert draws.dims == ("draw", "sex", "year", "age") and (draws.diff("age") > 0).all()
    assert_allclose(forecast[:, 0], table["q"])
    assert_allclose(draws.median("draw")[:, 1:], forecast[:, 1:], rtol=0.01)
    assert_allclose(forecast[:, :-1].to_numpy() * (1 - table["future_scale"][:, 1:].to_numpy()), forecast[:, 1:])
    assert_allclose(table["q"] * (1 - table["improvement"]) ** 10, forecast[:, 10])
    surviving = np.cumprod((1 - np.diagonal(forecast[0])) / 1.04)
    assert table["cohort_annuity"][0, 0] == pytest.approx(surviving.sum())
    for name in ("q", "annuity", "life_expectancy", "cohort_annuity", "improvement", "future_scale"):
        assert ((table[f"{name}_low"] < table[name]) & (table[name] < table[f"{name}_high"]))[..., :-1].all()


def test_a_stored_exposure_gives_the_same_table(tmp_path, exposure, table):
    oldest.save_result(exposure, tmp_path / "exposure.nc")
    oldest.save_result(model(oldest.open_result(tmp_path / "exposure.nc")), tmp_path / "table.nc")
    xr.testing.assert_allclose(oldest.open_result(tmp_path / "table.nc"), table)


def test_another_year_is_the_same_model_at_that_year(exposure, table):
    later, earlier = model(exposure, table_year=2030), model(exposure, table_year=2000)
    assert_allclose(later["q"], table["forecast"].sel(year=2030))
    assert (
        later["year"][-1] == 2050 and (later["q_high"] - later["q_low"] > table["q_high"] - table["q_low"])[:, 0].all()
    )
    assert_allclose(earlier["q"][:, :6], true_rates(SimulationSettings(), [2000])[:, 0, 15:21], rtol=0.025)
    with pytest.raises(oldest.OldestError, match="outside 1987-2070"):
        model(exposure, table_year=1980)


@pytest.mark.evidence
@pytest.mark.parametrize(("size", "years"), [(1, (2011, 2020)), (0.02, (2011, 2020)), (0.005, (1970, 2020))])
@pytest.mark.parametrize("youngest", [80, 95])
def test_ten_years_of_one_small_sex_are_enough(tmp_path, size, years, youngest):
    cohorts = simulated_cohorts(tmp_path, size=size, years=years, seed=2).sel(sex=["male"], age=slice(youngest, None))
    exposure = oldest.infer_exposure(cohorts, OURS)
    table, truth = model(exposure), true_rates(SimulationSettings(), [2020])[1, 0, [15, 20]]
    assert (table["q"].diff("age") > 0).all() and table.attrs["model_ages"] == f"{youngest}-114"
    assert (abs(table["q"][0, [0, 5]] - truth) < (table["q_high"] - table["q_low"])[0, [0, 5]]).all()
    assert oldest.build_table(exposure)["q"][0, 0] == pytest.approx(truth[0], rel=0.2)
    assert "flagged" not in oldest.check_quality(cohorts, exposure, table_method="model")["finding_verdict"]


def test_too_few_years_name_the_way_on(demo_triangles):
    with pytest.raises(oldest.OldestError, match="at least 10 calendar years"):
        exposure_of(demo_triangles, (2012, 2020))
    with pytest.raises(oldest.OldestError, match="table_method: model"):
        oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, (2003, 2020)))


@pytest.mark.evidence
def test_the_sample_of_eighteen_years_gives_the_table_of_all_its_years():
    short, whole = (
        exposure_of(oldest.read_deaths(shared(f"inputs/deaths/{name}.csv")))
        for name in ("eighteen_years", "reference_triangles")
    )
    for build in (model, oldest.build_table):
        assert_allclose(build(short)["q"][:, :6], build(whole)["q"][:, :6], rtol=0.02)


@pytest.mark.evidence
@pytest.mark.parametrize("excess", [[0.15], [0.16, 0.08]])
def test_a_pandemic_is_left_out_of_the_underlying_rate(excess):
    errors = []
    for seed in range(4):
        triangles, underlying = simulate_pandemic(excess, np.random.default_rng(seed))
        table = model(exposure_of(triangles))
        errors.append(table["q"][:, 0] / underlying - 1)
        assert (table["actual_level"] > 1.02 * table["underlying_level"])[:, -len(excess)].all()
    assert np.abs(errors).mean() < 0.02


@pytest.mark.evidence
def test_the_user_can_say_whether_an_excess_lasts():
    triangles = simulate_pandemic([0.1, 0.1, 0.1], np.random.default_rng(0))[0]
    passing = model(exposure_of(triangles, shock_years=[2020, 2021, 2022]))
    lasting = model(exposure_of(triangles, find_shocks=False))
    assert_allclose(passing["lasting_excess"], 0, atol=1e-9)
    assert (lasting["lasting_excess"] > 0.02).all() and "as lasting" in kinds(lasting)["lasting_excess"]
    assert_allclose(lasting["q"][:, 0] / passing["q"][:, 0] - 1, lasting["lasting_excess"], atol=0.02)


@pytest.mark.evidence
def test_hiding_the_top_ages_widens_their_intervals(tmp_path):
    recorded = real_deaths("JPN").sel(year=slice(1980, None))
    seen, hidden = (
        model(exposure_of(each)).sel(age=105) for each in (recorded, with_top_hidden(tmp_path, recorded, 100, 1980))
    )
    assert (hidden["q_high"] - hidden["q_low"] > seen["q_high"] - seen["q_low"]).all()
    assert ((hidden["q_low"] < seen["q"]) & (seen["q"] < hidden["q_high"])).all()
    assert set(hidden["basis"].to_numpy()) == {"modelled"}


def test_steps_matter_only_where_deaths_are_few(exposure, table):
    change = model(exposure, step=0.03)["q"] - table["q"]
    assert (abs(change[:, :6]) < 0.002).all() and (change.sel(age=114) > 0.002).all()


@pytest.mark.parametrize("share", [0.8, 0.6])
def test_an_incomplete_last_year_does_not_move_the_table(demo_triangles, table, share):
    short = demo_triangles.assign(deaths=demo_triangles["deaths"] * xr.where(demo_triangles["year"] == 2020, share, 1))
    found = model(exposure_of(short))
    assert kinds(found)["incomplete_year"].level == "serious"
    assert_allclose(found["q"][:, :11], table["q"][:, :11], rtol=0.015)
    assert_allclose(found["actual_level"][:, -1], share * table["actual_level"][:, -1], rtol=0.02)
    assert "incomplete_year" not in kinds(exposure_of(short, last_year_complete=True))


@pytest.mark.parametrize("year", [2005, 2020])
def test_one_odd_cell_is_set_aside_and_costs_no_ages(demo_triangles, table, year):
    holed = demo_triangles.copy(deep=True)
    holed["deaths"].loc["female", year, 93] = 0
    found = model(exposure_of(holed))
    assert found.attrs["model_ages"] == "80-114" and str(year) in kinds(found)["cells_not_modelled"]
    assert_allclose(found["q"][:, :11], table["q"][:, :11], rtol=0.01)


def test_ages_that_are_often_grouped_are_left_out_aloud(demo_triangles):
    grouped = demo_triangles.copy(deep=True)
    grouped["modelled"].loc[:, :, 85:89] = 1
    assert "from 90, not 80" in kinds(exposure_of(grouped))["ages_not_modelled"]


def test_an_exposure_that_lacks_the_model_says_how_to_get_one(demo_exposure, exposure):
    for unfit, cause in (
        (demo_exposure, "method 'howard'"),
        (stored("ours/exposure"), "earlier release"),
        (exposure.sel(year=slice(None, 2010)), "was cut"),
    ):
        with pytest.raises(oldest.OldestError, match=cause) as raised:
            model(unfit)
        assert "age_period_cohort" in raised.value.remedy


@pytest.mark.evidence
def test_peers_pass_on_a_turn_of_trend(demo_triangles, exposure, table):
    years = (1995, 2020)
    small = exposure_of(demo_triangles.assign(deaths=demo_triangles["deaths"] / 50), years)
    worse = np.exp(0.012 * np.maximum(demo_triangles["year"] - 2012, 0))
    peer = exposure_of(demo_triangles.assign(deaths=demo_triangles["deaths"] * worse))
    assert (model(small, peers=[peer])["improvement"] < model(small)["improvement"])[:, 0].all()
    with pytest.raises(oldest.OldestError, match="lacks the years 1987-1995"):
        model(exposure, peers=[small])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "howard"}, "remove `method`"),
        ({"extend_from": 103}, "no use for `extend_from`"),
        ({"future_improvement": {"at_95": 0.01}}, "no use for `future_improvement`"),
        ({"share_with": ["c"]}, "no population 'c'"),
        ({"share_with": ["b"]}, "give it `table_method: model`"),
        ({"share_with": ["b"], "table_method": "howard"}, "needs `table_method: model`"),
    ],
)
def test_a_study_cannot_contradict_the_model(keys, message):
    def study(**own):
        return Study.checked(
            {"populations": {"a": {"simulate": {}, "table_method": "model"} | own, "b": {"hmd": "CAN"}}}
        )

    assert study().populations["a"].method == OURS
    with pytest.raises(oldest.OldestError, match=message):
        study(**keys)
