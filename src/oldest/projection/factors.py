"""What every fitted scale gives: the factor on m after each term, by formula, as a best estimate and in each path."""

from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from oldest.errors import OldestError
from oldest.numerics.arrays import Floats


def improvement_factor(scale: xr.Dataset, term: Any, confidence: Any = 0.5) -> xr.DataArray:
    """What a central rate is multiplied by after `term` years; or, the power to which a survival chance is raised.

    The true factor is below it with probability `confidence`. `scale` has `w` and `v`, or `z`, `u1` and `u2`.
    A list of terms or of confidences becomes a dimension.
    """
    years, level = _along(term, "term"), _along(confidence, "confidence")
    if not (np.isfinite(years) & (years >= 0)).all():
        raise OldestError(f"must be 0 or more years, not {term}", where="term")
    if not ((level > 0) & (level < 1)).all():
        raise OldestError(f"must be between 0 and 1, such as 0.975, not {confidence}", where="confidence")
    if "z" in scale:
        trend, variance = scale["z"], scale["u1"] * (years > 0) + scale["u2"] * years
    elif "w" in scale:
        trend, variance = scale["w"], scale["v"] * years
    else:
        raise OldestError("the scale has neither w and v, nor z, u1 and u2")
    deviations = level.copy(data=np.vectorize(NormalDist().inv_cdf)(level.to_numpy()))
    factor: xr.DataArray = xr.apply_ufunc(np.exp, trend * years + deviations * variance**0.5, keep_attrs=False)
    return factor.rename("factor").assign_attrs(long_name="factor on the central rate m")


def best_log_factors(scale: xr.Dataset, terms: int) -> Floats:
    """Over (term, age) for terms 0 to `terms`, from one sex's part of a scale."""
    near = scale.isel(term=slice(terms + 1))
    if "coefficients" in scale:
        return np.asarray(
            near["term_basis"].to_numpy() @ near["coefficients"].to_numpy() @ near["age_basis"].to_numpy()
        )
    return np.asarray(np.outer(near["index_change"], near["response"]) + _adjustment(near))


def path_log_factors(scale: xr.Dataset, terms: int, paths: slice = slice(None)) -> Floats:
    """The same over (path, term, age)."""
    near = scale.isel(term=slice(terms + 1), path=paths)
    if "coefficients" in scale:
        coefficients = near["coefficient_paths"].to_numpy()
        return np.asarray(near["term_basis"].to_numpy() @ coefficients @ near["age_basis"].to_numpy())
    logs = near["index_paths"].to_numpy()[:, :, None] * near["response_paths"].to_numpy()[:, None, :]
    if "offset_paths" in scale:
        logs[:, 1:] += near["offset_paths"].to_numpy()[:, None, :]
    return np.asarray(logs + _adjustment(near))


def factor_quantiles(scale: xr.Dataset, terms: int, probabilities: list[float]) -> Floats:
    """Of the factor itself, over (probability, term, age). A few ages at a time, to bound the memory."""
    parts = [scale.isel(age=slice(first, first + 10)) for first in range(0, scale.sizes["age"], 10)]
    logs = [np.quantile(path_log_factors(part, terms), probabilities, axis=0) for part in parts]
    return np.asarray(np.exp(np.concatenate(logs, axis=-1).astype(float)))


def bounds(interval: float) -> list[float]:
    return [round((1 - interval) / 2, 6), round((1 + interval) / 2, 6)]


def with_limits(table: xr.Dataset) -> xr.Dataset:
    """With `name_lower` and `name_upper` for each value that has quantiles."""
    limits = {}
    for name in (str(each).removesuffix("_quantile") for each in table.data_vars if str(each).endswith("_quantile")):
        for end, probability in zip(("lower", "upper"), bounds(table.attrs["interval"]), strict=True):
            limit = table[f"{name}_quantile"].sel(probability=probability, drop=True)
            limits[f"{name}_{end}"] = limit.assign_attrs(long_name=f"{name}: {probability:.2%} of paths are below it")
    return table.assign(limits)


def _along(values: Any, name: str) -> xr.DataArray:
    array = np.asarray(values, dtype=float)
    return xr.DataArray(array, coords={name: np.asarray(values)}, dims=[name] * array.ndim)


def _adjustment(scale: xr.Dataset) -> Floats:
    return scale["adjustment"].to_numpy() if "adjustment" in scale else np.zeros(1, dtype="f4")
