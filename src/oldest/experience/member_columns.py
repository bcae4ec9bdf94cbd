"""Finding the columns of a file with one row for each member. No error here shows a cell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oldest.errors import OldestError, within_memory
from oldest.experience import statuses
from oldest.notices import serious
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


# Headings as `labels.role_of` leaves them.
_HEADINGS = {
    "born": _dated("birth", "born", "birthday", "datenaissance", "geboortedatum"),
    "entry": _dated(
        "entry entered start commencement commenced joined joining retirement retired pensionstart",
        *("doe", "entree", "datedentree", "eintritt", "eintrittsdatum", "rentenbeginn", "ingangsdatum"),
    ),
    "exit": _dated(
        "exit exited end left leaving cessation ceased termination withdrawal",
        *("dox", "sortie", "datedesortie", "austritt", "austrittsdatum", "einddatum"),
    ),
    "died": ("died", "deaths", "datedied", "deathdt", "datedeath", "todesdatum", "datedeces", "overlijdensdatum"),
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


def tables_or_members(file: DataFile, recognises: Recognises, wanted: str) -> tuple[list[Table], bool]:
    """As `read_tables`; or the file's member records, if it has those and no such table. And whether it has."""
    with within_memory(file.path):
        grids = read_grids(file, lambda roles: recognises(roles) or _are_members(roles), wanted)
        plain = [grid for grid in grids if recognised_roles(file, grid.headings, recognises) is not None]
        members = [(grid, recognised_roles(file, grid.headings, _are_members)) for grid in grids]
        if plain and not any(roles for grid, roles in members if grid.where == plain[0].where):
            return [headed_table(file, grid, recognises) for grid in plain], False
        if not any(roles for _, roles in members):
            return [headed_table(file, grid, recognises) for grid in grids], False
        return [_member_table(file, grid, roles) for grid, roles in members if roles], True


def _are_members(roles: set[str]) -> bool:
    found = {_ROLES.get(role) for role in roles}
    # A list of pensions by age may give dates of birth and entry too, but has no deaths.
    dated = len(found & {"entry", "exit", "died"})
    return "born" in found and (dated > 1 and "died" in found if "age" in roles else dated > 0)


def _member_table(file: DataFile, grid: Grid, roles: Sequence[str]) -> Table:
    """With its columns under the names in `_HEADINGS`, and without its notes."""
    named = hints.named_places(file, grid.headings) or {}
    names = [f"other {place + 1}" if role else "" for place, role in enumerate(roles)]
    for role in _HEADINGS:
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
    for role, words in (("entry", "date of entry"), ("died", "date of death")):
        if role not in table and not (role == "died" and "exit" in table and "status" in table):
            remedy = f"Add one, or name it under `columns`, as in `columns: {{{words}: 4}}`."
            raise OldestError(f"holds member records, but no column for the {words}", where=grid.where, remedy=remedy)
    table = _without_notes(table)
    last = max(place for place, role in enumerate(roles) if role)
    if any(grid.headings):
        table = with_unheaded(table, list(table.headings)[last + 1 :], bool)
    table = hints.with_labels_mapped(hints.chosen_rows(table))
    if not len(table):
        raise OldestError("has headings but no rows of data", where=grid.where)
    used = ", ".join(f"{role} is '{table.headings[role]}'" for role in _HEADINGS if role in table)
    table.account.say(f"Read as member records: {used}.")
    _point_out_unused_dates(table)
    return table


def _without_notes(table: Table) -> Table:
    """Among the records, a row is a note only if it starts as one: any other is a member with details missing."""
    tests = {role: notes.LOOKS_RIGHT["sex" if role == "sex" else "born"] for role in ("born", "entry", "sex")}
    found = notes.find_notes(table, {role: test for role, test in tests.items() if role in table})
    if found.all():
        return table
    records = np.flatnonzero(~found)
    for row in records[0] + np.flatnonzero(found[records[0] : records[-1]]):
        found[row] = notes.starts_a_note(first := next(filter(None, table.cells.iloc[row]))) or labels.is_total(first)
    return table.without(found, NOTE).without_totals("born", "sex")[0]


def _point_out_unused_dates(table: Table) -> None:
    """Exits under a heading that is not known would leave their members exposed to the end."""
    if "exit" in table and "died" in table:
        return
    for name in (name for name in table.headings if name.startswith("other")):
        sample = list(filter(None, table.cells[name].cat.categories[:51]))[:50]
        dated = sum(labels.parses(lambda text: parse_date(text, "day-month-year"), text) for text in sample)
        if dated > len(sample) / 3 and not _BIRTH.search(labels.heading_key(table.headings[name])):
            heading = table.headings[name]
            text = (
                f"{short_name(table.where)}: '{heading}' holds dates and is not used. If they are dates of exit or "
                f"of death, name it under `columns`, as in `columns: {{date of exit: {heading}}}`."
            )
            table.account.warnings.append(serious("column_not_used", text))
