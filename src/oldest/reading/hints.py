"""What the study says of a file: which column is which, which rows to read, and what its labels mean."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from oldest.errors import OldestError, suggest
from oldest.reading import labels, words
from oldest.reading.table import Table
from oldest.settings.data_file import DataFile

_IGNORE = "ignore"
_FEWEST_PEOPLE = 3
EVERY_VALUE = "\0"  # in `rows`: see `ValuesFound`


class ValuesFound(Exception):
    """Ends a reading that asked for `EVERY_VALUE` of a column, once it has got so far as to know them."""

    def __init__(self, values: list[str]) -> None:
        self.values = values


def role_named(name: str) -> str:
    """The readers' name for a key of `columns` or `labels`: "born" for "date of birth"."""
    known = {role.replace("_", ""): role for role in (*words.HEADINGS, *words.LIKELY_HEADINGS)}
    role = labels.role_of(name)
    return role if role in words.HEADINGS else known.get(role) or labels.likely_role_of(name) or role


def place_of(given: str, headings: Sequence[str]) -> int | None:
    """The place of a column that is given by its heading, or else by its position from 1."""
    for same in (str.strip, labels.heading_key):
        if same(given) and same(given) in (keys := [same(text) for text in headings]):
            return keys.index(same(given))
    return int(given) - 1 if given.isdecimal() and 0 < int(given) <= len(headings) else None


def named_places(file: DataFile, headings: Sequence[str]) -> dict[int, str] | None:
    """The role of each column that the study names; None if one is not among these headings."""
    places = {place_of(given, headings): role_named(name) for name, given in file.columns.items()}
    return None if None in places else {place: role for place, role in places.items() if place is not None}


def by_name(file: DataFile, roles: set[str]) -> bool:
    """Whether a row has a column that the study gives by its heading, which makes it the row of headings."""
    return any(role_named(name) in roles for name, given in file.columns.items() if not given.isdecimal())


def roles_of(file: DataFile, headings: Sequence[str], *, likely: Sequence[str] = ()) -> list[str]:
    """Each heading's role, or else its key. For the roles in `likely`, a less usual heading serves if no other does."""
    ignored = {place: f"ignored {place}" for name in file.ignore if (place := place_of(name, headings)) is not None}
    named = ignored | (named_places(file, headings) or {})
    roles = [labels.role_of(heading) for heading in headings]
    # A column that the user names displaces one that merely has the usual name.
    roles = [named.get(place, f"other {role}" if role in named.values() else role) for place, role in enumerate(roles)]
    for place, heading in enumerate(headings):
        role = labels.likely_role_of(heading) if likely else ""
        if role in likely and role not in roles and place not in named and roles[place] not in words.HEADINGS:
            roles[place] = role
    return roles


def column_named(table: Table, name: str) -> str | None:
    """The column with this heading, position or readers' name."""
    if (place := place_of(name, list(table.headings.values()))) is not None:
        return list(table.headings)[place]
    return role if (role := role_named(name)) in table else None


def with_labels_mapped(table: Table) -> Table:
    for name, meanings in table.file.labels.items():
        if (column := column_named(table, name)) is None:
            remedy = suggest(name, table.headings.values())
            raise OldestError(f"has no column '{name}' for `labels`", where=table.where, remedy=remedy)
        table = _mapped(table, column, meanings)
    return table


def _mapped(table: Table, column: str, meanings: Mapping[str, str]) -> Table:
    loosely = {label.casefold().strip(): meaning for label, meaning in meanings.items()}

    def meaning_of(text: str) -> str:
        # Programs may write the code 1 as 1.0.
        return meanings.get(text, loosely.get(text.casefold(), loosely.get(re.sub(r"(?<=\d)[.,]0$", "", text), text)))

    ignored = table.holds(column, lambda text: text != _IGNORE and meaning_of(text) == _IGNORE)
    return table.without(ignored, "Ignored, as `labels` asks").relabelled(column, meaning_of)


def chosen_rows(table: Table) -> Table:
    for heading, value in table.file.rows.items():
        if (column := column_named(table, heading)) is None:
            if value == table.file.population_code() and value.casefold() in table.where.casefold():
                continue  # it chose the member of a zip
            remedy = suggest(heading, table.headings.values())
            raise OldestError(f"has no column '{heading}' to choose rows by", where=table.where, remedy=remedy)
        texts = table.distinct(column)
        if value == EVERY_VALUE:
            raise ValuesFound(_values_left(table, column, heading))
        # Match the value exactly, then ignoring case, then as either half of a label such as "DE:Germany" or "00
        # Sweden".
        fitting = (
            [text for text in texts if text == value]
            or [text for text in texts if labels.mended(text) == labels.mended(value)]
            or [text for text in texts if labels.mended(value) in _halves(text)]
        )
        if not fitting:
            if table.personal:
                raise OldestError(
                    "has no row with the values in `rows`",
                    where=table.where,
                    remedy="Check those values against the file.",
                )
            remedy = suggest(value, texts[:60])
            raise OldestError(f"has no row where {heading} is '{value}'", where=table.where, remedy=remedy)
        others = np.asarray(~table.holds(column, set(fitting).__contains__))
        table = table.without(others, f"{table.headings[column]} is not '{value}', as `rows` asks")
    return table


def _values_left(table: Table, column: str, heading: str) -> list[str]:
    """The column's values in the rows that `labels` does not ignore."""
    table = table.select(np.isin(table.lines, with_labels_mapped(table).lines))
    if table.personal and np.unique(table.texts(column), return_counts=True)[1].min() < _FEWEST_PEOPLE:
        cause = (
            f"has values of '{heading}' that under {_FEWEST_PEOPLE} people share, so results named after them could "
            "identify people"
        )
        raise OldestError(cause, where=table.where, remedy="Give `by` a column of regions, and merge the smallest.")
    return table.distinct(column)


def _halves(text: str) -> list[str]:
    return re.split(r" ?: ?|(?<=\d) |, ", labels.mended(text), maxsplit=1)
