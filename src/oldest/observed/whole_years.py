"""Which years and ages a life table can have, and why it lacks the others."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, spans, warnings_of
from oldest.deaths.completeness import require_years, usable_years
from oldest.errors import OldestError
from oldest.mortality_model.constants import YEARS
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import runs
from oldest.observed.old_ages import FITTED_FROM, LAST_NEEDED

Years = tuple[int, int] | None

_LEAST_RATE, _LEAST_INFANT_RATE, _MANY = 0.00005, 0.001, 15  # floors on real rates; deaths too many for chance


def years_of_deaths(
    triangles: xr.Dataset, years: Years, official: xr.Dataset | None = None, inferred: xr.Dataset | None = None
) -> xr.Dataset:
    """The deaths of `years`, or by default of the last unbroken run. A fault in other years then causes no error."""
    warnings = []
    if years is None:
        usable = usable_years(triangles)
        if inferred is not None:
            usable = usable[usable <= int(inferred["model_year"][-1])]
        run = runs(usable)[-1] if len(usable) else triangles["year"].to_numpy()
        needed = run[0] if official is None else min(int(official["year"][0]), run[-1] - YEARS)
        years = int(max(run[0], needed)), int(run[-1])
        if len(usable) and usable[0] < run[0] == years[0]:
            text = f"There are no usable deaths for {run[0] - 1}, so the life tables start in {run[0]}."
            warnings.append(note("years_left_out", f"{text} `years` can choose earlier ones."))
    require_years(triangles, *years)
    own = triangles.sel(year=slice(*years))
    return own.assign_attrs(
        {key: each for key, each in attributes(own.attrs, warnings=warnings).items() if key != "ledger"}
    )


def whole_years(both: xr.Dataset, years: Years, youngest: int, *, from_counts: bool) -> xr.Dataset:
    """The last years that are whole and run unbroken. A year is whole if it has every age from the first to 84.

    `youngest` is the first age of the deaths as they were given.
    """
    both = both.sel(year=slice(*years)) if years else both
    first = _first_age(both, years)
    both, warnings = both.sel(age=slice(first, None)), _on_the_first_age(first, youngest)
    start, end = years or both["year"].to_numpy()[[0, -1]]
    lacking = _lacking(both).reindex(year=np.arange(start, end + 1), age=range(first, LAST_NEEDED + 1), fill_value=True)
    is_broken = lacking.to_dataarray().any(["variable", "age"]).to_numpy()
    whole, broken = (lacking["year"].to_numpy()[each] for each in (~is_broken, is_broken))
    if len(broken):
        last = lacking.sel(year=broken[-1])
        why = " and ".join(
            f"the {name} at ages {spans(last['age'][each])}" for name, each in last.items() if each.any()
        )
        advice = _advice(both, bool(last["deaths"].any()), from_counts=from_counts and bool(last["lives"].any()))
        if not len(whole):
            remedy = f"A life table needs single ages to {LAST_NEEDED}. {advice}".strip()
            raise OldestError(
                f"have no year that is whole: {broken[-1]} lacks {why}", where=source_of(both), remedy=remedy
            )
        run = runs(whole)[-1]
        advice += " `years` can choose earlier ones." * bool(whole[0] < run[0])
        text = (
            f"There is no life table for {spans(np.setdiff1d(lacking['year'], run))}, since {broken[-1]} lacks {why}."
        )
        # The warning is serious if the last table is out of date although the user has later deaths.
        level = serious if broken[-1] > run[-1] and last["deaths"].any() else note
        both = both.sel(year=run)
        warnings.append(level("years_left_out", " ".join([text, *advice.split()])))
    return both.assign_attrs(attributes(both.attrs, warnings=warnings))


def _first_age(both: xr.Dataset, years: Years) -> int:
    known = (both["deaths"] + both["exposure"]).notnull().all("sex").sel(age=slice(FITTED_FROM)).any("year")
    if not known.any():
        cause = f"have no single age up to {FITTED_FROM} in common{f' in {years[0]}-{years[1]}' if years else ''}"
        remedy = "A life table needs deaths and lives by single age and sex."
        raise OldestError(
            cause, where=source_of(both), remedy=f"{remedy} {_advice(both, True, from_counts=False)}".strip()
        )
    return int(known.idxmax("age"))


def _on_the_first_age(first: int, youngest: int) -> list[Notice]:
    if first > youngest:
        text = (
            f"The life table starts at age {first}, though the deaths start at {youngest}: no year has both the deaths "
            "and the lives by single age below that."
        )
        return [serious("later_first_age", text)]
    return [
        note("later_first_age", f"The life table starts at age {first}, as the deaths do, and not at birth.")
    ] * bool(first)


def _lacking(both: xr.Dataset) -> xr.Dataset:
    """Where deaths or lives are missing, by year and age.

    If a file's ages start later in some years, it has zero deaths below them.
    """
    least = both["exposure"] * (_LEAST_RATE + _LEAST_INFANT_RATE * (both["age"] == 0))
    absent = (both["deaths"].cumsum("age") == 0) & (least.cumsum("age") > _MANY)
    return xr.Dataset({"deaths": both["deaths"].isnull() | absent, "lives": both["exposure"].isnull()}).any("sex")


def _advice(both: xr.Dataset, lacks_deaths: bool, *, from_counts: bool) -> str:
    unread = [each for each in warnings_of(both) if each.kind == "cells_not_given"] * lacks_deaths
    counts = ["Counts must be for the middle of a year, or for both its start and its end."] * from_counts
    return " ".join([*unread, *counts])
