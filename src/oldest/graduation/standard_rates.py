"""What a standard table expects of each row of experience, and how credible the experience is against it."""

import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from oldest import limits
from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.experience.bands import band_of
from oldest.experience.pension_bands import DISPERSION
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.hazard import hazard_from_q
from oldest.settings.base import SEXES
from oldest.settings.schemes.fitting import Credibility

_COMPLETE = 105  # a table that reaches this age, or closes, keeps its last rate for any who are older


def hazard_grid(standard: xr.Dataset, offset: float = 0.0) -> xr.DataArray:
    """The hazard over the year from each exact age plus `offset`, by sex, perhaps year, and every age to the limit."""
    q = standard["q"].reindex(sex=list(SEXES), age=np.arange(limits.OLDEST_AGE + 1)).transpose("sex", ..., "age")
    hazard = hazard_from_q(q.to_numpy())
    for row in np.ndindex(hazard.shape[:-1]):
        own = hazard[row]
        if len(known := np.flatnonzero(np.isfinite(own))) and (known[-1] >= _COMPLETE or np.isinf(own).any()):
            own[known[-1] :] = own[known[-1]]
    if offset:
        younger = np.concatenate([hazard[..., :1] * np.nan, hazard[..., :-1]], axis=-1)
        hazard = hazard ** (1 + offset) * younger**-offset
    return q.copy(data=np.where(np.isfinite(hazard) & (hazard > 0), hazard, np.nan))


def standard_hazard(rows: pd.DataFrame, standard: xr.Dataset, offset: float = 0.0) -> Floats:
    """The standard's hazard for each row, or NaN where the standard has no rate."""
    if "sex" not in rows:
        remedy = "Give `sex: female` or `sex: male` beside its `path`."
        raise OldestError("does not give the sex", where=rows.attrs.get("source", ""), remedy=remedy)
    grid = hazard_grid(standard, offset)
    places = [(rows["sex"] == SEXES[1]).to_numpy(int), rows["age"].to_numpy()]
    if "year" in grid.dims:
        years = rows["year"].to_numpy() if "year" in rows else np.full(len(rows), int(grid["year"][0]))
        found = grid.indexes["year"].get_indexer(years)
        if (found < 0).any() or ("year" not in rows and grid.sizes["year"] > 1):
            cause = f"is for the years {spans(grid['year'])}, which are not those of the experience"
            raise OldestError(cause, where=source_of(standard), remedy="Give those years to `read_standard`.")
        places.insert(1, found)
    return np.asarray(grid.to_numpy()[tuple(places)])


def amounts_dispersion(rows: pd.DataFrame) -> Floats:
    """Each row's mean squared amount over its squared mean: how many times more variable deaths are by amounts.

    Member records give it exactly. In grouped rows it is estimated, from how the mean amount of the deaths varies.
    """
    if DISPERSION in rows:
        return np.asarray(rows[DISPERSION])
    if "amounts_dispersion" in rows.attrs:
        known = pd.DataFrame(json.loads(rows.attrs["amounts_dispersion"]))
        keys = [name for name in known if name]
        if set(keys) <= set(rows):
            return np.asarray(rows[keys].merge(known, how="left", on=keys)[""].fillna(1.0).to_numpy())
    measures = ["deaths", "death_amounts", "central_exposure", "central_exposure_amounts"]
    keys = [name for name in rows if name in ("sex", "year") or not pd.api.types.is_numeric_dtype(rows[name])]
    cells = rows.groupby([band_of(rows["age"].to_numpy(), rows.attrs), *keys])[measures].sum()
    cells = cells[(cells["deaths"] > 0) & (cells["central_exposure_amounts"] > 0)]
    counted = cells["death_amounts"] * cells["central_exposure"] / cells["central_exposure_amounts"]
    relative = ratio(counted, cells["deaths"] * ratio(counted.sum(), cells["deaths"].sum()))
    spread = ratio((cells["deaths"] * (relative - 1) ** 2).sum(), len(cells) - 1, 0.0)
    return np.full(len(rows), 1 + float(spread))


def expectations(rows: pd.DataFrame, hazard: Floats, basis: str) -> pd.DataFrame:
    """Each row's `actual` and `expected` by "lives" or "amounts", and the `variance` of the actual on the standard."""
    if basis == "lives":
        actual, expected = rows["deaths"], rows["central_exposure"] * hazard
        variance = expected
    else:
        actual, expected = rows["death_amounts"], rows["central_exposure_amounts"] * hazard
        variance = expected * ratio(rows["central_exposure_amounts"], rows["central_exposure"], 0.0)
        variance = variance * amounts_dispersion(rows)
    counts = {"deaths": rows["deaths"], "expected_deaths": rows["central_exposure"] * hazard}
    return pd.DataFrame(counts | {"actual": actual, "expected": expected, "variance": variance})


def deaths_needed(sums: pd.DataFrame | xr.Dataset, settings: Credibility) -> Floats:
    """The deaths needed for full credibility, from sums of `expectations`. By amounts, unequal pensions need more."""
    by_lives = (NormalDist().inv_cdf((1 + settings.probability) / 2) / settings.tolerance) ** 2
    return by_lives * ratio(sums["expected_deaths"] * sums["variance"], sums["expected"] ** 2)


def credibility(deaths: ArrayLike, needed: ArrayLike) -> Floats:
    return np.asarray(np.minimum(np.sqrt(ratio(deaths, needed, 0.0)), 1))
