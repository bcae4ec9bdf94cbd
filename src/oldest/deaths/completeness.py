"""Whether the chosen years can be taken as complete. The method turns every missing death into a wrong rate."""

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from oldest.datasets import source_of, spans
from oldest.deaths.triangles import TRIANGLES
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, ratio
from oldest.settings.base import FIRST_AGE, LAST_AGE

# So many deaths are never followed or flanked by none through chance.
_MANY = 30
_MOSTLY_MODELLED = 0.5


def require_years(triangles: xr.Dataset, first: int, last: int) -> None:
    years = triangles["year"].to_numpy()
    for sex, deaths in zip(triangles["sex"].to_numpy(), triangles["deaths"].to_numpy(), strict=True):
        present = years[~np.isnan(deaths[:, 0, 0])]
        if len(missing := np.setdiff1d(np.arange(first, last + 1), present)):
            raise OldestError(
                f"has no usable {sex} deaths for {spans(missing)}, which the years {first}-{last} need",
                where=source_of(triangles),
                remedy=f"It has {spans(present)}. Set `years` to an unbroken run of those, or complete the file.",
            )


def check_complete(triangles: xr.Dataset) -> list[Notice]:
    """Stop at a hole in the data; return warnings for what is only suspect."""
    where, years, ages = source_of(triangles), triangles["year"].to_numpy(), triangles["age"].to_numpy()
    if ages[0] > FIRST_AGE:
        raise OldestError(f"starts at age {ages[0]}, and deaths are needed from {FIRST_AGE}", where=where)
    old = ages >= FIRST_AGE
    ages = ages[old]
    warnings = []
    for index, sex in enumerate(triangles["sex"].to_numpy()):
        deaths = triangles["deaths"].to_numpy()[index][:, old]
        modelled = (deaths * triangles["modelled"].to_numpy()[index][:, old]).sum(axis=2)
        for year, age, triangle in np.argwhere((deaths == 0) & (_nearby(deaths) >= _MANY))[:1]:
            part = f" in the {TRIANGLES[triangle]} triangle" if deaths[year, age].any() else ""
            raise OldestError(
                f"has no {sex} deaths at age {ages[age]} in {years[year]}{part}, though the years around it have many",
                where=where,
                remedy="Rows are missing. Complete the file, or set `years` to leave that year out.",
            )
        squares = deaths.sum(axis=2)
        top = squares.shape[1] - 1 - (squares[:, ::-1] > 0).argmax(axis=1)
        for year in np.flatnonzero((squares[np.arange(len(years)), top] >= _MANY) & (ages[top] < LAST_AGE))[:1]:
            raise OldestError(
                f"has {squares[year, top[year]]:,.0f} {sex} deaths at age {ages[top[year]]} in {years[year]} and none "
                "at any older age",
                where=where,
                remedy=f"If that row is an open group, write its age as {ages[top[year]]}+. If not, add older ages.",
            )
        oldest = int(top[squares.any(axis=1)].max(initial=0))
        if ages[oldest] < LAST_AGE and squares[:, oldest].sum() >= _MANY / 2:
            warnings.append(
                serious(
                    "unmarked_open_age",
                    f"In all years, {squares[:, oldest].sum():,.0f} {sex}s die at {ages[oldest]} and none older. If "
                    f"that age is an open group, write it as {ages[oldest]}+, or the oldest rates will be far too "
                    "high.",
                )
            )
        total = squares.sum(axis=1)
        usual = _nearby(total)
        odd = (np.abs(total - usual) > 6 * np.sqrt(usual + 1)) & (np.abs(np.log(ratio(total + 1, usual + 1))) > 0.45)
        if odd.any():
            warnings.append(
                serious(
                    "odd_year",
                    f"{sex.capitalize()} deaths at {FIRST_AGE}+ in {spans(years[odd])} are far from those of the years "
                    "around. Check that each year is whole and counted once.",
                )
            )
        guessed = (ratio(modelled, squares, 0.0) > _MOSTLY_MODELLED) & (ages <= LAST_AGE)
        if guessed.any():
            grouped = years[guessed.any(axis=1)]
            when = (
                f"{len(grouped)} of the years {grouped[0]}-{grouped[-1]}" if "," in spans(grouped) else spans(grouped)
            )
            warnings.append(
                note(
                    "grouped_ages",
                    f"The file groups the oldest {sex} ages in {when}, from age "
                    f"{ages[guessed.any(axis=0)][0]} at the lowest. Deaths there were spread by a model, and are no "
                    "evidence on how mortality rises at those ages.",
                )
            )
    return warnings


def _nearby(by_year: Floats) -> Floats:
    """The median of the five years nearest to each."""
    width = min(5, len(by_year))
    medians = np.sort(sliding_window_view(by_year, width, axis=0), axis=-1)[..., width // 2]
    return np.asarray(medians[np.clip(np.arange(len(by_year)) - width // 2, 0, len(medians) - 1)])
