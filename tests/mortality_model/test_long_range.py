"""The structured algebra of the forecast, against plain dense algebra on the same terms."""

from functools import cache

import numpy as np
import pytest

from oldest.mortality_model.design import Design
from oldest.mortality_model.futures import draw_errors, underlying
from oldest.mortality_model.long_range import SHOCKS, LongRange, expected_log_rates, long_range_terms
from oldest.mortality_model.surface_fit import fit_surface
from oldest.mortality_model.terms import Grid

GRID, SEXES = Grid(2, 14, 56, 67, 12), ("female", "male")
SHAPE = (2, GRID.years + GRID.horizon, 12)
SEX, YEAR, AGE = np.indices(SHAPE).reshape(3, -1)
PAST = GRID.years > YEAR


def covariance(term):
    time = YEAR - AGE + 11 if term.by_cohort else YEAR
    course = np.hstack([term.course.seen, term.course.unseen])
    return np.prod([each @ each.T for each in (term.by_sex[SEX], course[time], term.by_age[AGE])], axis=0)


@cache
def fitted():
    random = np.random.default_rng(1)
    log_m = expected_log_rates(GRID, SEXES)[:, : GRID.years] + 0.01 * random.standard_normal((GRID.years, 1)).cumsum(0)
    exposure = np.full(log_m.shape, 2e5) * (random.random(log_m.shape) > 0.1)
    deaths = random.poisson(exposure * np.exp(log_m)).astype(float)
    fit = fit_surface(deaths, exposure, GRID, SEXES, LongRange(), aside=np.zeros(GRID.years, bool), find=False)
    return fit, deaths, exposure


def test_the_design_multiplies_as_its_matrix_does():
    random, terms = np.random.default_rng(0), list(long_range_terms(GRID, SEXES, LongRange()).values())
    design = Design(GRID, terms, random.standard_normal((2, 14, 12, 3)))
    matrix = np.array([design.times(each).ravel() for each in np.eye(len(design.term))]).T
    weight = random.random((2, 14, 12))
    np.testing.assert_allclose(design.normal(weight), matrix.T * weight.ravel() @ matrix, atol=1e-9)
    np.testing.assert_allclose(design.project(weight), weight.ravel() @ matrix, atol=1e-9)
    own = matrix[:, design.term >= 0]
    np.testing.assert_allclose(own @ own.T, sum(map(covariance, terms))[np.ix_(PAST, PAST)], atol=2e-6)


def test_the_forecast_and_its_spread_are_those_of_a_gaussian_process():
    fit, deaths, exposure = fitted()
    parts = {name: fit.sizes[name] * covariance(term) for name, term in fit.terms.items()}
    lasting = sum(each for name, each in parts.items() if name not in (*SHOCKS, "odd_cohort"))
    used = np.flatnonzero(PAST)[exposure.ravel() > 0]
    died, lived = deaths[exposure > 0], exposure[exposure > 0]
    noise = np.diag(1 / died + fit.stray[AGE[used]] ** 2)
    gain = np.linalg.solve(sum(parts.values())[np.ix_(used, used)] + noise, lasting[used]).T
    mean = fit.expected.ravel() + gain @ (np.log((died + 0.5) / lived) - fit.expected.ravel()[used])
    np.testing.assert_allclose(underlying(fit).ravel(), mean, atol=0.002)

    spread = np.sqrt(np.diag(lasting - gain @ lasting[used])).reshape(SHAPE)
    errors = draw_errors(fit, 6000, np.random.default_rng(0))
    born = np.arange(12)[::-1]
    cohort = ((errors.cohort.paths[:, :, born + 12] - errors.cohort.paths[:, :, born]) * errors.cohort.shapes.T).sum(-1)
    last = errors.base + errors.period.paths[:, :, -1] @ errors.period.shapes + cohort
    assert errors.base.std(axis=1) == pytest.approx(spread[:, GRID.years - 1], rel=0.06)
    assert last.std(axis=1) == pytest.approx(spread[:, -1], rel=0.06)
