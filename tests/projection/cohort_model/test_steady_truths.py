"""Truths that are unlike any nation's past, and so unlike what the model expects."""

import numpy as np
import pytest
import xarray as xr

import oldest

YEARS, AGES = np.arange(1985, 2020), np.arange(60, 100)


def true_rates(years, pace):
    logs = -10.5 + 0.1 * AGES - pace * (np.asarray(years)[:, None] - 2000)
    return xr.DataArray(np.exp(logs), {"year": years, "age": AGES}).expand_dims(sex=["male"])


def experience(pace):
    rates = true_rates(YEARS, pace)
    exposure = xr.ones_like(rates) * 2e5 * np.exp(-0.09 * (rates["age"] - 60))
    deaths = np.random.default_rng(0).poisson(rates * exposure).astype(float)
    return xr.Dataset({"deaths": rates.copy(data=deaths), "exposure": exposure})


@pytest.mark.parametrize("pace", [0.015, -0.01])
def test_one_pace_at_every_age_is_carried_on(pace):
    forecast = oldest.forecast_rates(experience(pace), draws=100)["m"].sel(year=[2039])
    assert abs(np.log(forecast / true_rates([2039], pace))).max() < 0.07


def test_a_short_year_is_set_aside_and_not_the_years_around_it():
    short = experience(0.015)
    short["deaths"].loc[{"year": 2017}] *= 0.8
    rates = oldest.forecast_rates(short, draws=100)
    assert abs(rates["m"] / true_rates([2020], 0.015) - 1).max() < 0.03
    assert any("sets aside 2017 (-20%) as a shock" in each for each in oldest.warnings_of(rates))


def test_absurd_counts_are_refused_or_pointed_out():
    counts = experience(0.015)
    with pytest.raises(oldest.OldestError, match="swapped"):
        oldest.forecast_rates(counts.rename(deaths="exposure", exposure="deaths"))
    counts["deaths"].loc[{"age": 99}] = 0
    assert any("Nobody dies at ages 99" in each for each in oldest.warnings_of(oldest.forecast_rates(counts, draws=50)))
