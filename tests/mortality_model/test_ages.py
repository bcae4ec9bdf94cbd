"""The model of misreported ages against the equations of its specification, worked out one cell at a time."""

from dataclasses import asdict
from itertools import product
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from scipy.stats import multivariate_normal

from oldest.exposure.age_errors import fit_ages
from oldest.mortality_model.ages import patterns
from oldest.mortality_model.ages.correction import corrected_deaths
from oldest.mortality_model.ages.sound_curve import SoundCurve, in_cells, shocks
from tests.misreporting import overstated_cohorts
from tests.mortality_model.specification import documented_constants
from tests.nation import SEXES

DOCUMENTED = documented_constants("specification-ages")
C = SimpleNamespace(**DOCUMENTED)


def past(years):
    return 3 * log(1 + exp(years / 3))


@pytest.fixture(scope="module")
def fit():
    return fit_ages(overstated_cohorts().isel(year=slice(-12, None)), 90)


def test_the_page_has_the_shipped_constants():
    assert asdict(SoundCurve()) == DOCUMENTED


def test_the_sound_curve_has_the_mean_and_covariance_that_the_page_gives():
    ages, years = np.arange(75, 116), 21
    cells = list(product((0, 1), (0, 3, 20), (80, 100, 112)))

    def covariance(one, other):
        (s, t, k), (s2, t2, k2) = one, other
        partly, era = 1 + C.own**2 * (1 if s == s2 else -1), past(C.eras_meet - k) * past(C.eras_meet - k2)
        curve = C.level**2 + C.top**2 * past(k - C.top_from) * past(k2 - C.top_from)
        curve += C.shape**2 * exp(-C.fade * (k + k2 - 200) - ((k - k2) / C.span) ** 2 / 2)
        swing = C.swing**2 * exp(-(((t - t2) / C.swing_years) ** 2) / 2)
        shock = (t == t2) * (0.05**2 + 0.001**2 * (k - 100) * (k2 - 100))
        return partly * ((1 + swing) * curve + era * (0.015**2 + 0.0005**2 * (t - 10) * (t2 - 10))) + shock

    columns = in_cells([*SoundCurve().departures(SEXES, years, ages), shocks(2, years, ages)])
    rows = np.array([columns[s, t, k - 75] for s, t, k in cells])
    assert_allclose(rows @ rows.T, [[covariance(a, b) for b in cells] for a in cells], rtol=0.01, atol=5e-5)
    for s, _, k in cells:
        mean = log(C.ceiling * expit(C.slope * (k - C.middle))) + (s - 0.5) * C.sex_gap * past(C.sexes_meet - k)
        assert SoundCurve().expected(SEXES, ages)[s, 0, k - 75] == pytest.approx(mean)


def test_the_true_deaths_are_those_of_each_cohort_under_the_hazard(fit):
    hazard, sizes = np.exp(fit.true.log_hazard), np.exp(fit.true.values[fit.true.terms :])
    for sex, year, age in product((0, 1), (0, 5, 11), (0, 3, 25, 38)):
        lived = sum(hazard[sex, max(year - back, 0), age - back] for back in range(1, age + 1))
        deaths = sizes[fit.true.cohort[sex, year, age]] * exp(-lived) * (1 - exp(-hazard[sex, year, age]))
        assert fit.true.deaths[sex, year, age] == pytest.approx(deaths)
    assert (fit.true.cohort[:, 1:, 1:] == fit.true.cohort[:, :-1, :-1]).all()


def test_the_recorded_deaths_are_the_true_ones_with_a_share_moved(fit):
    sex, year, share = 1, 4, fit.shares.sum()
    moved = 0.8 * expit(logit(share / 0.8) + fit._terms[sex, year] @ fit._weights)
    odds = 0.75 ** np.arange(1, 11)
    chances = dict(enumerate(fit.shares[:-1] / share, 1))
    chances |= {-n: fit.shares[-1] / share * each / odds.sum() for n, each in enumerate(odds, 1)}
    recorded = dict.fromkeys(range(60, 116), 0.0)
    for age, deaths, part in zip(fit.true_ages, fit.true.deaths[sex, year], moved, strict=True):
        recorded[age] += deaths * (1 - part)
        for added, chance in chances.items():
            recorded[min(age + added, 115)] += deaths * part * chance
    assert_allclose(fit.expected[sex, year], [recorded[age] for age in fit.ages])


def test_the_slopes_are_those_of_finite_differences(fit):
    true, values = fit.true, fit.true.values
    step = 1e-6 * np.random.default_rng(0).standard_normal(true.size)
    before, slopes = np.log([true.deaths, true.lives]), true.changes(step[:, None])[1:]
    true.move_to(values + step)
    after = np.log([true.deaths, true.lives])
    true.move_to(values)
    assert_allclose(after - before, np.array(slopes)[..., 0], atol=1e-10)


def test_each_patterns_chance_is_its_prior_times_its_marginal_likelihood():
    random, moves = np.random.default_rng(1), patterns.FURTHEST + 1
    slopes, near = 4 * random.standard_normal((9, moves, 3)), np.array([0.3, -0.5])
    measures = slopes[..., 0] @ (0.3 * patterns.DISTRIBUTIONS[40]) + random.standard_normal(9)
    found = patterns.Posterior.of(np.tensordot(measures, slopes, 1), np.tensordot(slopes, slopes, (0, 0)), near)
    shares = np.geomspace(0.005, 0.6, 56)
    for law, place in product((0, 40, 98), (0, 30, 55)):
        level, *by_weights = shares[place] * np.einsum("cmt,m->tc", slopes, patterns.DISTRIBUTIONS[law])
        by_weights = np.transpose(by_weights)
        covariance, mean = np.eye(9) + by_weights @ by_weights.T, level - by_weights @ near
        ratio = multivariate_normal(mean, covariance).pdf(measures) / multivariate_normal(0 * mean).pdf(measures)
        prior = (0.7, 0.2, 0.1)[law % 3] / 33 * shares[place] ** 0.5 / np.sqrt(shares).sum()
        assert found.chances[law, place] / (1 - found.chances.sum()) == pytest.approx(prior * ratio)
        assert_allclose(found.steps[law, place], by_weights.T @ np.linalg.solve(covariance, measures - mean) - near)


def test_the_correction_keeps_each_years_deaths_but_for_those_that_cross_the_first_age(fit):
    crossing = fit.true.deaths[..., patterns.FURTHEST :].sum(axis=-1) - fit.expected.sum(axis=-1)
    assert (crossing < 0).all()
    assert_allclose(corrected_deaths(fit).sum(axis=-1) - fit.recorded.sum(axis=-1), crossing, rtol=0.05)
