"""The cells of a history that a model may use."""

import numpy as np
import xarray as xr

from oldest.datasets import source_of
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats

YEARS_TO_TELL = 2  # the ordinary years needed after a shock to show whether it was temporary


def require_layout(experience: xr.Dataset) -> None:
    for name in ("deaths", "exposure"):
        if not isinstance(experience, xr.Dataset) or name not in experience:
            raise OldestError(f"the experience has no `{name}`", remedy="Give a Dataset of `deaths` and `exposure`.")
        if set(experience[name].dims) - {"sex"} != {"age", "year"}:
            raise OldestError(f"`{name}` is over {experience[name].dims}, and must be over age and year")
    if str(experience["exposure"].attrs.get("long_name", "")).startswith("initial"):
        raise OldestError(
            "the exposure is initial, and a projection needs central exposure",
            remedy="For inferred exposure, use `central_exposure(exposure, triangles)`.",
        )
    for name in ("age", "year"):
        if name not in experience.indexes or not experience.indexes[name].is_unique:
            raise OldestError(f"the experience needs a coordinate `{name}`, with each value once")


def checked_cells(experience: xr.Dataset, whose: str) -> tuple[Floats, Floats, list[Notice]]:
    """One sex's usable deaths and exposure, by (age, year)."""
    given = {
        name: experience[name].transpose("age", "year").to_numpy().astype(float) for name in ("deaths", "exposure")
    }
    for name, values in given.items():
        for age, year in np.argwhere((values < 0) | np.isinf(values))[:1]:
            raise OldestError(
                f"the {whose}{name} at age {experience['age'][age].item()} in {experience['year'][year].item()} "
                f"cannot be {values[age, year]:g}",
                where=source_of(experience),
                remedy="Give 0 or more, or NaN if it is not known.",
            )
    deaths, exposure = usable_cells(given["deaths"], given["exposure"])
    lost = np.nansum(given["deaths"][exposure == 0])
    return (
        deaths,
        exposure,
        [note("cells_left_out", f"{lost:,.1f} {whose}deaths in cells without exposure were left out.")] if lost else [],
    )


def usable_cells(deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The deaths and exposure, with zeros in both wherever either is missing or nobody was exposed."""
    used = np.isfinite(deaths) & (exposure > 0)
    return np.where(used, deaths, 0.0), np.where(used, exposure, 0.0)


def without_pandemic(history: xr.Dataset, pandemic: tuple[int, int] | None) -> xr.Dataset:
    """The history, with NaN for the deaths of the pandemic's years."""
    if pandemic is None:
        return history
    return history.assign(deaths=history["deaths"].where(~in_pandemic(history, pandemic)))


def in_pandemic(dataset: xr.Dataset, pandemic: tuple[int, int] | None) -> xr.DataArray:
    first, last = pandemic or (1, 0)
    return (dataset["year"] >= first) & (dataset["year"] <= last)
