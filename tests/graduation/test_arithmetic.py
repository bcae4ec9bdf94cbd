"""Variances, against scipy's binomial and sums by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import oldest
from oldest.graduation.statistics import goodness_of_fit


def test_raw_sd_is_that_of_a_binomial_share(demo_exposure):
    pooled = demo_exposure[["deaths", "exposure"]].sel(age=slice(95, 110)).sum("year")
    lives = np.rint(pooled["exposure"])
    binomial = stats.binom(lives, pooled["deaths"] / pooled["exposure"]).std() / lives
    # The tolerance is for rounding the lives, who are few at 110.
    assert_allclose(oldest.graduate_rates(demo_exposure)["raw_sd"], binomial, rtol=0.25 / float(lives.min()))


def test_chi_square_divides_by_the_variance_after_pooling_thin_ages():
    actual, expected, variance = np.array([[26, 7, 5, 4, 0], [20, 10, 3, 3, 1], [40, 15, 4, 4, 2]], dtype=float)
    found = goodness_of_fit(actual, expected, variance, 1)
    by_hand = 6**2 / 40 + 3**2 / 15 + 2**2 / 10
    assert (found["chi_square"], found["degrees_of_freedom"]) == (pytest.approx(by_hand), 2)
    assert found["chi_square_p"] == pytest.approx(np.exp(-by_hand / 2))
