"""Each member's row as numbers. Faulty rows stop the reading or are set aside, and repeated lives are identified."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError, suggest
from oldest.experience.days import NEVER, whole_age
from oldest.experience.kinds import is_term
from oldest.experience.member_ages import AGES, DURATIONS, has_calendar
from oldest.experience.member_columns import DATES
from oldest.experience.member_dates import NO_DATE, member_dates
from oldest.experience.pension_checks import size_doubts, unit_doubts, yearly_pensions
from oldest.experience.statuses import UNKNOWN_FATE
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Ints
from oldest.reading import hints, labels, words
from oldest.reading.faults import Faults
from oldest.reading.ledger import about
from oldest.reading.privacy import lone_labels
from oldest.reading.table import SEX_CODES, Table, sex_parser
from oldest.settings.base import SEXES
from oldest.settings.experience import RecordsFile

_MOST_LEVELS = 200


def member_rows(table: Table, file: RecordsFile, factors: Sequence[str], last: int | None) -> pd.DataFrame:
    """By line: `male`, `born` (yyyymmdd), the days `entry`, `exit` and `died`, `life`, any `pension`, and `factor N`.

    Records with the same `life` are one person's. `last` is the last day of the study, if it is known.
    """
    faults = Faults(table)
    rows = member_dates(faults, file)
    rows["male"] = are_male(faults)
    if file.sex and "sex" in table:
        remedy = "Remove `sex`. To keep one sex, use `rows`, such as {sex: M}."
        faults.mark(np.array(SEXES)[rows["male"] * 1] != file.sex, "sex", f"is not {file.sex}", remedy)
    if "pension" in table:
        rows["pension"] = np.nan_to_num(yearly_pensions(faults))
        table.ledger.warnings.extend([*unit_doubts(table), *size_doubts(table, rows["pension"])])
    for place, name in enumerate(factors):
        rows[f"factor {place}"] = _levels(faults, name, _identities(table, rows))
    _mark_disorder(faults, rows, last)
    rows["life"] = _lives(faults, rows)
    terms = [name for name, text in table.headings.items() if name.startswith(("other", "derived")) and is_term(text)]
    if terms and rows["life"].duplicated().any():  # tranches of one life may differ in nothing else
        rows["terms"] = table.cells.groupby(terms, observed=True).ngroup().to_numpy()
    return _without_copies(table, _settled(faults, rows, file))


def are_male(faults: Faults) -> Flags:
    table, sex = faults.table, sex_parser(faults.table.file)
    if "sex" not in table:
        return np.asarray(table.sexes() == "male")
    faults.mark(~table.holds("sex", bool), "sex", "is empty", "Give the member's sex.")
    return faults.parse("sex", lambda text: sex(text) == "male", False, bool, lambda _: (SEX_CODES, table.sex_codes()))


def _identities(table: Table, rows: pd.DataFrame) -> Ints:
    """A value that is the same in all of one life's records."""
    if has_calendar(table):
        return np.asarray(rows["born"])
    return np.asarray(table.cells["id"].cat.codes if "id" in table else np.arange(len(rows)))


