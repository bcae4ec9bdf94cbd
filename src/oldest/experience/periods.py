"""Deaths and central exposure by age and calendar year: HMD's Deaths_1x1 and Exposures_1x1, or a user's file."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, source_of, spans, variable
from oldest.deaths.input_database import require_one_population
from oldest.deaths.records import counts_or_gaps
from oldest.errors import OldestError, within_memory
from oldest.experience.bands import WIDTH
from oldest.experience.grouped import read_experience
from oldest.files import PathLike
from oldest.notices import note
from oldest.numerics.arrays import Floats
from oldest.reading import hints, labels
from oldest.reading.chosen import ask_which
from oldest.reading.cubes.choices import added_up
from oldest.reading.cubes.sheets import IN_UNITS, NotWantedError, counted_by_its_words, read_cubes
from oldest.reading.grids import Grid
from oldest.reading.held import Frame, takes_frames
from oldest.reading.read import file_keys, origin_of, read_grids
from oldest.reading.remedies import outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.settings.data_file import DataFile
from oldest.settings.experience import ExperienceFile
from oldest.settings.keywords import takes_settings
from oldest.settings.office_files import OfficeFile

LONG_NAMES = {"deaths": "deaths in the calendar year", "exposure": "central exposure: years lived in the calendar year"}

_HMD_NAMES = {"deaths": "Deaths_1x1", "exposure": "Exposures_1x1"}
_COLUMNS = {"deaths": ("deaths",), "exposure": ("central_exposure", "exposure")}
_MEASURES = {"deaths": "deaths", "exposure": "population"}  # the names that `read_cubes` uses
_OTHER_COUNTS = ("deaths", "population", "exposure", "central_exposure", "initial_exposure", "q")
_OR_COUNTS = " For a life table, counts of the living go in `official` instead."
# No country's pooled rate at ages 90-99 is near these bounds.
_RATE_IN_NINETIES = (0.12, 0.7)


@takes_settings(OfficeFile)
@takes_frames
def read_exposures(path: PathLike | DataFile | Frame, **layout: object) -> xr.Dataset:
    """Read central exposures, such as the Human Mortality Database's `Exposures_1x1.txt`.

    The other arguments are needed only where the layout cannot be found from the file itself.

    Parameters
    ----------
    path : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame of exposures.

    Returns
    -------
    xarray.Dataset
        `exposure(sex, year, age)`, without any open age group.

    Examples
    --------
    >>> exposures = oldest.read_exposures("example:exposures")
    >>> int(exposures["age"].max())
    109
    """
    return _read_statistic(OfficeFile.checked(file_keys(path) | layout), "exposure")


@takes_frames
def read_period_pair(deaths: PathLike | DataFile | Frame, exposures: PathLike | DataFile | Frame) -> xr.Dataset:
    """Read a file of deaths and a file of central exposures as one experience.

    Parameters
    ----------
    deaths : str, path, pandas.DataFrame or xarray.Dataset
        Deaths by calendar year and age, such as the Human Mortality Database's `Deaths_1x1.txt`.
    exposures : str, path, pandas.DataFrame or xarray.Dataset
        The central exposures of the same lives.

    Returns
    -------
    xarray.Dataset
        `deaths` and `exposure` by sex, year and age, at the years and single ages that both files have.

    Examples
    --------
    >>> experience = oldest.read_period_pair("example:deaths", "example:exposures")
    >>> dict(experience.sizes)
    {'sex': 2, 'year': 33, 'age': 50}
    """
    return paired(_read_statistic(OfficeFile.checked(file_keys(deaths)), "deaths"), read_exposures(exposures))


def paired(died: xr.Dataset, exposed: xr.Dataset) -> xr.Dataset:
    """Deaths and exposure in the cells that both have. It stops unless they seem to be of one population."""
    where = f"{source_of(died)} and {source_of(exposed)}"
    countries = [each.attrs.get("country", "") for each in (died, exposed)]
    if all(countries) and countries[0] != countries[1]:
        raise OldestError(f"are for different populations, {' and '.join(countries)}", where=where)
    if not exposed.attrs.get("labelled", True) and exposed["year"][-1] == died["year"][-1] + 1:
        raise OldestError(
            "runs one year past the deaths, as a population on 1 January does, and does not say that it is exposure",
            where=source_of(exposed),
            remedy="Use HMD's Exposures_1x1.txt, with its title line or under that name." + _OR_COUNTS,
        )
    both = xr.merge([died, exposed], join="inner", combine_attrs="drop_conflicts")
    if not both["deaths"].size:
        raise OldestError("have no sex, year and age in common", where=where)
    require_plausible(both, where)
    warnings = []
    for name, word in (("sex", "sexes"), ("year", "years"), ("age", "ages")):
        if len(odd := np.setxor1d(died[name], exposed[name])):
            warnings.append(
                note(
                    "cells_left_out",
                    f"Only one of {where} has the {word} {odd[0] if name == 'sex' else spans(odd)}, so those were "
                    "left out.",
                )
            )
    both.attrs = attributes(died.attrs, exposed.attrs, warnings=warnings)
    return both


def require_plausible(both: xr.Dataset, where: str) -> None:
    counted = both[["deaths", "exposure"]].where(both["deaths"].notnull() & both["exposure"].notnull())
    if counted["deaths"].sum() >= counted["exposure"].sum():
        raise OldestError(
            "give no fewer deaths than years lived",
            where=where,
            remedy="Check that they are not swapped, and that the lives are not in thousands.",
        )
    nineties = counted.sel(age=slice(90, 99)).sum()
    if nineties["deaths"] > 1000:
        rate = float(nineties["deaths"] / nineties["exposure"])
        if not _RATE_IN_NINETIES[0] < rate < _RATE_IN_NINETIES[1]:
            cause = f"give a death rate of {rate:.3g} at ages 90-99, which no population has"
            raise OldestError(cause, where=where, remedy="Check that both are for the same population.")


@takes_settings(ExperienceFile, without=["path"])
def read_period_experience(source: PathLike | DataFile | Frame, **layout: object) -> xr.Dataset:
    """Read deaths and exposure by year from one file, and add up any risk factors.

    The other arguments are needed only where the layout cannot be found from the file itself.

    Parameters
    ----------
    source : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame, as for `read_experience`. It must give the year.

    Returns
    -------
    xarray.Dataset
        `deaths` and central `exposure` by sex, year and age.

    Examples
    --------
    >>> experience = oldest.read_period_experience("example:fund", period=("2015-01-01", "2019-12-31"))
    >>> int(experience["deaths"].sum())
    409
    """
    rows = read_experience(source, **layout)
    return tabulate(rows, [], rows.attrs)


def tabulate(rows: pd.DataFrame, groups: list[str], attrs: Mapping[str, Any]) -> xr.Dataset:
    """Rows of experience as arrays over sex, `groups`, year and age, with NaN where there is no row."""
    for name, remedy in (("year", "Add it, or name it under `columns`."), ("sex", "Add it, or give `sex`.")):
        if name not in rows:
            raise OldestError(
                f"has no column for {name}, which a projection needs", where=attrs["source"], remedy=remedy
            )
    if WIDTH in rows:
        cause = "has bands of ages, and a projection needs single ages"
        raise OldestError(cause, where=attrs["source"], remedy="Give a row for each age, or leave the bands out.")
    dims = ["sex", *groups, "year", "age"]
    sums = _gridded(rows.rename(columns={"central_exposure": "exposure"}).groupby(dims)[list(LONG_NAMES)].sum())
    arrays = {name: variable(" ".join(dims), sums[name].to_numpy(), text) for name, text in LONG_NAMES.items()}
    return xr.Dataset(arrays, coords=sums.coords, attrs=dict(attrs))


def period_dataset(deaths: Floats, exposure: Floats, coords: Mapping[str, Any], attrs: Mapping[str, Any]) -> xr.Dataset:
    arrays = {"deaths": deaths, "exposure": exposure}
    variables = {name: variable("sex year age", arrays[name], text) for name, text in LONG_NAMES.items()}
    return xr.Dataset(variables, coords=dict(coords), attrs=dict(attrs))


def _read_statistic(file: DataFile, statistic: str) -> xr.Dataset:
    read = partial(_statistic, statistic)
    return read_or_advise(read, file, lambda grid: outcome_of(grid["sex"].to_numpy(), years=grid.sizes["year"]))


def _statistic(statistic: str, file: DataFile) -> xr.Dataset:
    wanted = f"year, age and {statistic} (or a column for each sex)"
    members, measure = (rf"(?<![a-z]){_HMD_NAMES[statistic]}\.txt$",), _MEASURES[statistic]
    with within_memory(file.path):
        grids = read_grids(file, lambda roles: roles >= {"year", "age"} and len(roles) > 2, wanted, members, cube=True)
        labelled: dict[str, bool] = {}
        tables = read_cubes(
            file,
            [_with_figures_named(grid, statistic) for grid in grids],
            measure,
            lambda table, grid: labelled.setdefault(grid.where, _require_statistic(table, grid, statistic)),
        )
        tables, parts = map(list, zip(*(_rows(table, statistic) for table in tables), strict=True))
    rows, table = pd.concat(parts), tables[0]
    if rows.duplicated(["sex", "year", "age"]).any():
        raise ask_which("with the same years", file, [(each.ledger, each.sex) for each in tables])
    rows = rows[rows["sex"] == file.sex] if file.sex else rows
    if rows[statistic].isna().all():
        raise OldestError(f"has no {file.sex or 'known'} {statistic}", where=table.where)
    if not any(
        grid.file.columns or labels.role_of(text) in _COLUMNS[statistic] for grid in grids for text in grid.headings
    ):
        _require_shape(rows, statistic, table.where)
    grid = _gridded(rows.set_index(["sex", "year", "age"]))
    attrs = origin_of(tables)
    country = table.title.partition(",")[0].strip('" ') if labels.hmd_statistic(table.title.partition(",")[2]) else ""
    return xr.Dataset(
        {statistic: variable("sex year age", grid[statistic].to_numpy(), LONG_NAMES[statistic])},
        coords=grid.coords,
        attrs=attrs | {"country": country, "labelled": int(labelled[table.where])},
    )


def _with_figures_named(grid: Grid, statistic: str) -> Grid:
    """The grid with the statistic's own column named as its figures, whatever other counts stand beside it."""
    roles = hints.roles_of(grid.file, grid.headings)
    columns = {key: text for key, text in grid.file.columns.items() if hints.role_named(key) not in _COLUMNS[statistic]}
    if role := next((name for name in _COLUMNS[statistic] if roles.count(name) == 1), None):
        columns[_MEASURES[statistic]] = grid.headings[roles.index(role)] or str(roles.index(role) + 1)
    return replace(grid, file=grid.file.model_copy(update={"columns": columns}))


