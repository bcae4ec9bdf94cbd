"""Reading our scale: its factors as a best estimate and in each path, and the rates that they give.

Unlike Lee-Carter's, this scale is tied to calendar years. Its factors are relative to its attribute `base_year`, which
may be changed. Its paths diverge from `last_year`, the last year of the data.
"""

import numpy as np
import xarray as xr

from oldest.datasets import settings_of
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.seeds import generator

# These variables are shared by the sexes, or are needed to find the other sex's paths.
SHARED = [
    *(f"{part}_{what}" for part in ("period", "cohort", "shock") for what in ("paths", "shapes")),
    "room",
    "share",
    "fitted_age",
]


def by_calendar_year(scale: xr.Dataset) -> bool:
    return "period_paths" in scale


def years_of(scale: xr.Dataset) -> Ints:
    """The scale's years, from the first year of the data.

    An insured scale stores them under another name, since its own data have years too.
    """
    return np.asarray(scale[scale["log_factor"].dims[-2]])


def from_year(scale: xr.Dataset, year: int) -> xr.Dataset:
    """The scale with its factors relative to `year`, and so without rates of its own.

    Other kinds of scale are returned unchanged.
    """
    if not by_calendar_year(scale):
        return scale
    return scale.drop_vars(["base_paths", "stray"], errors="ignore").assign_attrs(base_year=year)


def fitted_ages(scale: xr.Dataset) -> xr.Dataset:
    """The scale without the ages at which improvement is graded and not fitted."""
    return scale.isel(age=(scale["fitted_age"] == scale["age"]).to_numpy()) if by_calendar_year(scale) else scale


def best_logs(scale: xr.Dataset, terms: int) -> Floats:
    """The best estimate of the log factors, by (term, age) for terms 0 to `terms`, from one sex's part of a scale."""
    return _population_best(scale, terms) * (scale["pace"].to_numpy() if "pace" in scale else 1)


def path_logs(scale: xr.Dataset, terms: int, paths: slice = slice(None)) -> Floats:
    """The log factors in each path, by (path, term, age), including yearly shocks."""
    scale = scale.isel(path=paths)
    steps = _places(scale, terms, scale.attrs["last_year"], scale.sizes["step"])
    sexes = scale["drawn_sex"].to_numpy().tolist()
    own = sexes.index(scale["sex"].item())
    errors = scale["period_paths"].to_numpy()[:, :, steps] @ scale["period_shapes"].to_numpy()
    born = scale.attrs["last_year"] - scale["fitted_age"].to_numpy() - int(scale["cohort"][0])
    for effects, shape in zip(
        np.moveaxis(scale["cohort_paths"].to_numpy(), -1, 0), scale["cohort_shapes"].to_numpy(), strict=True
    ):
        errors += (effects[:, :, born + steps[:, None]] - effects[:, :, None, born]) * shape
    logs = errors[own]
    if len(sexes) == 2:
        side = np.float32(0.5 if sexes[own] == "male" else -0.5)
        narrowing = (errors[1 - own] - errors[own]) * (2 * side)
        logs = logs + side * held_back(narrowing, scale["room"].to_numpy()[steps])
    logs -= logs[:, :1].copy()
    logs[:, 1:] += scale["shock_paths"].to_numpy()[own][:, steps[1:]] @ scale["shock_shapes"].to_numpy()
    logs *= scale["share"].to_numpy()
    logs += _population_best(scale, terms)
    if "pace_paths" in scale:
        logs *= scale["pace_paths"].to_numpy()[:, None]
        logs[:, 1:] += scale["offset_paths"].to_numpy()[:, None]
    return np.asarray(logs)


def rate_paths(scale: xr.Dataset, terms: int) -> Floats:
    """Equally likely m by (path, term, age), for terms from 1. They have every error but the Poisson error in deaths.

    They combine the factors' paths, the error in the base rates, and each cell's overdispersion.
    """
    logs = path_logs(scale, terms)[:, 1:] + scale["base_paths"].to_numpy()[:, None]
    seed, sex = settings_of(scale)["seed"], scale["sex"].item()
    for place, (age, overdispersion) in enumerate(zip(scale["age"].to_numpy(), scale["stray"].to_numpy(), strict=True)):
        # A stream for each age, so that a cell's draws do not depend on which others are asked for.
        random = generator(seed, f"stray {sex} {age}")
        logs[..., place] += overdispersion * random.standard_normal((terms, len(logs)), dtype=np.float32).T
    return np.asarray(np.exp(logs, out=logs) * scale["base"].to_numpy().astype("f4"))


def held_back(narrowing: Floats, room: Floats) -> Floats:
    """The part of a narrowing of the gap between the sexes that is undone, so that it stays within `room`.

    Nothing is undone up to half of `room`. Beyond that, the net narrowing approaches `room` smoothly.
    """
    beyond = np.maximum(narrowing - room / 2, 0)
    return np.asarray(beyond + room / 2 * np.expm1(-2 * beyond / room))


def _population_best(scale: xr.Dataset, terms: int) -> Floats:
    years = years_of(scale)
    logs = scale["log_factor"].to_numpy()[_places(scale, terms, int(years[0]), len(years))]
    return np.asarray(logs - logs[0])


def _places(scale: xr.Dataset, terms: int, first_year: int, count: int) -> Ints:
    return np.asarray(np.clip(scale.attrs["base_year"] - first_year + np.arange(terms + 1), 0, count - 1))
