"""Howard's improvement scale (his section 3.2)."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.whittaker import whittaker
from oldest.settings.base import FIRST_AGE

BAND_WIDTH = 4
_BAND_SMOOTHNESS = (1_000.0, 3_000.0, 9_000.0, 27_000.0)
_BANDS = len(_BAND_SMOOTHNESS)
_AGES = (_BANDS + 1) * BAND_WIDTH  # the last band, 111-114, is set to no improvement
_FLOOR, _CEILING = 0.2, 0.7
# The floor protects the logarithm of a sparse cell. It is not applied to a cell with ample deaths, since the rates of
# Japanese women at 95-98 are truly below it.
_AMPLE_DEATHS = 100


def estimate_improvement(exposure: xr.Dataset) -> xr.Dataset:
    """Estimate past improvement at ages 95 to 114, by Howard's method.

    Parameters
    ----------
    exposure : xarray.Dataset
        From `infer_exposure`.

    Returns
    -------
    xarray.Dataset
        `improvement(sex, year, age)`, which is 1 - q(year) / q(year - 1), smoothed heavily. It also has the rates of
        the bands of ages from which that was found.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "howard")
    >>> scale = oldest.estimate_improvement(exposure)
    >>> round(float(scale["improvement"].sel(sex="female", age=95).mean()), 3)
    0.004
    """
    deaths, lives = exposure["deaths"].to_numpy(), exposure["exposure"].to_numpy()
    raw = ratio(_in_bands(deaths), _in_bands(lives))
    improvement, graduated = (np.array(each) for each in zip(*map(improvement_scale, deaths, lives), strict=True))
    starts = FIRST_AGE + BAND_WIDTH * np.arange(_BANDS)
    return xr.Dataset(
        {
            "improvement": variable("sex year age", improvement, "improvement in q from the year before"),
            "band_raw": variable("sex year band", raw[:, 1:], "q of a band of ages, raw"),
            "band_q": variable("sex year band", graduated[:, 1:], "q of a band of ages, graduated over years"),
        },
        coords={
            "sex": exposure["sex"].to_numpy(),
            "year": exposure["year"].to_numpy()[1:],
            "age": FIRST_AGE + np.arange(_AGES),
            "band": [f"{start}-{start + BAND_WIDTH - 1}" for start in starts],
        },
        attrs=attributes(exposure.attrs),
    )


def improvement_scale(deaths: Floats, lives: Floats) -> tuple[Floats, Floats]:
    """From one sex's (year, age): improvement(year after the first, age), and graduated q(year, band)."""
    graduated = _graduate_bands(_in_bands(deaths), _in_bands(lives))
    return _smooth_steps(graduated, lives[1:, :_AGES]), graduated


def _in_bands(by_age: Floats) -> Floats:
    return np.asarray(by_age[..., : _BANDS * BAND_WIDTH].reshape(*by_age.shape[:-1], _BANDS, BAND_WIDTH).sum(axis=-1))


def _graduate_bands(deaths: Floats, lives: Floats) -> Floats:
    """q(year, band); NaN for a band that is reached in too few years to show a trend."""
    raw = ratio(deaths, lives, 1.0)
    log_q = np.log(np.where(deaths >= _AMPLE_DEATHS, raw, np.clip(raw, _FLOOR, _CEILING)))
    graduated = np.full(raw.shape, np.nan)
    for band, smoothness in enumerate(_BAND_SMOOTHNESS):
        if np.count_nonzero(lives[:, band]) >= max(3, len(lives) // 5):
            graduated[:, band] = np.exp(whittaker(log_q[:, band], lives[:, band], 2, smoothness))
    return graduated


def _smooth_steps(band_q: Floats, lives: Floats) -> Floats:
    steps = np.zeros(lives.shape)
    steps[:, : _BANDS * BAND_WIDTH] = np.nan_to_num(1 - band_q[1:] / band_q[:-1]).repeat(BAND_WIDTH, axis=1)
    weights = lives.copy()
    weights[:, -1] = lives.sum() / 500  # pins the oldest age near no improvement
    return whittaker(steps, weights, (2, 3), (300.0, 300.0))