def _rows(table: Table, statistic: str) -> tuple[Table, pd.DataFrame]:
    require_one_population(table)
    table = table.without_totals("year", "age", "sex")[0]
    width = table.age_groups()[1]
    table.refuse(np.isnan(width), "age", "is not known", "Share the row among the ages, or leave it out.")
    if not len(table := table.without(width == math.inf, "Open age group")):
        raise OldestError("has no row for a single age", where=table.where)
    keys = {"sex": table.sexes(), "year": table.years(), "age": table.ages()}
    return table, added_up(table, pd.DataFrame(keys), counts_or_gaps(table, _MEASURES[statistic]), statistic)


def _require_statistic(table: Table, grid: Grid, statistic: str) -> bool:
    """Stop at a file that says it is something else. Returns whether it says what it is at all."""
    title, name, measure = labels.plain(table.title), Path(table.where).name.casefold(), _MEASURES[statistic]
    named, heading = measure in grid.file.columns, table.headings[measure] * (table.headings[measure] in grid.headings)
    said = labels.hmd_statistic(title, "" if named else name)
    counted = counted_by_its_words(table, grid, measure)[0] if not (named or said) else None
    cause = ""
    if said not in (None, statistic):
        cause = f"holds {said}, not {statistic}"
    elif "(cohort" in title or "cexposures" in name or "cohort" in table or "lexis" in table:
        cause = "is by cohort or Lexis triangle, not by age and calendar year"
    elif not named and (labels.role_of(heading) in _OTHER_COUNTS or counted in ("rates", IN_UNITS, "a life table")):
        cause = f"has no column of {statistic}" + " (which must be central)" * (statistic == "exposure")
    if cause:
        remedy = f"Use HMD's {_HMD_NAMES[statistic]}.txt." + _OR_COUNTS * (statistic == "exposure")
        raise NotWantedError(cause, where=table.where, remedy=remedy)
    return bool(said or named)


def _require_shape(rows: pd.DataFrame, statistic: str, where: str) -> None:
    """Check the statistic by its age pattern, if nothing names it. Far more die in their seventies than their teens."""
    teens, seventies = (rows[statistic][rows["age"].between(age, age + 9)].sum() for age in (10, 70))
    if teens and seventies and (seventies > 3 * teens if statistic == "exposure" else seventies < teens):
        raise OldestError(
            f"does not look like {statistic}: ages 70-79 have {seventies / teens:.2g} times as much as ages 10-19",
            where=where,
            remedy=f"Use HMD's {_HMD_NAMES[statistic]}.txt.",
        )


def _gridded(rows: pd.DataFrame) -> xr.Dataset:
    """The rows as arrays, with every year and age from the first to the last."""
    grid = rows.sort_index().to_xarray()
    full = grid.reindex({name: np.arange(grid[name].min(), grid[name].max() + 1) for name in ("year", "age")})
    return xr.Dataset(full.data_vars).assign_coords(sex=[str(sex) for sex in full["sex"].to_numpy()])
