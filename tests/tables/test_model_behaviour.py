"""What the model table must do, each against a simulated truth or a sum by hand."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import binom

import oldest
from oldest.exposure.central import central_exposure
from oldest.numerics.hazard import hazard_from_q
from oldest.projection.cohort_model.rates import rates_of
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.past_experience import assemble_history
from oldest.simulation.pandemic import simulate_nation
from tests.released.test_format1 import stored
from tests.tables.test_model_table import exposure_of, kinds, model


def nation(seed=0, **truth):
    return simulate_nation(np.random.default_rng(seed), **truth)


def scaled(triangles, years, factor):
    return triangles.assign(deaths=triangles["deaths"] * xr.where(triangles["year"].isin(years), factor, 1))


@pytest.fixture(scope="module")
def struck():
    """10% more deaths in each of 2020-22."""
    triangles = nation(excess=[0.1] * 3)[0]
    exposure = exposure_of(triangles)
    return triangles, exposure, model(exposure)


class SameLuck(np.random.Generator):
    """Numpy's binomial draws afresh when a rate changes, which would pass for a jump in the model."""

    def binomial(self, lives, q):
        return binom.ppf(self.random(lives.shape), lives, q).astype(int)


@pytest.mark.evidence
def test_the_table_moves_smoothly_as_an_unknown_pandemic_grows():
    """A switch would put the whole of a move into one step, however small the steps."""

    @cache
    def fitted(excess, seed=0):
        triangles = simulate_nation(SameLuck(np.random.PCG64(seed)), last_year=2012, excess=[excess / 100] * 2)[0]
        table = model(exposure_of(triangles))
        return np.log(float(table["q"][0, 0])), float(table["shock_chance"][-1])

    logs, chances = np.transpose([fitted(each) for each in range(0, 17, 2)])
    # Two years that are set aside take their own luck with them, so one nation is too few to show a leak.
    moves = [logs[-1] - logs[0], *(fitted(16, seed)[0] - fitted(0, seed)[0] for seed in (1, 2))]
    assert np.abs(moves).mean() < 0.012
    assert chances[0] < 0.1 and chances[-1] > 0.9 and any(0.1 < each < 0.9 for each in chances)
    steepest = 2 * int(np.abs(np.diff(logs)).argmax())
    steps = np.diff([fitted(steepest + each / 4)[0] for each in range(9)])
    assert np.abs(steps).max() < 0.01 and np.abs(steps).max() < abs(steps.sum()) / 2


@pytest.mark.evidence
def test_the_interval_has_the_spread_of_the_years_real_rates():
    """In the middle of a large nation's data the underlying level is known, and only the year's shock is not."""
    exposure = exposure_of(nation(size=10, last_year=2019)[0])
    table = model(exposure, table_year=2000).sel(age=95)
    past = exposure.sel(age=95, year=slice(1988, 2010))
    real = np.log(past["deaths"] / past["exposure"] / table["fitted"].sel(model_year=past["year"]))
    assert_allclose(np.log(table["q_high"] / table["q_low"]) / 3.29, real.std("year"), rtol=0.35)


@pytest.mark.evidence
def test_the_top_ages_follow_the_recent_records_and_not_the_old():
    """Half of the deaths at 104 and over were once recorded a year too old, or have been since the middle year."""
    triangles = nation(size=30, last_year=2019)[0]

    def q105(years):
        deaths = triangles["deaths"].copy()
        moved = (deaths / 2).where(deaths["year"].isin(years) & (deaths["age"] >= 104) & (deaths["age"] < 113), 0)
        # A cohort that was made to seem older also seems to die a year later.
        deaths += moved.shift(age=1, year=1, fill_value=0) - moved
        return model(exposure_of(triangles.assign(deaths=deaths)))["q"].sel(age=104)

    sound, once, since, always = map(q105, ([], range(1987, 2003), range(2003, 2020), range(1987, 2020)))
    assert (abs(once - sound) < abs(once - always)).all() and (abs(since - always) < abs(since - sound)).all()


@pytest.mark.evidence
def test_peers_are_averaged_with_none_counted_as_one_more():
    own = exposure_of(nation(size=0.02, last_year=2019)[0].sel(sex=["female"]), (2000, 2019))
    peer = exposure_of(nation(1, turn=(8, 0.02), last_year=2019)[0].sel(sex=["female"]), (2000, 2019))
    alone, one, three = (np.log(model(own, peers=[peer] * count)["forecast"][0, 5, 0]) for count in (0, 1, 3))
    assert one > alone + 0.005 and float((three - alone) / (one - alone)) == pytest.approx((3 / 4) / (1 / 2), rel=0.1)


@pytest.mark.evidence
def test_a_last_year_that_is_said_to_be_incomplete_does_not_count():
    triangles = nation(last_year=2015)[0]
    whole, short = (
        model(exposure_of(scaled(triangles, [2015], share), last_year_complete=False)) for share in (1, 0.93)
    )
    assert_allclose(short["q"][:, :11], whole["q"][:, :11], rtol=0.003)
    assert_allclose(short["forecast_draws"][:, :, 0, :6].median("draw"), short["q"][:, :6], rtol=0.005)
    assert kinds(short)["incomplete_year"].level == "note"
    # Unsaid, so slight a shortfall passes in part for a mild year.
    unsaid = model(exposure_of(scaled(triangles, [2015], 0.93), last_year_complete=True))
    assert (unsaid["forecast_draws"][:, :, 0, 0].median("draw") < 0.98 * short["q"][:, 0]).all()


