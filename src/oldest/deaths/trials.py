"""Whether a remedy gives usable deaths, and how to describe what it gives."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oldest.datasets import warnings_of
from oldest.deaths.blemishes import is_fault
from oldest.deaths.completeness import check_complete, usable_years
from oldest.deaths.evidence import IN_DOUBT
from oldest.deaths.records import Records
from oldest.errors import OldestError
from oldest.reading.remedies import Outcome, WrongFiguresError, outcome_of
from oldest.settings.base import FIRST_AGE

_YEARS_AROUND = 5


def outcome(records: Records, triangles: xr.Dataset, needed: tuple[str, int] | None = None) -> Outcome:
    """What a trial gave. Raises any error that building a table would raise.

    The years checked are the latest, or those around the sex and year `needed`.
    """
    if needed in records.unusable:
        raise records.unusable[needed]
    old, years = triangles["deaths"].sel(age=slice(FIRST_AGE, None)), usable_years(triangles)
    if not len(years) or not old.sum():
        raise OldestError(f"has no year with deaths at {FIRST_AGE}+ for each sex", where=triangles.attrs["source"])
    try:
        warnings = check_complete(triangles.sel(year=years))
    except OldestError as error:
        # A hole in other years can be left out of the table.
        near = np.abs(years - (needed[1] if needed else years[-1])) <= _YEARS_AROUND
        if error.options or not near.any():
            raise
        warnings = check_complete(triangles.sel(year=years[near]))
    doubts = [each for each in (*warnings_of(triangles), *warnings) if each.level == "serious"]
    for each in doubts:
        if each.kind == IN_DOUBT:
            raise WrongFiguresError(each)
    by_sex = old.sum(["year", "age", "triangle"]).to_numpy()
    found = outcome_of(triangles["sex"].to_numpy(), **{"years": len(years), f"deaths_at_{FIRST_AGE}+": by_sex.sum()})
    more_women = by_sex[0] - by_sex[-1] > 3 * np.sqrt(by_sex.sum())
    whole = (records.rows["deaths"] % 1 == 0).mean() > 0.9
    return replace(
        found,
        gives=found.gives + ", with a serious warning" * bool(doubts),
        merit=(len(years), -len(doubts), np.sign(records.support), more_women, whole),
        pending=next((error for error in records.unusable.values() if error.options and is_fault(error)), None),
    )
