"""A user's file of deaths and exposure, or of members, as one tidy frame."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError, suggest, within_memory
from oldest.experience.bands import WIDTH, ages_and_widths
from oldest.experience.groups import group_labels, without_group_totals
from oldest.experience.member_columns import require_apart, tables_or_members
from oldest.experience.members import member_experience
from oldest.experience.pension_checks import grouped_part_year_doubts
from oldest.files import PathLike
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import usual_hazard
from oldest.reading import labels, words
from oldest.reading.chosen import ask_which
from oldest.reading.held import Frame, takes_frames
from oldest.reading.ledger import short_name
from oldest.reading.read import file_keys, origin_of
from oldest.reading.remedies import Outcome, WrongFiguresError, outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.reading.totals import total_differs
from oldest.reading.unread import record_columns
from oldest.settings.data_file import DataFile
from oldest.settings.experience import FOR_RECORDS, ExperienceFile
from oldest.settings.keywords import takes_settings

_KINDS = ("central", "initial")
_MOST_OFF, _FEW_DEATHS = 8, 10
_NOT_YEARS = r"(\b(life|person|policy|member)[- ]|\bin |\()(months|days)\b"
_LIVES = ("central_exposure", "initial_exposure", "exposure")
# Headings as `labels.heading_key` leaves them; the first of each is the name to use under `columns`.
_AMOUNTS = {
    "deaths": "death_amounts deathamounts deathamount deathsamount deathsamounts amountdeaths amountsdeaths",
    "exposure": "exposure_amounts exposureamounts exposureamount amountexposure amountsexposure amountexposed",
    "central_exposure": "central_exposure_amounts centralexposureamounts centralexposureamount",
    "initial_exposure": "initial_exposure_amounts initialexposureamounts initialexposureamount",
}
MEASURES = ("deaths", "central_exposure", "initial_exposure", "death_amounts", "central_exposure_amounts")


@takes_settings(ExperienceFile, without=["path"])
@takes_frames
def read_experience(source: PathLike | DataFile | Frame, **layout: object) -> pd.DataFrame:
    """Read a scheme's deaths and exposure, from grouped data or from member records.

    Member records give exact central exposure. If a grouped file has only one kind of exposure, the other comes from
    central = initial - deaths / 2.

    Parameters
    ----------
    source : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame.

    Returns
    -------
    pandas.DataFrame
        A row for each age and group. The columns are `age`, `deaths`, `central_exposure` and `initial_exposure`, with
        `sex`, `year` and each of `factors` where the file gives them. Amounts add `death_amounts` and
        `central_exposure_amounts`. For bands of ages, `age` is the first age and `age_width` is the number of ages.

    Examples
    --------
    >>> rows = oldest.read_experience("example:fund", period=("2015-01-01", "2019-12-31"))
    >>> int(rows["deaths"].sum())
    409
    """
    return read_or_advise(_read, ExperienceFile.checked(file_keys(source) | layout), _outcome)


def _outcome(rows: pd.DataFrame) -> Outcome:
    """What a trial gave. A remedy is accepted only if the deaths are plausible for the exposure."""
    due = (usual_hazard(rows["age"]) * rows["central_exposure"]).sum()
    if not due / _MOST_OFF - _FEW_DEATHS < rows["deaths"].sum() < due * _MOST_OFF + _FEW_DEATHS:
        raise WrongFiguresError("its deaths are far from what its exposure would give")
    return outcome_of(rows.get("sex", ()), deaths=rows["deaths"].sum(), years_lived=rows["central_exposure"].sum())


def _read(file: ExperienceFile) -> pd.DataFrame:
    wanted = (
        "age, deaths and exposure, or for members' dates of birth, entry and death, or their ages at entry and exit"
    )
    tables, are_members = tables_or_members(file, _recognises, wanted)
    if are_members:
        require_apart(tables, file, "of experience")
        with within_memory(file.path):
            return member_experience(tables, file)
    if file.period:
        remedy = "Remove `period`, which is for member records. To choose years, use the scheme's `years`."
        raise OldestError("holds deaths and exposure, which have no dates", where=file.path, remedy=remedy)
    warnings: list[Notice] = []
    tables = _with_years_of_parts(tables)
    tables, parts = map(list, zip(*(_rows(table, file, warnings) for table in tables), strict=True))
    rows = pd.concat(parts)
    keys = [name for name in rows if name not in MEASURES]
    if rows.duplicated(keys).any() or any(list(part) != list(parts[0]) for part in parts):
        raise ask_which(
            "of experience, with the same ages or different columns",
            file,
            [(each.ledger, each.sex) for each in tables],
        )
    rows = rows.sort_values(keys, ignore_index=True)
    if (rows[WIDTH] == 1).all():
        del rows[WIDTH]
    name = Path(file.path).name
    warnings += grouped_part_year_doubts(rows, name)
    warnings += file.unused(f"{FOR_RECORDS} pension_bands pension_period date_order", f"{name} holds no member records")
    central = "central_exposure" in tables[0] or file.exposure == "central"
    rows.attrs = origin_of(tables, warnings) | {"exposure_given": "central" if central else "initial"}
    return rows


def _with_years_of_parts(tables: list[Table]) -> list[Table]:
    """The tables with a column of years, if each sheet or block is named for a year and the years differ."""
    years = [
        labels.years_named_in(each.sheet) or labels.years_named_in(each.title.rpartition("\n")[2]) for each in tables
    ]
    if any(len(own) != 1 for own in years) or len(set().union(*years)) < 2 or any("year" in each for each in tables):
        return tables
    return [each.with_column("year", [str(min(own))] * len(each)) for each, own in zip(tables, years, strict=True)]


def _recognises(roles: set[str]) -> bool:
    return roles >= {"age", "deaths"} and bool(roles & set(_LIVES))


def _rows(table: Table, file: ExperienceFile, warnings: list[Notice]) -> tuple[Table, pd.DataFrame]:
    """The table as it is used, and its rows."""
    factors = {name: factor_column(table, name) for name in file.factors}
    table, totals = table.without_totals("age", "year", "sex")
    table = without_group_totals(table, list(factors.values()), warnings)
    warnings += total_differs(table, totals, "deaths", "deaths") if len(totals) and len(table) else []
    headings = " ".join(
        table.headings[name] for name in table.headings if name in ("deaths", *_LIVES) or "amount" in name
    )
    said = labels.plain(f"{headings} {table.description} {table.remarks}")
    if not file.unit and (found := re.search(f"{words.THOUSANDS}|{_NOT_YEARS}", said)):
        text = f"{short_name(table.where)} says '{found[0]}', but its figures were read as they stand."
        advice = (
            "Give the actual numbers of deaths, and exposure in years. If the figures are already so, give `unit: one`."
        )
        warnings.append(serious("other_statistic", f"{text} {advice}"))
    _, width = table.age_groups()
    if (vague := ~np.isfinite(width)).any():
        left_out = table.select(vague)
        warnings.append(
            note(
                "deaths_left_out",
                f"{Path(table.where).name}: {np.nansum(left_out.counts('deaths', missing=True)):,.0f} deaths at age "
                f"{', '.join(sorted(left_out.distinct('age')))} have no single age, and are left out.",
            )
        )
        table = table.without(vague, "No single age")
    if not len(table):
        raise OldestError("has no row for a single age", where=table.where)

    keys: dict[str, Any] = {}
    if "sex" in table or table.sex:
        keys["sex"] = table.sexes()
        if file.sex and "sex" in table:
            remedy = "Remove `sex`. To keep one sex, use `rows`, such as {sex: M}."
            table.refuse(
                keys["sex"] != file.sex, "sex", f"is not {file.sex}, though the study says that the file is", remedy
            )
    if "year" in table:
        keys["year"] = table.years()
    keys |= {name: group_labels(table, column, list(factors.values())) for name, column in factors.items()}
    keys["age"], widths = ages_and_widths(table, file, warnings)
    try:
        table.refuse_repeats(list(keys.values()), " and ".join(keys))
    except OldestError as error:
        error.remedy += " If a column tells them apart, name it under `factors`."
        raise

    deaths = table.counts("deaths")
    central, initial = _exposures(table, file, "deaths", {name: name for name in _LIVES if name in table})
    rows = pd.DataFrame(
        keys | {WIDTH: widths, "deaths": deaths, "central_exposure": central, "initial_exposure": initial}
    )
    amounts = {role: name for role, names in _AMOUNTS.items() for name in names.split() if name in table}
    if "deaths" in amounts and len(amounts) > 1:
        column = amounts.pop("deaths")
        rows["death_amounts"] = table.counts(column)
        table.refuse((deaths == 0) & (table.counts(column) > 0), column, "is given where nobody died")
        rows["central_exposure_amounts"] = _exposures(table, file, column, amounts)[0]
        amounts["death_amounts"] = column
    else:
        amounts = {}
    used = {name: name.replace("_", " ") for name in ("age", "sex", "year", "deaths", *_LIVES) if name in table}
    record_columns(
        table, used | dict.fromkeys(amounts.values(), "amounts") | dict.fromkeys(factors.values(), "a risk factor")
    )
    return table, rows


def factor_column(table: Table, name: str) -> str:
    by_heading = {labels.heading_key(heading): column for column, heading in table.headings.items()}
    column = by_heading.get(labels.heading_key(name))
    if column is None:
        remedy = suggest(name, table.headings.values())
        raise OldestError(f"has no column '{name}' for a risk factor", where=table.where, remedy=remedy)
    if {column, name} & {"age", "sex", "year", WIDTH, *_LIVES, *MEASURES}:
        remedy = "Take it out of `factors`: age, sex and year are read without being named."
        raise OldestError(f"the column '{name}' cannot be a risk factor", where=table.where, remedy=remedy)
    return column


def _exposures(table: Table, file: ExperienceFile, died: str, columns: dict[str, str]) -> tuple[Floats, Floats]:
    """Central and initial exposure, from whichever of them `columns` finds."""
    given = {kind: columns[f"{kind}_exposure"] for kind in _KINDS if f"{kind}_exposure" in columns}
    if not given:
        # Amounts are of the same kind as lives, where just one kind of those is named.
        named = [kind for kind in _KINDS if f"{kind}_exposure" in table]
        kind = file.exposure or (named[0] if len(named) == 1 else None)
        if kind is None:
            raise OldestError(
                f"does not say whether '{table.headings[columns['exposure']]}' is central or initial exposure",
                where=table.where,
                remedy="Give `exposure: central` (years lived) or `exposure: initial` (lives) beside its `path`.",
                options=[{"exposure": each} for each in _KINDS],
            )
        given = {kind: columns["exposure"]}
    elif file.exposure and file.exposure not in given:
        raise OldestError(
            f"has the column '{table.headings[next(iter(given.values()))]}', but the study says {file.exposure}",
            where=table.where,
            remedy="Remove `exposure`, or correct the heading.",
        )
    deaths, values = table.counts(died), {kind: table.counts(column) for kind, column in given.items()}
    if "initial" in values:
        table.refuse(deaths > values["initial"], died, "is more than the initial exposure", "Check the columns.")
    central = values["central"] if "central" in values else values["initial"] - deaths / 2
    table.refuse((deaths > 0) & (central == 0), died, "has no exposure", "Correct the row, or leave it out.")
    return central, values.get("initial", central + deaths / 2)
