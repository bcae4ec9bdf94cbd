"""Finding the columns of a file with one row for each member. No error here shows a cell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oldest.errors import OldestError, within_memory
from oldest.experience import statuses
from oldest.experience.member_ages import AGES, DURATIONS, with_times_named
from oldest.notices import Notice, serious
from oldest.reading import hints, labels, notes
from oldest.reading.account import NOTE, short_name
from oldest.reading.dates import parse_date
from oldest.reading.grids import Grid
from oldest.reading.read import (
    Recognises,
    bare_table,
    headed_table,
    read_grids,
    recognised_roles,
    two_columns,
    with_unheaded,
)
from oldest.reading.table import Table
from oldest.reading.words import PENSION
from oldest.settings.data_file import DataFile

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
}
_BIRTH = re.compile(r"birth|dob|born|naissance|geb")  # as a spouse's
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings}


def tables_or_members(
    file: DataFile, recognises: Recognises, wanted: str, *, by_dates: bool = False
) -> tuple[list[Table], bool]:
    """As `read_tables`; or the file's member records, if it has those and no such table. And whether it has.

    A list of pensions may give ages and dates too. It is member records if it has dates of death; or, `by_dates`,
    exits; or a duration and a flag for death, since its ages are then those at entry.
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
        grids = read_grids(file, lambda roles: recognises(roles) or _are_members(roles), wanted)
        plain = [grid for grid in grids if recognised_roles(file, grid.headings, recognises) is not None]
        members = [(grid, recognised_roles(file, grid.headings, _are_members)) for grid in grids]
        if plain and not recognised_roles(file, plain[0].headings, are_surely_members):
            return [headed_table(file, grid, recognises) for grid in plain], False
        if not any(roles for _, roles in members):
            return [headed_table(file, grid, recognises) for grid in grids], False
        return [_member_table(file, grid, roles) for grid, roles in members if roles], True


def columns_for(table: Table, role: str) -> list[str]:
    """Those of any other table whose headings would have this role among member records."""
    return [name for name in table.headings if _ROLES.get(name) == role]


def unknown_columns(table: Table) -> list[str]:
    """Those of any other table whose headings would have no role among member records."""
    return [name for name in table.headings if name not in _ROLES]


def _are_members(roles: set[str]) -> bool:
    found = {_ROLES.get(role) for role in roles}
    if "born" in found:
        return bool(found & {"entry", "exit", "died", *AGES})
    starts, ends = found & {"entry", "entry_age"} or "age" in roles, found & {"exit", "exit_age", "exit_time"}
    return bool(starts and ends and found & {"died", "status", "sex"})


def _member_table(file: DataFile, grid: Grid, roles: Sequence[str]) -> Table:
    """With its columns under the names in `_HEADINGS`, and without its notes."""
    named = hints.named_places(file, grid.headings) or {}
    names = [f"other {place + 1}" if role else "" for place, role in enumerate(roles)]
    # Beside a full set of dates, ages and durations are only derived from them.
    found = {_ROLES.get(role) for role in roles}
    dated = found >= {"born", "entry"} and ("exit" in found or "died" in roles)
    if not dated and "age" in roles:
        names[roles.index("age")] = "age"
    for role in (role for role in _HEADINGS if not (dated and role in (*AGES, *DURATIONS))):
        places = [place for place, own in enumerate(roles) if _ROLES.get(own) == role]
        places = [place for place in places if place in named] or places
        if role == "died":  # a column "Death" beside "Date of death" only says who died
            places = [place for place in places if roles[place] == role] or places
        if len(places) > 1 and role != "status":
            raise two_columns(file, grid, role, places[0], places[1])
        for number, place in enumerate(places, start=1):
            names[place] = role if number == 1 else f"{role} {number}"
    if "status" not in names and "deaths" in roles and names[roles.index("deaths")] != "died":
        names[roles.index("deaths")] = "status"
    table = replace(bare_table(file, grid, names), personal=True)
    table = with_times_named(_without_notes(table))
    _require_columns(table)
    last = max(place for place, role in enumerate(roles) if role)
    if any(grid.headings):
        table = with_unheaded(table, list(table.headings)[last + 1 :], bool)
    table = hints.with_labels_mapped(hints.chosen_rows(table))
    if not len(table):
        raise OldestError("has headings but no rows of data", where=grid.where)
    used = ", ".join(f"{role.replace('_', ' ')} is '{table.headings[role]}'" for role in _HEADINGS if role in table)
    table.account.say(f"Read as member records: {used}.")
    if not ("exit" in table and "died" in table):
        unused = (name for name in table.headings if name.startswith("other") and holds_dates(table, name))
        table.account.warnings += [dates_not_used(table, name) for name in unused]
    return table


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
    """Among the records, a row is a note only if it starts as one: any other is a member with details missing."""
    tests = {
        role: notes.LOOKS_RIGHT["sex" if role == "sex" else "born"] for role in ("born", "entry", "entry_age", "sex")
    }
    found = notes.find_notes(table, {role: test for role, test in tests.items() if role in table})
    if found.all():
        return table
    records = np.flatnonzero(~found)
    for row in records[0] + np.flatnonzero(found[records[0] : records[-1]]):
        found[row] = notes.starts_a_note(first := next(filter(None, table.cells.iloc[row]))) or labels.is_total(first)
    return table.without(found, NOTE).without_totals("born", "sex")[0]


def holds_dates(table: Table, column: str) -> bool:
    """Other than dates of birth."""
    sample = list(filter(None, table.cells[column].cat.categories[:51]))[:50]
    dated = sum(labels.parses(lambda text: parse_date(text, "day-month-year"), text) for text in sample)
    return dated > len(sample) / 3 and not _BIRTH.search(labels.heading_key(table.headings[column]))


def dates_not_used(table: Table, column: str) -> Notice:
    """Exits or deaths under a heading that is not known would leave their members there to the end."""
    heading = table.headings[column]
    return serious(
        "column_not_used",
        f"{short_name(table.where)}: '{heading}' holds dates and is not used. If they are dates of exit or of death, "
        f"name it under `columns`, as in `columns: {{date of death: {heading}}}`.",
    )
