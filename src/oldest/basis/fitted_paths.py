"""Reading any fitted scale: the log of its factor on m after each term, as a best estimate and in each path."""

import numpy as np
import xarray as xr

from oldest.basis.model_paths import best_logs, by_calendar_year, path_logs
from oldest.numerics.arrays import Floats


def best_log_factors(scale: xr.Dataset, terms: int) -> Floats:
    """The best estimate of the log factors, by (term, age) for terms 0 to `terms`, from one sex's part of a scale."""
    if by_calendar_year(scale):
        return np.asarray(best_logs(scale, terms) + _adjustment(scale, terms))
    near = scale.isel(term=slice(terms + 1))
    if "coefficients" in scale:
        return np.asarray(
            near["term_basis"].to_numpy() @ near["coefficients"].to_numpy() @ near["age_basis"].to_numpy()
        )
    return np.asarray(np.outer(near["index_change"], near["response"]) + _adjustment(scale, terms))


def path_log_factors(scale: xr.Dataset, terms: int, paths: slice = slice(None)) -> Floats:
    """The log factors in each path, by (path, term, age)."""
    if by_calendar_year(scale):
        return np.asarray(path_logs(scale, terms, paths) + _adjustment(scale, terms))
    near = scale.isel(term=slice(terms + 1), path=paths)
    if "coefficients" in scale:
        coefficients = near["coefficient_paths"].to_numpy()
        return np.asarray(near["term_basis"].to_numpy() @ coefficients @ near["age_basis"].to_numpy())
    logs = near["index_paths"].to_numpy()[:, :, None] * near["response_paths"].to_numpy()[:, None, :]
    if "offset_paths" in scale:
        logs[:, 1:] += near["offset_paths"].to_numpy()[:, None, :]
    if "turn_paths" in scale:
        logs += np.arange(logs.shape[1], dtype="f4")[:, None] * near["turn_paths"].to_numpy()[:, None, :]
    return np.asarray(logs + _adjustment(scale, terms))


def _adjustment(scale: xr.Dataset, terms: int) -> Floats:
    return scale["adjustment"].to_numpy()[: terms + 1] if "adjustment" in scale else np.zeros(1, dtype="f4")
