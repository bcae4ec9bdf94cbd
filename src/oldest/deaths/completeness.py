"""Whether the chosen years can be taken as complete. The method turns every missing death into a wrong rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
import yaml
from numpy.lib.stride_tricks import sliding_window_view

from oldest.datasets import ledger_in, source_of, spans
from oldest.deaths.death_curve import LOWER, UPPER
from oldest.deaths.triangles import TRIANGLES
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, Ints, ratio, runs
from oldest.settings.base import FIRST_AGE, LAST_AGE, YOUNGEST_TABLE_AGE

# Chance alone never puts a count of zero next to this many deaths.
_MANY = 30
_MOSTLY_MODELLED = 0.5


def usable_years(triangles: xr.Dataset) -> Ints:
    """The years that have usable deaths for every sex."""
    return np.asarray(triangles["year"].to_numpy()[_usable(triangles).all(axis=0)])


def _usable(triangles: xr.Dataset) -> Flags:
    """Whether the deaths are usable, by sex and year."""
    return np.asarray(~np.isnan(triangles["deaths"].to_numpy()[:, :, 0, 0]))


def require_years(triangles: xr.Dataset, first: int, last: int) -> None:
    years, usable = triangles["year"].to_numpy(), _usable(triangles)
    wanted, unusable = np.arange(first, last + 1), ledger_in(triangles.attrs).get("unusable", [])
    present = dict(zip(triangles["sex"].to_numpy().tolist(), (years[each] for each in usable), strict=True))
    faults = [each for each in unusable if first <= each[1] <= last and each[1] not in present.get(each[0], wanted)]
    for sex in [faults[-1][0]] if faults else present:
        if len(missing := np.setdiff1d(wanted, present[sex])):
            cause = f"has no usable {sex} deaths for {spans(missing)}, which the years {first}-{last} need"
            remedy = (
                f"The usable years are {spans(present[sex])}. {_longest_run(usable_years(triangles), first, last)}"
            ).strip()
            if faults:
                raise OldestError(
                    f"{faults[-1][2]}. So the file {cause}", remedy=f"{faults[-1][3]}\n  {remedy}".strip()
                )
            raise OldestError(cause, where=source_of(triangles), remedy=remedy)


def _longest_run(years: Ints, first: int, last: int) -> str:
    """A remedy that names the longest unbroken run of years: among those asked for, or failing that in the file."""
    asked = years[(years >= first) & (years <= last)]
    years = asked if len(asked) > 1 else years
    run = max(runs(years)[::-1], key=len)
    return f"Complete the file, or use `years: [{run[0]}, {run[-1]}]` for this population. " if len(run) else ""


def changes_of_area(ledger: Mapping[str, Any], first: int, last: int) -> list[Notice]:
    """Warnings of changes of territory, after which a cohort's deaths are those of different people.

    An early change in HMD's numbered areas is usually slight and barely affects today's table, so it is only a note.
    """
    return [
        (note if year <= last - (LAST_AGE - FIRST_AGE) and old.isdecimal() else serious)(
            "area_changes",
            f"The file's area changes from {old} to {new} in {year}. In earlier years, the exposure and the deaths "
            f"may therefore relate to different populations. Check the publisher's notes, or start `years` in {year}.",
        )
        for year, old, new in ledger.get("area_changes", [])
        if first < year <= last
    ]


def check_complete(triangles: xr.Dataset) -> list[Notice]:
    """Stop at a hole in the data; return warnings for what is only suspect."""
    where, years, ages = source_of(triangles), triangles["year"].to_numpy(), triangles["age"].to_numpy()
    if ages[0] > FIRST_AGE:
        raise OldestError(f"starts at age {ages[0]}, and deaths are needed from {FIRST_AGE}", where=where)
    on_young = _no_younger_deaths(triangles)
    old = ages >= FIRST_AGE
    ages = ages[old]
    all_deaths, all_modelled = (triangles[name].to_numpy()[:, :, old] for name in ("deaths", "modelled"))
    all_squares = all_deaths.sum(axis=-1)
    tops = len(ages) - 1 - (all_squares[..., ::-1] > 0).argmax(axis=-1)
    abrupt = (np.take_along_axis(all_squares, tops[..., None], -1)[..., 0] >= _MANY) & (ages[tops] < LAST_AGE)
    warnings = on_young + _odd_tops(all_deaths, all_modelled, years, ages) + _swapped_sexes(all_squares)
    for index, sex in enumerate(triangles["sex"].to_numpy()):
        deaths = all_deaths[index]
        modelled = (deaths * all_modelled[index]).sum(axis=2)
        holes = (deaths == 0) & (_nearby(deaths) >= _MANY)
        # Where a year stops short, the likelier cause is an open group, below.
        holes &= ~(abrupt[index][:, None] & (np.arange(len(ages)) > tops[index][:, None]))[..., None]
        for year, age, triangle in np.argwhere(holes)[:1]:
            part = f" in the {TRIANGLES[triangle]} triangle" if deaths[year, age].any() else ""
            raise OldestError(
                f"has no {sex} deaths at age {ages[age]} in {years[year]}{part}, though the years around it have many",
                where=where,
                remedy="Rows are missing. Complete the file, or set `years` to leave that year out.",
            )
        squares, top = all_squares[index], tops[index]
        for year in np.flatnonzero(abrupt[index])[:1]:
            lowest = np.where(abrupt, ages[tops], LAST_AGE).min(axis=0)
            open_age = _open_age(years, np.where(lowest < LAST_AGE, lowest, -1), alike=len(set(tops[abrupt])) == 1)
            raise OldestError(
                f"has {squares[year, top[year]]:,.0f} {sex} deaths at age {ages[top[year]]} in {years[year]} and none "
                "at any older age",
                where=where,
                remedy=f"If that age includes all older deaths, use `open_age: {open_age}` for this population. If "
                "not, add the older ages to the file.",
                options=[{"open_age": yaml.safe_load(open_age)}],
            )
        oldest = int(top[squares.any(axis=1)].max(initial=0))
        if ages[oldest] < LAST_AGE and squares[:, oldest].sum() >= _MANY / 2:
            warnings.append(
                serious(
                    "unmarked_open_age",
                    f"Over all years, {squares[:, oldest].sum():,.0f} {sex}s die at {ages[oldest]} and none older. If "
                    f"that age is an open group, give `open_age: {ages[oldest]}`. Otherwise the rates at the oldest "
                    "ages will be far too high.",
                )
            )
        total = squares.sum(axis=1)
        usual = _nearby(total)
        odd = (np.abs(total - usual) > 6 * np.sqrt(usual + 1)) & (np.abs(np.log(ratio(total + 1, usual + 1))) > 0.45)
        if odd.any():
            warnings.append(
                serious(
                    "odd_year",
                    f"{sex.capitalize()} deaths at {FIRST_AGE}+ in {spans(years[odd])} are far from those of the "
                    "years around. Check that each year is complete and counted once.",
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
                    f"The file groups the oldest {sex} ages in {when}, from age {ages[guessed.any(axis=0)][0]} at the "
                    "lowest. A model spread those deaths over single ages, so they are no evidence of how mortality "
                    "rises at those ages.",
                )
            )
    return warnings


def _no_younger_deaths(triangles: xr.Dataset) -> list[Notice]:
    """Warnings of years with no deaths below some age, where earlier or nearby years have many."""
    young = triangles["deaths"].sel(age=slice(FIRST_AGE - 1)).sum("triangle").cumsum("age")
    young, warnings = young.sel(age=slice(YOUNGEST_TABLE_AGE, None)), []
    for sex, up_to in zip(young["sex"].to_numpy(), young.to_numpy(), strict=True):
        empty = (up_to == 0) & (np.maximum(_nearby(up_to), np.maximum.accumulate(up_to)) >= _MANY)
        if empty.any():
            years, age = young["year"].to_numpy()[empty.any(axis=1)], young["age"].to_numpy()[empty.any(axis=0)][-1] + 1
            text = (
                f"The {sex} deaths below age {age} are all zero in {spans(years)}, though other years have many. Rows "
                "are missing. The model fills a gap of a year or two from the years around it. In a longer gap it "
                "has no data at those ages, so its rates and counts there are guesses. Complete the file, or leave "
                "those years out with `years`."
            )
            warnings.append(serious("missing_ages", text))
    return warnings


def _open_age(years: Ints, tops: Ints, *, alike: bool = True) -> str:
    """The value of `open_age` that makes each year's top age open. `tops` is -1 for a year that needs no change."""
    ages = sorted(set(tops.tolist()) - {-1})
    if alike and len(ages) == 1 and (tops > 0).mean() > 0.5:
        return str(ages[0])
    return "{" + ", ".join(f"{run}: {age}" for age in ages for run in spans(years[tops == age]).split(", ")) + "}"


