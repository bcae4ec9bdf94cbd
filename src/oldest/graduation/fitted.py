"""What a fitted law and a fitted smoother have in common: the cells going in, and the dataset coming out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, variable
from oldest.errors import OldestError
from oldest.experience.bands import band_of
from oldest.graduation.likelihood import SOUND, Deaths
from oldest.graduation.statistics import goodness_of_fit
from oldest.notices import serious
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.hazard import q_from_hazard
from oldest.settings.schemes.fitting import FitSettings

# The exact age at which a row's year of age starts, less the row's label.
AGE_OFFSETS = {"last_birthday": 0.0, "nearest_birthday": -0.5, "next_birthday": -1.0}

AGES_PER_PARAMETER = 2  # the fewest ages that a fit needs for each parameter

UNIT = "amount_unit"  # of cells by amounts: the mean squared pension over the mean pension

_BY_AMOUNTS = ["death_amounts", "exposure_amounts", UNIT]
_NORMAL_975 = 1.959963984540054
_STATISTICS = {
    "model": "the law or smoother",
    "family": "the distribution of deaths",
    "status": "sound, boundary or failed",
    "reason": "why the fit is not sound",
    "parameters": "number of parameters, or effective degrees of freedom",
    "cells": "number of cells with exposure",
    "log_likelihood": "log-likelihood, with its constant",
    "aic": "Akaike's information criterion",
    "bic": "Bayesian information criterion",
    "deviance": "sum of squared deviance residuals",
    "dispersion": "deviance per degree of freedom",
    "scale": "factor on the variances: for quasi-Poisson, chi-square per degree of freedom",
    "actual_to_expected": "all deaths over all expected",
    "chi_square": "Pearson's statistic, with ages pooled where few deaths are expected",
    "degrees_of_freedom": "degrees of freedom of the chi-square test",
    "chi_square_p": "p-value of the chi-square test",
    "positive": "number of positive deviations",
    "negative": "number of negative deviations",
    "signs_p": "p-value of the signs test, one-sided for the rarer sign",
    "runs": "number of runs of one sign",
    "runs_p": "p-value of the runs test",
}
STATISTICS = tuple(_STATISTICS)


@dataclass(frozen=True)
class Rates:
    """A model's rates, in the shape of the cells."""

    m: Floats
    hazard: Floats  # integrated from each exact age to the next
    log_error: Floats  # standard error of the log of that hazard, before any scale


def checked_cells(experience: xr.Dataset) -> xr.Dataset:
    """Deaths and exposure as floats, with age as the last dimension and in order."""

    def refusal(cause: str, remedy: str = "") -> OldestError:
        return OldestError(cause, where=source_of(experience), remedy=remedy)

    names = ["deaths", "exposure"]
    if any(name not in experience or "age" not in experience[name].indexes for name in names):
        raise refusal("an experience needs `deaths` and central `exposure`, with the coordinate `age`")
    if str(experience["exposure"].attrs.get("long_name", "")).startswith("initial"):
        raise refusal("the exposure is initial, not central", "Convert a population's with `population_experience`.")
    if set(experience["deaths"].dims) != set(experience["exposure"].dims) or not experience.indexes["age"].is_unique:
        raise refusal("deaths and exposure need the same dimensions, and each age only once")
    cells = (
        experience[names + _BY_AMOUNTS * (UNIT in experience)]
        .sortby("age")
        .transpose(*(d for d in experience["deaths"].dims if d != "age"), "age")
    )
    deaths, exposure = (cells[name].to_numpy().astype(float) for name in names)
    if not (np.isfinite(deaths + exposure).all() and (deaths >= 0).all() and (exposure >= 0).all()):
        raise refusal("deaths and exposure must be finite and not negative", "Write 0 for both where there are none.")
    if (deaths[exposure == 0] > 0).any():
        raise refusal("there are deaths at an age with no exposure")
    if not deaths.any():
        raise refusal("there are no deaths to graduate")
    return cells.astype(float)


def band_starts(cells: xr.Dataset) -> Ints:
    """The places along age at which a band starts. An age that is in no band counts as a band by itself."""
    return np.flatnonzero(np.diff(band_of(cells["age"].to_numpy(), cells.attrs), prepend=-1))