@pytest.mark.evidence
def test_a_table_with_an_incomplete_last_year_is_the_forecast_from_the_year_before():
    """On average: the year's spread among the cohorts still counts, and moves one nation's q by about 0.5%."""
    ratios = []
    for seed in range(4):
        triangles = nation(seed, last_year=2015)[0]
        short = model(exposure_of(scaled(triangles, [2015], 0.93), last_year_complete=False))
        ratios.append(short["q"] / model(exposure_of(triangles, (1987, 2014)))["forecast"].sel(year=2015))
    assert_allclose(np.mean(ratios, axis=(0, 1))[:11], 1, atol=0.004)


def test_the_excess_halves_in_its_half_life(struck):
    _, exposure, table = struck
    none, two, all_of_it = (model(exposure, excess_half_life=each) for each in (0, 2, 1000))
    excess = np.log(hazard_from_q(two["forecast"][..., 0]) / hazard_from_q(none["forecast"][..., 0]))
    whole = np.log(hazard_from_q(all_of_it["q"][:, 0]) / hazard_from_q(none["q"][:, 0]))
    assert_allclose(excess, whole[:, None] * 0.5 ** ((np.arange(21) + 0.5) / 2), rtol=0.001)
    assert_allclose(whole, np.log(table["actual_level"] / table["baseline_level"])[:, -1] * 1.15, atol=0.02)
    for name, own in (("none", none), ("fitted", table), ("all", all_of_it)):
        assert_allclose(two["q_if"].sel(lasting=name), own["q"], rtol=1e-4)
        assert_allclose(two["cohort_annuity_if"].sel(lasting=name), own["cohort_annuity"], rtol=1e-3)


@pytest.mark.evidence
@pytest.mark.parametrize("half_life", [1, 1000])
def test_an_incomplete_last_year_leaves_the_excess_of_the_year_before(struck, half_life):
    short = exposure_of(scaled(struck[0], [2022], 0.7), last_year_complete=False)
    table, earlier = (model(each, excess_half_life=half_life) for each in (short, exposure_of(struck[0], (1987, 2021))))
    assert_allclose(table["q"][:, :6], earlier["forecast"].sel(year=2022)[:, :6], rtol=0.01)
    assert_allclose(
        table[["excess", "last_excess"]].to_dataarray(), earlier[["excess", "last_excess"]].to_dataarray(), atol=0.01
    )


@pytest.mark.evidence
def test_a_year_that_the_last_release_set_aside_as_short_stays_aside(struck):
    triangles = scaled(struck[0], [2022], 0.7)
    old = exposure_of(triangles, find_shocks=False).drop_vars("model_shock_chance").copy(deep=True)
    old["model_deaths"].loc[{"model_year": 2022}] /= float(old["model_registered"])
    said = exposure_of(triangles, find_shocks=False, last_year_complete=False)
    assert_allclose(model(old)["q"], model(said)["q"], rtol=1e-4)


@pytest.mark.evidence
def test_a_small_population_takes_half_of_a_change_in_the_step():
    """The other half of the weight is on a plateau. At 114 there have been nine steps since 105."""
    exposure = exposure_of(nation(size=0.004, last_year=2019)[0], (2000, 2019))
    change = model(exposure, step=0.03)["q"] - model(exposure)["q"]
    assert_allclose(change.sel(age=[100, 110, 114]), [[0, 5 * 0.01 / 2, 9 * 0.01 / 2]] * 2, atol=0.001)


def test_a_half_life_that_can_do_nothing_is_refused_or_noted():
    exposure = exposure_of(nation(size=0.1, last_year=2015)[0], (2000, 2015))
    assert "excess_half_life" in kinds(model(exposure, excess_half_life=1))["setting_without_effect"]
    with pytest.raises(oldest.OldestError, match="table_method: model"):
        oldest.build_table(exposure, excess_half_life=1)


def test_few_years_of_the_oldest_alone_get_a_warning(struck):
    assert "few_data" not in kinds(struck[2])
    assert kinds(model(exposure_of(struck[0].sel(age=slice(95, None)), (2010, 2022))))["few_data"].level == "serious"


@pytest.mark.parametrize("half_life", [None, 1])
def test_a_projection_of_the_population_has_the_tables_forecast(struck, half_life):
    triangles, exposure, _ = struck
    table = model(exposure, excess_half_life=half_life)
    history = assemble_history(None, central_exposure(exposure, triangles.assign_attrs(exposure.attrs)), ages=(95, 104))
    scale = forecast_scale(history, table=table, draws=50)[1]
    assert_allclose(oldest.project_table(table, scale, horizon=20)["q"], table["forecast"], rtol=0.002)
    # A calendar year lies between two years of birthdays. In the first, a fading excess still parts them.
    hazard = hazard_from_q(table["forecast"][..., :-1].to_numpy())
    assert_allclose(rates_of(scale, 20)["m"][:, 1:, :-1], (hazard[:, 1:-1] + hazard[:, 2:]) / 2, rtol=0.01)


def test_a_population_as_a_standard_has_its_fitted_rates_in_past_years(demo_triangles):
    exposure = exposure_of(demo_triangles)
    for table, build in ((model(exposure), model), (oldest.build_table(exposure), oldest.build_table)):
        standard = oldest.read_standard({"population": "a"}, range(2008, 2026), {"a": table})["q"]
        for year in (2008, 2020, 2025):
            assert_allclose(standard.sel(year=year), build(exposure, table_year=year)["q"], rtol=1e-6)


def test_a_standard_from_a_stored_table_goes_back_by_its_stored_levels():
    table = stored("model/table")
    standard = oldest.read_standard({"population": "a"}, [1985, 2020], {"a": table})
    levels = table["underlying_level"].sel(model_year=[2000, 2020])
    assert_allclose(standard["q"].sel(year=2000, age=100), table["q"].sel(age=100) * levels[:, 0] / levels[:, 1])
    assert "1985-1990" in kinds(standard)["standard_not_moved"]
