"""The test of select against ultimate mortality, against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr

from oldest.projection.insured.selection import compare_durations


def test_the_trend_in_selection_has_the_two_sided_p_value_of_a_binomial_regression():
    years, ages, random = np.arange(2000, 2010), np.arange(60, 66), np.random.default_rng(0)
    exposure = random.uniform(5_000, 20_000, (2, 10, 6))
    deaths = random.poisson(exposure * [[[0.006]], [[0.01]]] * random.lognormal(0, 0.15, exposure.shape)) * 1.0
    dims = ("smoker", "duration", "year", "age")
    insured = xr.Dataset(
        {"deaths": (dims, [deaths]), "exposure": (dims, [exposure])},
        {"sex": "male", "smoker": ["unknown"], "duration": ["1", "ultimate"], "year": years, "age": ages},
    )
    design, offset = sm.add_constant(years.repeat(6) - 2000.0), np.log(exposure[0] / exposure[1]).ravel()
    peer = sm.GLM(deaths.reshape(2, -1).T, design, sm.families.Binomial(), offset=offset).fit()
    scaled = peer.model.fit(scale=float(peer.pearson_chi2 / peer.df_resid))
    found = compare_durations(insured)
    assert scaled.scale > 1
    assert (found["theta_trend"].item(), found["theta_trend_p"].item()) == pytest.approx(
        (scaled.params[1], scaled.pvalues[1]), rel=1e-5
    )
