"""What every fitted scale gives: the factor on m after each term, by formula, as a best estimate and in each path."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.fitted_paths import best_log_factors, path_log_factors
from oldest.basis.model_paths import by_calendar_year, rate_paths
from oldest.errors import OldestError
from oldest.numerics.arrays import Floats
from oldest.settings.scales import PATH_YEARS


def improvement_factor(scale: xr.Dataset, term: Any, confidence: Any = 0.5) -> xr.DataArray:
    """Give the factor by which a scale multiplies the central rate after some years.

    It is also the power to which the chance of survival is raised. Lee-Carter's scales give it by their formula. Our
    scale gives quantiles of its paths, and its best estimate for a confidence of 0.5.

    Parameters
    ----------
    scale : xarray.Dataset
        From `estimate_scale` or `relate_insured`, or a projection's `scale.nc`.
    term : float or list of float
        The number of years. A list adds a dimension.
    confidence : float or list of float, default 0.5
        The probability that the true factor is below the one given. A list adds a dimension.

    Returns
    -------
    xarray.DataArray
        The factor by sex and age.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> scale = oldest.estimate_scale(model, oldest.bootstrap_projection(model, 20))
    >>> round(float(oldest.improvement_factor(scale, term=20).sel(sex="male", age=70)), 2)
    0.67
    """
    years, level = _along(term, "term"), _along(confidence, "confidence")
    if not (np.isfinite(years) & (years >= 0)).all():
        raise OldestError(f"must be 0 or more years, not {term}", where="term")
    if not ((level > 0) & (level < 1)).all():
        raise OldestError(f"must be between 0 and 1, such as 0.975, not {confidence}", where="confidence")
    if by_calendar_year(scale):
        return _from_paths(scale, years, level)
    if "z" in scale:
        trend, variance = scale["z"], scale["u1"] * (years > 0) + scale["u2"] * years
    elif "w" in scale:
        trend, variance = scale["w"], scale["v"] * years
    else:
        raise OldestError("the scale has neither w and v, nor z, u1 and u2")
    if "trend_change" in scale:
        variance = variance + (scale["trend_change"] * years) ** 2
    deviations = level.copy(data=np.vectorize(NormalDist().inv_cdf)(level.to_numpy()))
    factor: xr.DataArray = xr.apply_ufunc(np.exp, trend * years + deviations * variance**0.5, keep_attrs=False)
    return factor.rename("factor").assign_attrs(long_name="factor on the central rate m")


def path_rates(scale: xr.Dataset, terms: int) -> Floats:
    """The central rates whose quantiles are exported, over (path, term, age) for terms from 1."""
    if "base_paths" in scale:
        return rate_paths(scale, terms)
    return np.asarray(scale["base"].to_numpy() * np.exp(np.minimum(path_log_factors(scale, terms)[:, 1:], 50)))


def factor_quantiles(scale: xr.Dataset, terms: int, probabilities: list[float]) -> Floats:
    """Quantiles of the factor, by (probability, term, age). They are found a few ages at a time, to save memory."""
    return np.asarray(np.exp(_quantiles(path_log_factors, scale, terms, probabilities)))


def rate_quantiles(scale: xr.Dataset, terms: int, probabilities: list[float]) -> Floats:
    """Quantiles of the central rate, by (probability, term, age), for terms from 1."""
    return _quantiles(path_rates, scale, terms, probabilities)


def bounds(interval: float) -> list[float]:
    return [round((1 - interval) / 2, 6), round((1 + interval) / 2, 6)]


def with_limits(table: xr.Dataset) -> xr.Dataset:
    """The table, with `name_lower` and `name_upper` for each value that has quantiles."""
    limits = {}
    for name in (str(each).removesuffix("_quantile") for each in table.data_vars if str(each).endswith("_quantile")):
        for end, probability in zip(("lower", "upper"), bounds(table.attrs["interval"]), strict=True):
            limit = table[f"{name}_quantile"].sel(probability=probability, drop=True)
            limits[f"{name}_{end}"] = limit.assign_attrs(long_name=f"{name}: {probability:.2%} of paths are below it")
    return table.assign(limits)


def _along(values: Any, name: str) -> xr.DataArray:
    array = np.asarray(values, dtype=float)
    return xr.DataArray(array, coords={name: np.asarray(values)}, dims=[name] * array.ndim)


def _quantiles(
    paths: Callable[[xr.Dataset, int], Floats], scale: xr.Dataset, terms: int, probabilities: list[float]
) -> Floats:
    parts = [scale.isel(age=slice(first, first + 10)) for first in range(0, scale.sizes["age"], 10)]
    found = [np.quantile(paths(part, terms), probabilities, axis=0) for part in parts]
    return np.concatenate(found, axis=-1).astype(float)


def _from_paths(scale: xr.Dataset, years: xr.DataArray, level: xr.DataArray) -> xr.DataArray:
    if ((years % 1 != 0) | (years > PATH_YEARS)).any():
        raise OldestError(f"must be whole years up to {PATH_YEARS}, for a scale by calendar year", where="term")
    if "sex" in scale.dims:
        return xr.concat([_from_paths(scale.sel(sex=sex), years, level) for sex in scale["sex"].to_numpy()], "sex")
    if "age" not in scale.dims:
        raise OldestError(
            "the scale has no dimension `age`", remedy="Choose the age from the factors, or as a list: [90]."
        )
    terms, levels = int(years.max()), np.unique(level)
    factors = factor_quantiles(scale, terms, levels.tolist())
    factors[levels == 0.5] = np.exp(best_log_factors(scale, terms))
    coords = {"sex": scale["sex"].item(), "age": scale["age"].to_numpy()}
    every = xr.DataArray(
        factors, coords, ("level", "years", "age"), "factor", {"long_name": "factor on the central rate m"}
    )
    return every.isel(level=level.copy(data=np.searchsorted(levels, level)), years=years.astype(int))
