"""Keeping only the deaths that were recorded at a single age."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oldest.datasets import attributes, ledger_in, source_of, spans
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.observed.old_ages import LAST_NEEDED

_MANY = 15  # a number of deaths or lives that chance could not explain
_SLIGHT = 0.001  # a smaller share of a year's deaths can be left out with no warning


def as_recorded(both: xr.Dataset, triangles: xr.Dataset) -> xr.Dataset:
    """Set deaths to NaN where the file gave none that can be read, or where they were spread from an open group."""
    both, on_gaps = _with_gaps(both, triangles)
    is_open, on_groups = _spread(both, triangles)
    attrs = attributes(both.attrs, warnings=[*on_gaps, *on_groups])
    return both.assign(deaths=both["deaths"].where(~is_open)).assign_attrs(attrs)


def _with_gaps(both: xr.Dataset, triangles: xr.Dataset) -> tuple[xr.Dataset, list[Notice]]:
    """Mark the gaps where the reader left rows out.

    A table of the oldest ages can do without the younger rows, but a life table cannot.
    """
    deaths, lost = both["deaths"].copy(), 0 * both["deaths"].sum("age")
    hidden = []
    for sex, year, first, end, count in ledger_in(triangles.attrs).get("gaps", []):
        if sex in both["sex"] and year in both["year"]:
            if count is None:
                deaths.loc[sex, year, first : end - 1] = np.nan
                hidden.append(year)
            else:
                lost.loc[sex, year] += count
    return both.assign(deaths=deaths), list(
        _on_the_gaps(hidden, lost > _SLIGHT * deaths.sum("age"), source_of(triangles))
    )


def _on_the_gaps(hidden: list[int], is_short: xr.DataArray, where: str) -> Iterator[Notice]:
    if hidden:
        text = (
            f"{len(hidden):,} counts of deaths in {where} are empty, hidden or unreadable. Give them, or say what "
            'such a cell stands for, as in `labels: {deaths: {"x": 1.5}}`.'
        )
        yield note("cells_not_given", text).about(hidden)
    if is_short.any():
        years = is_short["year"][is_short.any("sex")].to_numpy()
        text = f"Rows of {where} for {spans(years)} cannot be read, and their deaths were left out. See the ledger."
        yield serious("deaths_left_out", text).about(years)


def _spread(both: xr.Dataset, triangles: xr.Dataset) -> tuple[xr.DataArray, list[Notice]]:
    """Find the open groups that have enough single ages below them. Other groups are kept, with a warning."""
    share = triangles.get("modelled", 0 * triangles["deaths"])
    spread = (share > 0.5).any(["sex", "triangle"]).reindex_like(both, fill_value=False)
    is_low = spread["age"] <= LAST_NEEDED
    is_open = ((spread & ~is_low).cumsum("age") > 0) & ~(spread & (spread["age"] == LAST_NEEDED)).any("age")
    if not len(years := spread["year"][(spread & is_low).any("age")].to_numpy()):
        return is_open, []
    text = (
        f"In {spans(years)}, the deaths at ages {spans(spread['age'][(spread & ~is_open).any('year')])} come in "
        "groups of ages, and were spread over single ages by a model. Publish an abridged table whose groups match "
        "those in the file."
    )
    return is_open, [serious("age_bands", text).about(years)]


def without_open_top(both: xr.Dataset) -> xr.Dataset:
    """Drop the last age if it is an unmarked open group.

    Among the very old, only such a group has more lives than the age before.
    """
    lives = both["exposure"].where(both["deaths"].notnull()).sum("sex", min_count=1)
    is_top = lives["age"] == lives["age"].where(lives > 0).max("age")
    is_open = is_top & (lives > lives.shift(age=1)) & (lives > _MANY) & (lives["age"] > LAST_NEEDED + 1)
    _require_older_deaths(both, lives)
    if not is_open.any():
        return both
    text = (
        f"The last age, {spans(lives['age'][is_open.any('year')])}, has more lives than the one before in "
        f"{spans(lives['year'][is_open.any('age')])}. It was taken for an open group, and left out of the fitted curve."
    )
    return both.where(~is_open).assign_attrs(attributes(both.attrs, warnings=[note("open_group_left_out", text)]))


def _require_older_deaths(both: xr.Dataset, lives: xr.DataArray) -> None:
    """Raise an error if many lives are older than the last age with deaths, since that age must be an open group."""
    deaths = both["deaths"].sum("sex")
    last = deaths["age"].where(deaths > 0).max("age")
    older = lives.where(lives["age"] > last).sum("age")
    if (is_cut := older > 10 * _MANY).any():
        age, year = int(last[is_cut][-1]), int(last["year"][is_cut][-1])
        raise OldestError(
            f"have no deaths above age {age} in {year}, where {float(older.sel(year=year)):,.0f} are living",
            where=source_of(both),
            remedy=f"If that age holds all older deaths too, give `open_age: {age}`. If not, add the older ages.",
        )