def _by_amounts(cells: xr.Dataset, m: Floats, counts: Floats, parameters: float) -> tuple[dict[str, float], float]:
    """The tests of fit on amounts in each cell's UNIT, and the ratio of their variance to that of the `counts`."""
    died, exposed, unit = (cells[name].to_numpy() for name in _BY_AMOUNTS)
    by_age = ratio([died, np.where(exposed > 0, m, 0.0) * exposed], unit, 0.0)
    actual, expected = (np.add.reduceat(each, band_starts(cells), -1).reshape(-1, counts.shape[-1]) for each in by_age)
    spread = ratio(counts.ravel() ** 2, expected.ravel(), 0.0).sum() / counts.sum()
    return goodness_of_fit(actual, expected, None, parameters), float(spread)


def fitted(
    cells: xr.Dataset,
    model: str,
    settings: FitSettings,
    rates: Rates,
    parameters: float,
    *,
    size: float = np.inf,
    status: str = SOUND,
    reason: str = "",
    errors_scaled: bool = False,
) -> xr.Dataset:
    """The rates with their intervals, residuals and statistics.

    If `errors_scaled`, the rates' errors already allow for overdispersion.
    """
    actual, exposure = cells["deaths"].to_numpy(), cells["exposure"].to_numpy()
    by_age, starts = np.where(exposure > 0, rates.m, 0.0) * exposure, band_starts(cells)
    # The statistics are those of the bands.
    actual, exposed, expected = (np.add.reduceat(each, starts, axis=-1) for each in (actual, exposure, by_age))
    used = exposed > 0
    deaths, residuals = Deaths(actual[used], exposed[used], size), np.full(actual.shape, np.nan)
    values: dict[str, Any] = dict.fromkeys(_STATISTICS, np.nan)
    count = int(used.sum())
    if (expected[used] > 0).all():
        residuals[used] = deaths.residuals(expected[used])
        likelihood, deviance = deaths.log_likelihood(expected[used]), float(np.nansum(residuals**2))
        shaped = [each.reshape(-1, actual.shape[-1]) for each in (actual, expected, deaths.variance(expected))]
        values |= goodness_of_fit(shaped[0], shaped[1], shaped[2], parameters) | {
            "log_likelihood": likelihood,
            "aic": 2 * parameters - 2 * likelihood,
            "bic": np.log(count) * parameters - 2 * likelihood,
            "deviance": deviance,
            "dispersion": float(ratio(deviance, count - parameters)),
            "actual_to_expected": actual.sum() / expected.sum(),
        }
    quasi = settings.family == "quasi_poisson"
    scale = float(ratio(values["chi_square"], values["degrees_of_freedom"])) if quasi else 1.0
    if status == SOUND and not scale > 0:
        status, reason = "failed", "there are too few deaths to estimate the dispersion"
    spread = 1.0
    if UNIT in cells and settings.family != "negative_binomial" and np.isfinite(values["chi_square"]):
        tests, spread = _by_amounts(cells, rates.m, expected, parameters)
        values |= tests
    values |= {"model": model, "family": settings.family, "status": status, "reason": reason, "scale": scale}
    values |= {"parameters": parameters, "cells": count}

    dims, error = tuple(cells["deaths"].dims), rates.log_error * np.sqrt(1 if errors_scaled else scale)
    width = np.exp(np.minimum(_NORMAL_975 * error, 50))
    if len(starts) < exposure.shape[-1]:  # each age shows its band's residual, and its share of the band's deaths
        band = np.searchsorted(starts, np.arange(exposure.shape[-1]), side="right") - 1
        actual, residuals = by_age * ratio(actual, expected, 0.0)[..., band], residuals[..., band]
        actual = np.where(np.isfinite(actual), actual, cells["deaths"].to_numpy())
    by_cell = {
        "deaths": (actual, "deaths"),
        "exposure": (exposure, "central exposure"),
        "expected": (by_age, "deaths that the graduation expects"),
        "residual": (residuals, "deviance residual"),
        "m": (rates.m, "central rate m, graduated"),
        "q": (q_from_hazard(rates.hazard), "q from the exact age, by the integrated hazard"),
        "q_lower": (q_from_hazard(rates.hazard / width), "lower end of the 95% interval for q"),
        "q_upper": (q_from_hazard(rates.hazard * width), "upper end of the 95% interval for q"),
    }
    warnings = [] if status == SOUND else [serious("unsound_fit", f"The fit of {model} is not sound: {reason}.")]
    return xr.Dataset(
        {name: (dims, each, {"long_name": meaning}) for name, (each, meaning) in by_cell.items()}
        | {name: variable("", values[name], meaning) for name, meaning in _STATISTICS.items()}
        | {"spread": variable("", 1.0 if quasi else spread, "factor by which unequal pensions raise the variance")},
        coords=cells.coords,
        attrs=attributes(cells.attrs, settings=settings.plain(), warnings=warnings),
    )
