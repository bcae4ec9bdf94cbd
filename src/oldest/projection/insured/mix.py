"""Holding the mix of smokers constant, so that a change in who is insured is not taken for improvement."""

import numpy as np
import xarray as xr

from oldest.experience.insured import ULTIMATE
from oldest.numerics.arrays import Floats, ratio

_MOST_STEPS = 500


def at_one_mix(insured: xr.Dataset, year: int | None = None) -> xr.Dataset:
    """Weight each class's exposure by its mortality relative to the ultimate lives of `year`, or of the last year.

    Total deaths over total exposure then change only as mortality changes within the classes.
    """
    ultimate = (
        insured.sel(duration=ULTIMATE, drop=True).sel(year=slice(year)).fillna(0).transpose("smoker", "year", ...)
    )
    deaths, exposure = ultimate["deaths"].to_numpy(), ultimate["exposure"].to_numpy()
    by_age = ultimate["deaths"].get_axis_num("age")
    # A prior worth one death, at the class's risk over all ages, stabilises an age where the class has few deaths.
    risks = _risks(deaths, exposure, _risks(deaths, exposure, np.ones(1), (1, by_age)), (1,))
    exposed = exposure.sum(axis=0, keepdims=True) > 0
    latest = exposed.shape[1] - 1 - exposed[:, ::-1].argmax(axis=1, keepdims=True)
    mix = np.take_along_axis(exposure, latest, axis=1)
    weights = risks / ratio((mix * risks).sum(axis=0), mix.sum(axis=0), 1.0)
    by_class = ultimate["exposure"].isel(year=0, drop=True).copy(data=weights[:, 0])
    return insured.assign(exposure=insured["exposure"] * by_class)


def _risks(deaths: Floats, exposure: Floats, usual: Floats, over: tuple[int, ...]) -> Floats:
    """Each class's mortality against the others' in the same cell, by Poisson likelihood, as one number `over` axes."""
    total, own = deaths.sum(axis=0), deaths.sum(axis=over, keepdims=True)
    risks = np.ones_like(own) * usual
    for _ in range(_MOST_STEPS):
        expected = (exposure * ratio(total, (exposure * risks).sum(axis=0), 0.0)).sum(axis=over, keepdims=True)
        risks, before = (own + 1) / (expected + 1 / usual), risks
        if np.allclose(risks, before, rtol=1e-7, atol=0):
            break
    return np.asarray(risks)
