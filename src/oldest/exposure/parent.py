"""Checking and storing the parent of a population that is modelled within another."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, packed, settings_of, source_of, spans, unpacked, warnings_of
from oldest.errors import OldestError
from oldest.exposure.model_deaths import PARENT, from_store
from oldest.mortality_model.fit import Fit
from oldest.notices import Notice, serious
from oldest.settings.tables.exposure import FEWEST_MODEL_YEARS, MODEL_METHOD, ExposureSettings

_MEANING = "the exposure of the parent within which this population is modelled"


def with_parent(cohorts: xr.Dataset, parent: xr.Dataset, method: str) -> xr.Dataset:
    """The cohorts, carrying what the model needs of the parent's exposure."""
    if method != MODEL_METHOD:
        raise OldestError(f"needs the method {MODEL_METHOD}, not {method}", where="within")
    if not isinstance(parent, xr.Dataset) or "model_deaths" not in parent:
        remedy = f'Give what `infer_exposure(cohorts, "{MODEL_METHOD}")` returns for the parent.'
        raise OldestError("is not an exposure from the model", where="within", remedy=remedy)
    theirs, years = from_store(parent), cohorts["year"].to_numpy() + 1
    name = f"its parent, from {source_of(parent)},"
    if lacking := set(cohorts["sex"].to_numpy().tolist()) - set(theirs.sexes):
        raise OldestError(f"has {min(lacking)} deaths, and {name} has none", remedy="Give both the same sexes.")
    if years[-1] > theirs.years[-1] or len(np.intersect1d(years, theirs.years)) + 1 < FEWEST_MODEL_YEARS:
        raise OldestError(
            f"has deaths to {years[-1]}, and {name} is modelled in {spans(theirs.years)}",
            remedy=f"The parent must reach the same last year, and share at least {FEWEST_MODEL_YEARS} years. End both "
            "in the same year with `years`.",
        )
    return cohorts.assign({PARENT: packed(parent.drop_dims("draw", errors="ignore"), _MEANING)})


def parent_to_store(cohorts: xr.Dataset, fit: Fit) -> dict[str, Variable]:
    """The parent's exposure to store. It includes the parent's fit in this population's cells, to avoid refitting."""
    if fit.parent is None:
        return {}
    parent = unpacked(cohorts[PARENT])
    parent = parent.assign({"model_fit": fit.parent.stored(), **parent_to_store(parent, fit.parent)})
    return {PARENT: packed(parent, _MEANING)}


def on_the_parent(parent: xr.Dataset, settings: ExposureSettings) -> list[Notice]:
    """Warnings about the parent, since a fault in its data also affects a population that is modelled within it."""
    found = []
    if any(each.level == "serious" for each in warnings_of(parent)):
        text = f"The parent's exposure, from {source_of(parent)}, has serious warnings. They apply here too."
        found.append(serious("parent_in_doubt", text))
    if settings_of(parent).get("correct_ages", False) != settings.correct_ages:
        text = (
            "`correct_ages` is set for only one of this population and its parent. The ratio between them therefore "
            "compares corrected ages with recorded ones. Set it for both, or for neither."
        )
        found.append(serious("parent_in_doubt", text))
    return found
