"""Two smoothers, against the equations that define them."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.interpolate import LSQUnivariateSpline

from oldest.numerics.rate_surface import rate_surface
from oldest.numerics.spline_regression import age_smoother
from tests.dense import constant_penalty


def test_the_smoother_over_age_is_fitpacks_weighted_spline():
    ages, random = np.arange(60, 91), np.random.default_rng(0)
    values, weights = random.normal(size=31), random.uniform(1, 100, 31)
    spline = LSQUnivariateSpline(ages, values, [70, 80], w=np.sqrt(weights))
    assert_allclose(age_smoother(ages, weights, 10) @ values, spline(ages), atol=1e-10)


def test_with_ample_deaths_the_surface_is_howards_graduation_of_log_q():
    # With like deaths in every cell his weights are all 1, and small ripples make the likelihood a sum of squares.
    years, ages = np.ogrid[:12, :8]
    log_q = -1.3 + 0.06 * ages - 0.01 * years + 0.002 * np.sin(years / 2 + ages)
    deaths = np.full(log_q.shape, 5000.0)
    dense = np.linalg.solve(np.eye(96) + constant_penalty((12, 8), (2, 3), (30, 3)), log_q.ravel())
    assert_allclose(np.log(rate_surface(deaths, deaths / np.exp(log_q), (30, 3))).ravel(), dense, atol=1e-5)
