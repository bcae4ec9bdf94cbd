"""Choosing among columns of figures that could each be the one wanted, or asking which is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from oldest.errors import OldestError, Option
from oldest.reading import labels, words
from oldest.reading.chosen import part_options
from oldest.reading.ledger import part_name
from oldest.reading.series import Series
from oldest.reading.table import Table
from oldest.settings.base import SEXES

_MOST_SHOWN, _LONGEST_LABEL = 6, 40


def with_rows_of(series: Sequence[Series], is_wanted: Callable[[str], bool]) -> list[Series]:
    """Where a column of labels says what each row holds, as "qx" and "lx" do, only the rows of what is wanted."""
    if not series:
        return []
    table = series[0].table
    for column in (
        name for name in table.headings if name.startswith("#") and name not in [each.column for each in series]
    ):
        texts = table.distinct(column)
        if not table.personal and 0 < len(wanted := list(filter(is_wanted, texts))) < len(texts):
            others = ~table.holds(column, wanted.__contains__)
            if set(table.select(others).distinct(series[0].axis.name)) <= set(
                table.select(~others).distinct(series[0].axis.name)
            ):
                table = table.without(others, f"{table.headings[column]} is not {table.quoted(wanted)}")
    return [replace(each, table=table) for each in series]


def without_rivals(
    series: Sequence[Series], keys: Sequence[pd.DataFrame], option: Callable[[int], str], *, may_continue: bool = True
) -> list[int]:
    """The places of those to read. `keys` has each one's sex, and perhaps its year, for every row.

    Two for the same sex and year are rivals, unless one is a copy, or carries on the other under the same headings.
    `option` gives the key of `columns` that would choose one.
    """
    parts = [
        own.assign(label=each.table.texts(each.axis.name), text=each.table.texts(each.column), place=place)
        for place, (each, own) in enumerate(zip(series, keys, strict=True))
    ]
    cells = pd.concat(parts, ignore_index=True).query("text != ''")
    by = [name for name in cells if name not in ("label", "text", "place")]
    copies = cells.duplicated([*by, "label", "text"]).groupby(cells["place"]).transform("all")
    cells = cells[~copies].drop_duplicates([*by, "label", "place"])
    cells["heading"] = cells["place"].map(lambda place: _identity(series[place]))
    # A series that does not state its sex or year could be a rival to any other.
    groups = cells.groupby([name for name in by if cells[name].notna().all()] or (lambda _: 0))
    places = sorted(set(cells["place"]))
    for _, own in groups if len(places) > 1 else []:
        if not may_continue or own["heading"].nunique() > 1 or (own.groupby("label")["place"].nunique() > 1).any():
            sexes = cells.groupby("place")["sex"].agg(lambda each: each.iloc[0] if each.nunique() == 1 else None)
            raise _ask({place: series[place] for place in places}, sexes.to_dict(), option)
    return places


def _label(series: Series) -> str:
    """The last line of the series' title."""
    return " ".join(re.split(r"[,;\s]+", series.table.title.strip().rpartition("\n")[2])).strip()


def _identity(series: Series) -> str:
    """What the parts of one table have in common."""
    label = (
        "" if series.across else re.sub(rf"{words.CONTINUED}|\bages?\b|\bto\b|[\W\d]", "", labels.plain(_label(series)))
    )
    return repr((series.headings[:1], label * (len(label) < _LONGEST_LABEL)))


def _ask(rivals: Mapping[int, Series], sexes: Mapping[int, str | None], option: Callable[[int], str]) -> OldestError:
    ledgers = [each.table.ledger for each in rivals.values()]
    several, sheets = len(set(map(id, ledgers))) > 1, {each.table.sheet for each in rivals.values()}
    # Side by side, positions choose among the columns of all the blocks at once.
    by_sex = {(id(each.table.ledger), sexes[place]) for place, each in rivals.items()}
    apart = len(sheets) == 1 and len({each.place for each in rivals.values()}) == len(rivals)
    if several and not (apart and len(by_sex) == len(SEXES) and set(sexes.values()) == set(SEXES)):
        options = part_options([(each.table.ledger, sexes[place]) for place, each in rivals.items()])
    else:
        options = _column_options(rivals, sexes, option)
    names = list(dict.fromkeys(_name(each, several=several) for each in rivals.values()))
    listed = "; ".join(names[:_MOST_SHOWN]) + "; ..." * (len(names) > _MOST_SHOWN)
    table: Table = next(iter(rivals.values())).table
    return OldestError(
        f"holds more than one table that could be meant: {listed}",
        where=table.file.path if several else table.where,
        remedy=f"Say which to read with `{next(iter(options[0]))}`.",
        options=options[: 2 * _MOST_SHOWN],
    )


def _name(series: Series, *, several: bool) -> str:
    label, heading = _label(series), series.heading * (not series.across)
    shown = several and len(label) < _LONGEST_LABEL and label not in heading and not series.table.personal
    heading = f"'{', '.join(filter(None, [label * shown, heading])) or series.heading}'"
    return f"{heading} in {part_name(series.table.ledger)}" if several else f"{heading} (column {series.place})"


def _column_options(
    rivals: Mapping[int, Series], sexes: Mapping[int, str | None], option: Callable[[int], str]
) -> list[Option]:
    """The options: female and male columns paired in order, and the rest alone.

    Names like S3PFA and S3PMA are a pair.
    """
    by_sex = [[place for place in rivals if sexes[place] == sex] for sex in SEXES]
    unsaid = {labels.plain(each.heading): place for place, each in rivals.items() if not sexes[place]}
    twins = [
        (place, unsaid[male])
        for text, place in unsaid.items()
        for at, letter in enumerate(text)
        for other in "mh"
        if letter == "f" and (male := f"{text[:at]}{other}{text[at + 1 :]}") in unsaid
    ]
    pairs = [*zip(*by_sex, strict=False), *twins]
    options: list[Option] = [
        {"columns": {sex: rivals[place].place for sex, place in zip(SEXES, pair, strict=True)}} for pair in pairs
    ]
    paired = {place for pair in pairs for place in pair}
    return options + [{"columns": {option(place): each.place}} for place, each in rivals.items() if place not in paired]
