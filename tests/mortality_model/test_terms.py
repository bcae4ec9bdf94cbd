import numpy as np
import pytest
from numpy.testing import assert_allclose

from oldest.mortality_model import courses
from oldest.mortality_model.paths import best_estimate, draw_errors
from oldest.mortality_model.terms import FORESIGHT, SHOCK, Constants, Grid, patterns, patterns_on


def test_a_trend_is_carried_on_as_an_autoregression_would_be():
    course = courses.wandering(12, 6, 0.8)
    changes = np.diff(np.hstack([course.seen, course.unseen]), axis=0)
    lags = np.abs(np.arange(17)[:, None] - np.arange(17))
    assert_allclose(changes @ changes.T, 0.8**lags, atol=0.01)
    seen = np.diff(course.seen, axis=0)
    assert_allclose(seen[11:], seen[10] * 0.8 ** np.arange(1, 7)[:, None], atol=1e-8)
    assert not course.unseen[:12].any()


@pytest.mark.parametrize(("sexes", "first", "last"), [(1, 95, 106), (2, 50, 100), (3, 80, 90)])
def test_a_horizon_changes_nothing_in_the_years_of_the_data(sexes, first, last):
    short = patterns(sexes, 9, first, last, FORESIGHT)
    long = patterns_on(Grid(sexes, 9, first, last, 15), FORESIGHT, first + 2)
    assert_allclose(long.values[:, :9], short.values[:, :, 2:], atol=1e-7)
    assert (long.group == short.group).all()


def test_a_shock_stays_in_its_year_and_future_ones_have_the_stated_size():
    grid, constants = Grid(2, 10, 80, 100, 8), Constants()
    group = patterns(2, 10, 80, 100, constants).group
    best = best_estimate(grid, constants, 90, (group == SHOCK + 9) * 1.0)
    assert np.flatnonzero(np.abs(best.shocks).sum(axis=(0, 2))).tolist() == [9] and not best.underlying.any()
    errors = draw_errors(grid, constants, 90, np.zeros((1, len(group))), 4000, np.random.default_rng(0))
    assert not errors.shocks[:, :, :10].any() and not errors.underlying[:, :, :10].any()
    assert errors.shocks[:, :, 10:, 0].std() == pytest.approx(constants.shock, rel=0.03)
    assert (np.diff(errors.underlying[:, 0, 9:, 0].std(axis=0)) > 0).all()
