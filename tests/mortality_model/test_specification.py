"""The product against a dense version that was written from docs/methods/specification.md alone."""

from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.exposure.model_deaths import from_store
from oldest.mortality_model import paths
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.evidence import CohortDeaths, ExposedDeaths
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.terms import Grid
from oldest.simulation.pandemic import simulate_nation
from tests.mortality_model import dense_model
from tests.mortality_model.specification import documented_constants

SEXES = ("female", "male")


def test_the_page_has_the_shipped_constants():
    assert documented_constants("specification") == asdict(Constants())


def agree(fit, dense, horizon):
    assert_allclose(paths.underlying(fit, horizon), dense.underlying, atol=0.002)
    assert_allclose(fit.shock_chance, dense.shock_chance, atol=0.02)
    assert fit.sizes == pytest.approx(dense.sizes, rel=0.05, abs=1e-4)
    errors = paths.draw_errors(fit, horizon, 6000, np.random.default_rng(0)).cells("underlying")
    # The standard deviation of 3,000 independent draws is out by 1.3% through chance.
    years = slice(None if dense.sizes["swings"] > 0.99 else fit.grid.years)
    assert_allclose(errors.std(axis=0)[:, years], dense.underlying_sd[:, years], rtol=0.06)


def test_a_table_from_cohorts_deaths_with_a_pandemic():
    deaths = simulate_nation(np.random.default_rng(1), excess=[0.16, 0.08, 0], size=3)[0]
    cohorts = oldest.assemble_cohorts(deaths.sel(age=slice(90, None)), (2008, 2022))
    exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    table, data = oldest.build_table(exposure, table_method="model"), from_store(exposure)
    dense = dense_model.fit(data.deaths, SEXES, 2009, 90, horizon=4)
    assert_allclose(table["forecast"][:, :4], dense_model.table_q(dense.underlying, 90)[:, -4:], rtol=0.002)
    assert_allclose(exposure["model_alive"][:, :-1], dense.survivors, rtol=0.003, atol=0.02)
    assert_allclose(table["shock_chance"], dense.shock_chance, atol=0.02)
    agree(data.fit(), dense, 4)


def test_one_sex_with_a_named_year_and_an_open_group():
    cohorts = oldest.assemble_cohorts(simulate_nation(np.random.default_rng(2), last_year=2010)[0], (1995, 2010))
    deaths = from_store(oldest.infer_exposure(cohorts, "age_period_cohort")).deaths[1:, :, 10:]
    spread, grid = np.ones_like(deaths) * (np.arange(90, 116) >= 100), Grid(("male",), 1996, 15, 90, 114, offset=1.0)
    fit = Fit(CohortDeaths.of(grid, deaths, deaths < 0, spread), grid.calendar == 2003, find=False)
    dense = dense_model.fit(deaths, ("male",), 1996, 90, spread=spread, named=[2003], find_shocks=False, horizon=2)
    agree(fit, dense, 2)


def test_a_forecast_from_deaths_and_exposure():
    history = oldest.simulate_history(ages=(45, 64), years=(2000, 2013), size=5)
    deaths, exposure = history["deaths"].to_numpy().copy(), history["exposure"].to_numpy()
    deaths[1] *= np.exp(0.08 * np.sin((np.arange(14)[:, None] - np.arange(20)) / 4))  # a cohort effect in men
    grid = Grid(SEXES, 2000, 14, 45, 64, offset=0.5)
    fit = Fit(ExposedDeaths(grid, deaths, 0 * deaths, np.zeros((2, 14, 20, 0)), exposure), np.zeros(14, bool))
    agree(fit, dense_model.fit(deaths, SEXES, 2000, 45, exposure=exposure, horizon=5), 5)
    assert fit.sizes["swings"] > 0.99