def _odd_tops(deaths: Floats, modelled: Floats, years: Ints, ages: Ints) -> list[Notice]:
    """Warnings of a last lower triangle that includes older deaths, and of an open group with too few deaths."""
    spread = np.asarray((modelled > _MOSTLY_MODELLED).any(axis=0))
    if not spread.any():
        return []
    died, each = deaths.sum(axis=0), np.arange(len(years))
    # The first age of each year's open group.
    top = len(ages) - 1 - (~spread[:, :, UPPER] & (died[:, :, UPPER] > 0))[:, ::-1].argmax(axis=1) + 1
    top = np.minimum(top, len(ages) - 1)
    is_open = spread[each, top, UPPER]
    # The upper triangle of the age before is the same cohort's in the same year, and should have a few more deaths.
    last, before = died[each, top, LOWER] * (is_open & ~spread[each, top, LOWER]), died[each, top - 1, UPPER]
    high = last > 1.3 * before
    warnings = []
    if (last - 1.1 * before)[high].sum() > 3 * np.sqrt(2 * (before[high].sum() + 1)) + 1.5 * np.sqrt(
        before[high] + 1
    ).sum():
        found = _open_age(years, np.where(high, ages[top], -1))
        text = (
            f"In {spans(years[high])}, the lower triangle at age {spans(ages[top[high]])} has "
            f"{last[high].sum() / max(before[high].sum(), 1):.1f} times the deaths of the triangle before it. It "
            "clearly includes older deaths, which makes the rates at the oldest ages too high. Use `open_age: "
            f"{found}` for this population."
        )
        warnings.append(serious("unmarked_open_age", text))
    young = is_open & spread[each, top, LOWER] & (ages[top] <= 100) & (top > 1) & (died.sum(axis=(1, 2)) > 0)
    group = (died.sum(axis=-1) * (np.arange(len(ages)) >= top[:, None])).sum(axis=1)[young].sum()
    if (single := died[each, top - 1].sum(axis=-1)[young].sum()) > 10 * _MANY and group < 0.9 * single:
        text = (
            f"The open group from age {spans(ages[top[young]])} has fewer deaths than the single age before it, which "
            "does not happen in real populations. Ages between the two may be missing from the file."
        )
        warnings.append(serious("open_group_short", text))
    return warnings


def _swapped_sexes(squares: Floats) -> list[Notice]:
    female, male = squares.sum(axis=(1, 2)) if len(squares) == 2 else (0, 0)
    if male < max(1.3 * female, 10 * _MANY):
        return []
    text = (
        f"At {FIRST_AGE}+ the file has {male:,.0f} male deaths and only {female:,.0f} female. The sexes may be "
        "swapped: check `sex_codes`."
    )
    return [serious("sexes_swapped", text)]


def _nearby(by_year: Floats) -> Floats:
    """For each year, the median of the five years nearest to it."""
    width = min(5, len(by_year))
    medians = np.sort(sliding_window_view(by_year, width, axis=0), axis=-1)[..., width // 2]
    return np.asarray(medians[np.clip(np.arange(len(by_year)) - width // 2, 0, len(medians) - 1)])
