"""Which official counts the model is given."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, variable
from oldest.deaths.official import HMD_STATISTIC, REBUILT_FROM, as_counted
from oldest.mortality_model.count_errors import Counts
from oldest.numerics.arrays import Floats, Ints

_POOLED_FROM, NO_LIMIT = 105, 999
# A statistical office makes each estimate from the one before, so counts of nearby years add little information.
_LEAST_GAP, _GAP_GROWTH = 0.9, 0.2
_STORED = {
    "sex": "sex of an official count that the model was given",
    "date": "its day, as a decimal year",
    "youngest": "its first age",
    "oldest": f"its last age, or {NO_LIMIT} for an open group",
    "lives": "the lives counted",
}


def counts_to_model(official: xr.Dataset, sexes: tuple[str, ...], years: Ints, youngest: int) -> Counts:
    """Choose the counts to model: the last one, and earlier ones at ever wider intervals.

    They must be dated within the calendar `years`, or on the day after them.
    """
    given = as_counted(official).reindex(sex=list(sexes)).sel(age=slice(youngest, None)).transpose("sex", "year", "age")
    dates, ages = (given["year"] + given["when"]).to_numpy(), given["age"].to_numpy()
    singles, totals = given["population"].to_numpy(), given["at_or_above"].to_numpy()
    rows = [
        (sex, dates[year], *group)
        for year in np.flatnonzero((dates >= years[0]) & (dates <= years[-1] + 1))
        for sex in range(len(sexes))
        for group in _groups(ages, singles[sex, year], totals[sex, year])
    ]
    sex, date, first, last, lives = np.array(rows, dtype=float).reshape(-1, 5).T
    counts = Counts(sex.astype(int), date, first.astype(int), last.astype(int), lives)
    if official.attrs.get("layout") == HMD_STATISTIC:
        counts = counts.where(counts.oldest < REBUILT_FROM)
    kept: list[float] = []
    for date in np.unique(counts.date)[::-1]:
        if not kept or kept[-1] - date >= _LEAST_GAP + _GAP_GROWTH * (kept[0] - kept[-1]):
            kept.append(date)
    return counts.where(np.isin(counts.date, kept))


def counts_to_store(counts: Counts, sexes: tuple[str, ...]) -> dict[str, Variable]:
    values = vars(counts) | {"sex": np.array(sexes)[counts.sex]}
    return {f"model_count_{name}": variable("model_count", values[name], text) for name, text in _STORED.items()}


def stored_counts(exposure: xr.Dataset) -> Counts | None:
    if "model_count_lives" not in exposure:
        return None
    stored = {name: exposure[f"model_count_{name}"].to_numpy() for name in _STORED}
    # Sexes are matched by name, since the exposure may have been cut to one sex.
    places = (stored["sex"][:, None] == exposure["sex"].to_numpy()).astype(int)
    return Counts(**stored | {"sex": places.argmax(axis=1)}).where(places.any(axis=1))


def _groups(ages: Ints, singles: Floats, totals: Floats) -> list[tuple[int, int, float]]:
    """One date's counts in the narrowest age groups available, as (first age, last age, lives)."""
    known = np.flatnonzero(~np.isnan(totals))
    known = known[: np.searchsorted(ages[known], _POOLED_FROM) + 1]
    below = np.flatnonzero(~np.isnan(singles) & (ages < (ages[known[0]] if len(known) else _POOLED_FROM)))
    ends, lives = np.append(ages[known[1:]] - 1, NO_LIMIT), -np.diff(totals[known], append=0)
    return [(ages[at], ages[at], singles[at]) for at in below] + list(
        zip(ages[known], ends, np.maximum(lives, 0), strict=False)
    )