def _levels(faults: Faults, name: str, born: Ints) -> pd.Categorical:
    """Each row's level of a risk factor. The report shows the labels, so they must not identify a member."""
    table = faults.table
    if (column := hints.column_named(table, name)) is None:
        remedy = suggest(name, table.headings.values())
        raise OldestError(f"has no column '{name}' for a risk factor", where=table.where, remedy=remedy)
    texts, heading = table.distinct(column), labels.heading_key(table.headings[column])
    reserved = column in (*DATES, *AGES, *DURATIONS, "id", "sex", "pension") or labels.role_of(name) in ("age", "year")
    refusal = OldestError(
        f"the column '{name}' cannot be a risk factor",
        where=table.where,
        remedy="Take it out of `factors`, or put its values in a few bands. Age, sex and year are read without being "
        "named.",
    )
    if heading in words.NAMES or reserved or len(texts) > min(_MOST_LEVELS, max(20, len(table) // 2)):
        raise refusal
    remedy = f"Name the group in every row, or give `labels: {{{name}: {{'': unknown}}}}`."
    faults.mark(~table.holds(column, bool), column, "is empty", remedy)
    spellings: dict[str, str] = {}
    merged = {text: spellings.setdefault("".join(text.casefold().split()), text) for text in sorted(texts)}
    groups = table.relabelled(column, lambda text: merged.get(text, text))
    lone = lone_labels(groups.cells[column], born)
    if len(lone) > max(1, len(table) / 2):
        raise refusal
    for text, kept in merged.items():
        if text != kept and kept not in lone:
            table.ledger.say(f"{kept!r} and {text!r} were read as one group.")
    if lone:
        text = about(
            table.where, np.array([*lone.values()]), f"'{table.headings[column]}' has a label that only one member has"
        )
        table.ledger.warnings.append(
            note("lone_group", f"{text} Such a group is shown by its line number, to keep the label private.")
        )
    hidden = groups.relabelled(column, lambda text: f"(line {lone[text]})" if text in lone else text)
    return pd.Categorical(hidden.cells[column])


def _mark_disorder(faults: Faults, rows: pd.DataFrame, last: int | None) -> None:
    born, birth, entry, left, died = (rows[name].to_numpy() for name in ("born", "birth", "entry", "exit", "died"))
    table = faults.table

    def given(*columns: str) -> str:
        return next(name for name in columns if name in table)

    start, ends = given("entry", "entry_age"), ("exit", "exit_age", "exit_time")
    leaving, death = given(*ends, "died"), given(*["died"] * has_calendar(table), *ends, "died")
    too_early = f"is before the {'date of' if start == 'entry' else 'age at'} entry"
    faults.mark(entry < birth, start, "is before the date of birth")
    faults.mark(died < birth, death, "is before the date of birth")
    faults.mark(died < entry, death, too_early)
    faults.mark(left < entry, leaving, too_early)
    end = np.minimum(np.minimum(left, died), latest_day(rows) if last is None else last)
    too_old = whole_age(born, end) > limits.OLDEST_AGE
    faults.mark(too_old, given("born", leaving), f"gives an age beyond the limit of {limits.OLDEST_AGE}")


def latest_day(rows: pd.DataFrame) -> int:
    days = rows[list(DATES[1:])].to_numpy()
    return int(np.floor(days.max(where=days < NEVER, initial=-NEVER)))


def _lives(faults: Faults, rows: pd.DataFrame) -> Ints:
    """A number for each life. Its records agree in id, sex and date of birth, since a spouse may share the id."""
    table, life = faults.table, np.arange(len(rows))
    if "id" not in table:
        return life
    ids = table.cells["id"].cat.codes.to_numpy()
    repeated = (np.bincount(ids)[ids] > 1) & ~faults.rows
    repeated[repeated] = table.select(repeated).holds("id", lambda text: text.casefold() not in NO_DATE)
    if not repeated.any():
        return life
    own = rows[repeated].assign(id=ids[repeated], life=life[repeated])
    lives = own.groupby(["id", "male", "born"])
    life[repeated] = lives["life"].transform("first")
    if (others := life[repeated] != own.groupby("id")["life"].transform("first")).any():
        text = about(table.where, own.index[others].to_numpy(), "an id is repeated with another sex or date of birth")
        table.ledger.warnings.append(serious("repeated_lives", f"{text} They were taken as different lives."))
    death = lives["died"].transform("min")
    at_odds = np.zeros(len(rows), dtype=bool)
    at_odds[repeated] = (own["died"] != death) & ((own["died"] < NEVER) | (own["exit"] > death))
    faults.mark(at_odds, "id", "belongs to a life whom another record shows as dead before this record ends")
    return life


def _settled(faults: Faults, rows: pd.DataFrame, file: RecordsFile) -> pd.DataFrame:
    table, wrong = faults.table, faults.rows
    if wrong.any() and (file.faulty_records == "stop" or wrong.all()):
        error = faults.error(wrong)
        if not wrong.all():
            error.remedy = (
                f"{error.remedy or 'Correct the record.'} Or, to leave out the {wrong.sum():,} with faults, give "
                "`faulty_records: leave_out` beside the file's `path`."
            )
        raise error
    causes = faults.causes(wrong)
    for cause, its in causes.items():
        table.ledger.set_aside(table.lines[its], f"Faulty: {cause}")
    if wrong.any():
        deaths = int(rows["dead"][wrong].sum())
        text = f"{about(table.where, table.lines[wrong], 'there are faults')} They were left out. "
        text += f"Of those, {deaths:,} had a death recorded."
        if unknown := sum(its.sum() for cause, its in causes.items() if cause.endswith(UNKNOWN_FATE)):
            text += f" Another {unknown:,} may be deaths, since their status is not understood."
        table.ledger.warnings.append(serious("records_left_out", text))
    return rows[~wrong]


def _without_copies(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    copies: Flags = rows["life"].duplicated(keep=False).to_numpy(copy=True)
    copies[copies] = rows[copies].duplicated()
    if copies.any():
        lines = rows.index[copies].to_numpy()
        table.ledger.set_aside(lines, "A copy of an earlier record")
        text = f"{about(table.where, lines, 'an earlier record is copied')} The copies were left out."
        table.ledger.warnings.append(serious("repeated_lives", text))
    return rows[~copies]


def end_doubts(table: Table, rows: pd.DataFrame) -> list[Notice]:
    """Where the dates of exit and death differ, the earlier ends the record."""
    left, died, lines = rows["exit"].to_numpy(), rows["died"].to_numpy(), rows.index.to_numpy()
    found = []
    if (gone := (left < died) & (died < NEVER)).any():
        text = about(table.where, lines[gone], "the date of death is after the date of exit")
        advice = (
            "Those members had already left, so their deaths are not counted. If they left by death, make the two "
            "dates the same."
        )
        found.append(serious("dates_out_of_order", f"{text} {advice}"))
    if (late := (died < left) & (left < NEVER)).any():
        text = about(table.where, lines[late], "the date of exit is after the date of death")
        found.append(note("dates_out_of_order", f"{text} Exposure ends at death."))
    return found
