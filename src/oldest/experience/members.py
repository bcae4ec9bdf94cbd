"""From member records to deaths and exact exposure."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.days import NEVER, day_number, whole_age, year_of, years_lived
from oldest.experience.member_ages import has_calendar
from oldest.experience.member_checks import births_by_day, deaths_by_month, record_doubts, thinning_deaths
from oldest.experience.member_columns import columns_read
from oldest.experience.member_records import end_doubts, latest_day, member_rows
from oldest.experience.pension_bands import BAND, banded, dispersion_of, stored_bands
from oldest.experience.pension_checks import added_pensions, column_doubts, part_year_doubts
from oldest.notices import Notice, note, serious
from oldest.reading.ledger import about, short_name
from oldest.reading.read import origin_of
from oldest.reading.table import Table
from oldest.reading.unread import record_columns
from oldest.settings.base import SEXES
from oldest.settings.experience import ExperienceFile

MEMBER_RECORDS = "member records"


def member_experience(tables: Sequence[Table], file: ExperienceFile) -> pd.DataFrame:
    """The rows of `read_experience`, from tables that `tables_or_members` gave.

    Some of the frame's `attrs` are JSON: `months` and `birthdays` for the checks, `amounts_dispersion` and
    `by_pension`. Records with no dates give no column of years.
    """
    if file.exposure == "initial" or file.age_bands:
        cause = "holds member records, which give central exposure by single age"
        raise OldestError(cause, where=file.path, remedy="Remove `exposure` and `age_bands`.")
    if not (dated := all(map(has_calendar, tables))) and file.period:
        remedy = (
            "Remove `period`. If a standard table must be projected, set the scheme's `table_year` to the middle "
            "year of the study."
        )
        raise OldestError("holds ages and no dates", where=file.path, remedy=remedy)
    first, last = map(day_number, file.period) if file.period else (-NEVER, None)
    records = [member_rows(table, file, file.factors, last) for table in tables]
    warnings: list[Notice] = []
    if last is None:
        first, last = min(int(np.floor(rows["entry"].min())) for rows in records), max(map(latest_day, records))
        text = (
            f"{short_name(file.path)} has no `period`, so the study runs from its first entry, in {year_of(first)}, "
            f"to its latest date, in {year_of(last)}. The rates are too low unless the file holds every death in that "
            "time."
        )
        warnings += [serious("period_assumed", text)] * dated
    used, parts = [], []
    for table, rows in zip(tables, records, strict=True):
        record_columns(table, columns_read(table, file.factors), "Read as member records:")
        warnings += column_doubts(table)
        own = _spells(table, rows, first, last)
        used.append(table.select(np.isin(table.lines, own.index)))
        if len(own):
            warnings += end_doubts(
                table, rows[rows["died"].between(first, last + 1, "left") & (rows["exit"] >= first - 366)]
            )
            warnings += record_doubts(table, own)
            parts.append(own)
    if not parts:
        span = f"{min(year_of(rows['entry'].min()) for rows in records)}-{year_of(max(map(latest_day, records)))}"
        cause = f"has no member in the period; its entries, exits and deaths are in {span}"
        raise OldestError(cause, where=file.path, remedy="Correct `period`.")
    if any(list(part) != list(parts[0]) for part in parts):
        raise OldestError(
            "has sheets with different columns", where=file.path, remedy="Give each sheet the same columns."
        )
    spells = pd.concat(parts)
    by_pension = _cells(banded(spells, file), file.factors)
    by_pension = by_pension if dated else by_pension.drop(columns="year")
    keys = ["sex", *["year"] * dated, *file.factors, "age"]
    cells = by_pension.drop(columns=BAND, errors="ignore").groupby(keys, as_index=False).sum()
    lives, months = (
        pd.concat([part[["born", "to_the_day"]][~part["life"].duplicated()] for part in parts]),
        deaths_by_month(spells),
    )
    warnings += thinning_deaths(months, short_name(file.path)) if dated else []
    warnings += part_year_doubts(spells, cells, short_name(file.path), dated=dated)
    warnings += file.unused("pension_bands", "the members have no pensions") if "pension" not in spells else []
    attrs = origin_of(used, warnings) | {"exposure_given": "central", "layout": MEMBER_RECORDS, "lives": len(lives)}
    attrs["months"] = json.dumps(months.reset_index(names="month").to_dict("list"))
    attrs["birthdays"] = json.dumps(births_by_day(lives["born"][lives["to_the_day"]].to_numpy()).tolist())
    if "squares" in cells:
        keyed = cells[keys].assign(**{"": dispersion_of(cells)})
        attrs["amounts_dispersion"] = json.dumps(keyed.to_dict("list"))
        attrs |= stored_bands(by_pension, keys)
        del cells["squares"]
    cells.attrs = attrs
    return cells


def _spells(table: Table, rows: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """The records in the period, each exposed from `start` up to `stop`, where it `dies` or not.

    By lives, someone with several records is exposed once, from `own_start`, and their death is `counted` once.
    """
    end = np.minimum(rows["exit"], rows["died"])
    rows = rows.assign(start=rows["entry"].clip(lower=first), stop=end.clip(upper=last + 1))
    rows["dies"] = (rows["died"] == end) & rows["died"].between(first, last + 1, "left")
    outside = (rows["stop"] <= rows["start"]) & ~rows["dies"]
    for among, reason in (
        (rows["entry"] >= last + 1, "Entered after the period"),
        (end <= first, "Left or died before the period"),
        (outside, "Left on the day of entry"),
    ):
        table.ledger.set_aside(rows.index[among & outside], reason)
    rows = rows[~outside].assign(own_start=rows["start"][~outside], counted=rows["dies"][~outside])
    if "pension" in rows:
        rows["life_pension"] = rows["pension"]
    several = rows[rows["life"].duplicated(keep=False)].sort_values(["start", "stop"], kind="stable")
    if len(several):
        lives = several.groupby("life")
        covered = lives["stop"].cummax().groupby(several["life"]).shift(fill_value=-NEVER)
        rows.loc[several.index, "own_start"] = np.maximum(several["start"], covered).astype(rows["start"].dtype)
        rows.loc[several.index, "counted"] = several["dies"] & (lives["dies"].cumsum() == 1)
        if (overlaps := covered > several["start"]).any():
            together = several[overlaps.groupby(several["life"]).transform("any")]
            for name in (name for name in rows if str(name).startswith("factor")):
                rows.loc[together.index, name] = together.groupby("life")[name].transform("first")
            if "pension" in rows:
                rows.loc[together.index, "life_pension"] = together.groupby("life")["pension"].transform("sum")
            what = "a life is already exposed under the same id"
            done = "Each life counts once, in the group of its first record, and its pensions are added."
            table.ledger.warnings.extend(added_pensions(table, rows, overlaps, what, done))
        if (gaps := several["start"] - covered == 1).any():
            text = about(table.where, several.index[gaps].to_numpy(), "a life comes back the day after its exit")
            table.ledger.warnings.append(
                note("days_lost", f"{text} The day of exit does not count as exposure, so that day is lost.")
            )
    return rows


def _cells(spells: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    names = {"male": "sex"} | {f"factor {place}": name for place, name in enumerate(factors)}
    names |= {BAND: BAND} if BAND in spells else {}
    groups = spells.groupby(list(names), observed=True)
    group, levels = groups.ngroup().to_numpy(), groups.size().index.to_frame(index=False)
    born, start, own_start, stop, dies = (spells[n].to_numpy() for n in ("born", "start", "own_start", "stop", "dies"))
    parts = [years_lived(born, own_start, stop, group, {"central_exposure": np.ones(len(spells))})]
    deaths = {"group": group[dies], "year": year_of(stop[dies]), "age": whole_age(born[dies], stop[dies])}
    deaths["deaths"] = spells["counted"].to_numpy()[dies].astype(float)
    if "pension" in spells:
        pension = spells["pension"].to_numpy()
        weights = {"central_exposure_amounts": pension, "squares": pension * spells["life_pension"].to_numpy()}
        parts.append(years_lived(born, start, stop, group, weights))
        deaths["death_amounts"] = pension[dies]
    parts.append(pd.DataFrame(deaths).groupby(["group", "year", "age"]).sum())
    cells = pd.concat(parts, axis="columns").fillna(0.0).reset_index().astype({"year": int, "age": int})
    cells["initial_exposure"] = cells["central_exposure"] + cells["deaths"] / 2
    levels["male"] = np.array(SEXES)[levels["male"] * 1]
    keys = {name: levels[column].to_numpy(object)[cells["group"]] for column, name in names.items()}
    keys = {"sex": keys.pop("sex"), "year": cells["year"].to_numpy()} | keys | {"age": cells["age"].to_numpy()}
    measures = [
        "deaths",
        "central_exposure",
        "initial_exposure",
        "death_amounts",
        "central_exposure_amounts",
        "squares",
    ]
    rows = pd.DataFrame(keys | {name: cells[name].to_numpy() for name in measures if name in cells})
    return rows.sort_values(list(keys), ignore_index=True)
