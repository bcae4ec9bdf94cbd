"""Finding the columns of a file with one row for each member. No error here shows a cell."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from oldest.errors import OldestError, within_memory
from oldest.experience import statuses
from oldest.experience.benefit_headings import is_benefit
from oldest.experience.member_ages import AGES, DURATIONS, with_times_named
from oldest.experience.summary_rows import without_summary_rows
from oldest.notices import Notice, serious
from oldest.reading import hints, labels, notes
from oldest.reading.chosen import ask_which
from oldest.reading.dates import parse_date
from oldest.reading.grids import Grid
from oldest.reading.ledger import NOTE, short_name
from oldest.reading.numbers import is_number
from oldest.reading.read import (
    Recognises,
    bare_table,
    headed_grids,
    headed_table,
    recognised_roles,
    records_of,
    two_columns,
)
from oldest.reading.table import Table
from oldest.reading.words import CURRENCY_SIGNS, PENSION
from oldest.settings.data_file import DataFile

Tabled = Callable[[Grid, Recognises], Table]

DATES = ("born", "entry", "exit", "died")


def _dated(events: str, *others: str) -> tuple[str, ...]:
    forms = ("{}", "{}date", "dateof{}", "date{}", "{}dt")
    return (*(form.format(event) for event in events.split() for form in forms), *others)


def _aged(events: str) -> tuple[str, ...]:
    return tuple(form.format(event) for event in events.split() for form in ("{}age", "age{}", "ageat{}"))


def _timed(events: str) -> tuple[str, ...]:
    forms = ("{}duration", "duration{}", "durationat{}", "{}time", "time{}")
    return tuple(form.format(event) for event in events.split() for form in forms)


_SPANS = "duration time futime followup survival survivaltime observed"
# Headings as `labels.role_of` leaves them.
_HEADINGS = {
    "born": _dated("birth", "born", "birthday", "datenaissance", "geboortedatum"),
    "entry": _dated(
        "entry enter entered start commencement commenced joined joining retirement retired pensionstart",
        *("doe", "entree", "datedentree", "eintritt", "eintrittsdatum", "rentenbeginn", "ingangsdatum"),
        *("datein", "indate", "tstart"),
    ),
    "exit": _dated(
        "exit exited end stop left leaving cessation ceased termination withdrawal",
        *("dox", "sortie", "datedesortie", "austritt", "austrittsdatum", "einddatum", "dateout", "outdate", "tstop"),
    ),
    "died": (
        *("died", "deaths", "datedied", "deathdt", "datedeath", "deceaseddate", "datedeceased"),
        *("todesdatum", "datedeces", "overlijdensdatum"),
    ),
    "entry_age": _aged("entry enter start in issue commencement"),
    "exit_age": _aged("exit end stop out leaving"),
    "entry_time": _timed("entry start in"),
    "exit_time": (
        *_timed("exit end stop out"),
        *(what + unit for what in _SPANS.split() for unit in ("", "years", "months", "days")),
    ),
    "status": statuses.HEADINGS,
    "id": (
        *(
            who + what
            for who in ("", "member", "person", "pensioner", "life")
            for what in ("id", "number", "no", "ref")
        ),
        *("member", "membershipnumber", "reference", "nino", "ninumber", "ssn", "sin", "matricule"),
    ),
    "pension": (*PENSION, "pensionamount", "pensionamt", "amount", "benefit", "annuity", "rente", "jahresrente"),
    "sex": ("sex",),
    "age": ("age",),
}
_LONGEST_CELL = 25  # a longer cell is prose
_BIRTH = re.compile(r"birth|dob|born|naissance|geb")  # marks any date of birth, such as a spouse's
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings}


def tables_or_members(
    file: DataFile, recognises: Recognises, wanted: str, tabled: Tabled = headed_table, *, by_dates: bool = False
) -> tuple[list[Table], bool]:
    """The file's tables, as from `read_tables`, or else its member records; and whether they are member records.

    A list of pensions may give ages and dates too. It is taken as member records if it has dates of death, or if it has
    exits and `by_dates` is set. It is also taken so if it has a duration and a flag for death, since its ages are then
    those at entry.
    """

    def are_surely_members(roles: set[str]) -> bool:
        found = {_ROLES.get(role) for role in roles}
        flagged = "pension" in found and roles & {*statuses.FLAGS, *_HEADINGS["died"]}
        if flagged and found & {"exit_age", "exit_time"} and "born" not in found:
            return _are_members(roles)
        ends = {"died", "exit", "exit_age"} if by_dates or "age" not in roles else {"died"}
        ends |= {"exit_age", "exit_time"} if flagged else set()
        return "born" in found and bool(found & ends) and bool(found & {"entry", "entry_age"})

    with within_memory(file.path):
        grids = headed_grids(file, lambda roles: recognises(roles) or _are_members(roles), wanted)
        plain = [grid for grid in grids if recognised_roles(grid.file, grid.headings, recognises)]
        if plain and not recognised_roles(plain[0].file, plain[0].headings, are_surely_members):
            return [tabled(grid, recognises) for grid in plain], False
        members = [(grid, recognised_roles(grid.file, grid.headings, _are_members)) for grid in grids]
        return [_member_table(grid, roles) for grid, roles in members if roles], True


def require_apart(tables: Sequence[Table], file: DataFile, what: str) -> None:
    """Several sheets or blocks of people are read together only if each is for its own sex or kind of member."""
    whose = [
        (None if "sex" in each else each.sex, min(labels.kinds_named_in(each.description), default=None))
        for each in tables
    ]
    for one, other in combinations(whose, 2):
        if not any(ours and theirs and ours != theirs for ours, theirs in zip(one, other, strict=True)):
            raise ask_which(what, file, [(table.ledger, table.sex) for table in tables])


def _are_members(roles: set[str]) -> bool:
    found = {_ROLES.get(role) for role in roles}
    if "born" in found:
        return bool(found & {"entry", "exit", "died", *AGES})
    starts, ends = found & {"entry", "entry_age"} or "age" in roles, found & {"exit", "exit_age", "exit_time"}
    return bool(starts and ends and found & {"died", "status", "sex"})


def _member_table(grid: Grid, roles: Sequence[str]) -> Table:
    # Beside a full set of dates, ages and durations are only derived from them.
    found = {_ROLES.get(role) for role in roles}
    dated = found >= {"born", "entry"} and ("exit" in found or "died" in roles)
    names = _names(grid, roles, passed_over=("age", *AGES, *DURATIONS) * dated, may_repeat=("status",))
    if "status" not in names and "deaths" in roles and names[roles.index("deaths")] != "died":
        names[roles.index("deaths")] = "status"
    table = with_times_named(_people(grid, names, roles))
    _require_columns(table)
    if not ("exit" in table and "died" in table):
        unused = (name for name in table.headings if name.startswith("other") and holds_dates(table, name))
        unused = (name for name in unused if not is_benefit(table.headings[name]))
        table.ledger.warnings += [dates_not_used(table, name) for name in unused]
    return table


def listed_table(grid: Grid, recognises: Recognises) -> Table:
    """A list of pensions, with its columns named as those of member records are."""
    roles = recognised_roles(grid.file, grid.headings, recognises) or []
    # "Amount" is the pension only if no other column clearly is. "Count" or "Number" may be a number of lives.
    roles = ["other" if _ROLES.get(role) == "pension" and role not in PENSION else role for role in roles]
    counted = [place for place, role in enumerate(roles) if role == "deaths" and _are_counts(grid, place)]
    roles = ["other" if place in counted or role == "number" else role for place, role in enumerate(roles)]
    repeats = [role for role in _HEADINGS if role not in ("born", "pension", "sex", "age")]
    return _people(grid, _names(grid, roles, passed_over=(), may_repeat=repeats), roles)


def _are_counts(grid: Grid, place: int) -> bool:
    heading = labels.heading_key(grid.headings[place])
    return heading == "count" or any(
        text.isdecimal() and 1 < int(text) < 1000 for text in grid.cells[place].cat.categories
    )


def _names(grid: Grid, roles: Sequence[str], passed_over: Sequence[str], may_repeat: Sequence[str]) -> list[str]:
    """A name for each column: its role in `_HEADINGS`, or else "derived", "ignored" or "other" with its place."""
    named = hints.named_places(grid.file, grid.headings) or {}
    names = [
        role if role.startswith("ignored") else f"other {place + 1}" * bool(role) for place, role in enumerate(roles)
    ]
    for role in _HEADINGS:
        places = [place for place, own in enumerate(roles) if _ROLES.get(own) == role]
        places = [place for place in places if place in named] or places
        if role == "died":  # a column "Death" beside "Date of death" only says who died
            places = [place for place in places if roles[place] == role] or places
        if len(places) > 1 and role not in (*may_repeat, *passed_over):
            raise two_columns(grid, role, places[0], places[1])
        for number, place in enumerate(places, start=1):
            names[place] = f"derived {place + 1}" if role in passed_over else f"{role} {number}".removesuffix(" 1")
    return names


def _people(grid: Grid, names: Sequence[str], roles: Sequence[str]) -> Table:
    table = replace(bare_table(grid, names), personal=True)
    return without_summary_rows(records_of(_without_notes(table), grid, roles))


def columns_for(table: Table, role: str) -> list[str]:
    return [name for name in table.headings if name.partition(" ")[0] == role]


def columns_read(table: Table, factors: Sequence[str]) -> dict[str, str]:
    """Each column that the records use, with its role."""
    used = {name: role.replace("_", " ") for role in _HEADINGS for name in columns_for(table, role)}
    return used | {column: "a risk factor" for name in factors if (column := hints.column_named(table, name))}


def _require_columns(table: Table) -> None:
    found = table.headings.keys()
    ends = found & {"exit", "exit_age", "exit_time"}
    for present, lacking, key in (
        (found & {"entry", "entry_age"}, "date of entry, or the age at entry", "date of entry"),
        (found & {"born", "entry_age"}, "date of birth, or the age at entry", "date of birth"),
        ("exit" not in found or found & {"born", "entry"}, "date of birth, or of entry", "date of birth"),
        ("died" in found or ends, "date of death", "date of death"),
        (found & {"died", "status"}, "date of death, or a status in which 1 is a death and 0 is not", "status"),
    ):
        if not present:
            remedy = f"Add one, or name it under `columns`, as in `columns: {{{key}: 4}}`."
            raise OldestError(
                f"holds member records, but no column for the {lacking}", where=table.where, remedy=remedy
            )


def _without_notes(table: Table) -> Table:
    """The table without its notes.

    Between records, a row is a note only if it starts like one. Any other row there is a member with details missing.
    """
    tests = dict.fromkeys(("born", "entry", "entry_age", "age"), notes.LOOKS_RIGHT["born"])
    tests |= {"sex": notes.LOOKS_RIGHT["sex"], "pension": lambda text: is_number(text.strip(CURRENCY_SIGNS))}
    found = notes.find_notes(table, {role: test for role, test in tests.items() if role in table})
    if found.all():
        return table
    # The first or last record may be faulty too. Unlike a note, it still fills its row.
    cells = table.cells[found].to_numpy(object)
    next_to = np.convolve(~found, [1, 1, 1])[1:-1][found] > 0
    short = np.array([max(map(len, row)) < _LONGEST_CELL for row in cells], dtype=bool)
    full = np.flatnonzero(found)[next_to & short & ((cells != "").sum(axis=1) >= max(3, cells.shape[1] - 2))]
    records = np.flatnonzero(~found)
    for row in {*full, *records[0] + np.flatnonzero(found[records[0] : records[-1]])}:
        found[row] = notes.starts_a_note(first := next(filter(None, table.cells.iloc[row]))) or labels.is_total(first)
    return table.without(found, NOTE)


def holds_dates(table: Table, column: str) -> bool:
    """Whether the column holds dates other than dates of birth."""
    sample = list(filter(None, table.cells[column].cat.categories[:51]))[:50]
    dated = sum(labels.parses(lambda text: parse_date(text, "day-month-year"), text) for text in sample)
    return dated > len(sample) / 3 and not _BIRTH.search(labels.heading_key(table.headings[column]))


def dates_not_used(table: Table, column: str) -> Notice:
    """A warning of unused dates. If they are exits or deaths, those members would stay exposed to the end."""
    heading = table.headings[column]
    return serious(
        "column_not_used",
        f"{short_name(table.where)}: '{heading}' holds dates and is not used. If they are dates of exit or of death, "
        f"name it under `columns`, as in `columns: {{date of death: {heading}}}`.",
    )
