"""What the rows of headings say of each column of figures."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from oldest.reading import labels, words
from oldest.reading.cells import trimmed
from oldest.reading.dates import is_full_date
from oldest.reading.grids import Grid
from oldest.reading.numbers import is_value

# What is left of a heading, such as a region or "Deaths" and "Rate".
REST = "heading"

Facets = dict[str, str]

_HEADING_ROWS, _SAMPLE = 4, 50
_SEX, _COUNTED = ("|".join(sorted(each)) for each in (words.FEMALE | words.MALE, words.DEATHS | words.LIVING))
_GLUED = re.compile(rf"\b(?:({_SEX})({_COUNTED})|({_COUNTED})({_SEX}))\b")


def has_figures(cells: pd.Series, test: Callable[[str], bool] = is_value) -> bool:
    """Whether at least half of the filled cells are figures."""
    texts, codes = cells.array.categories.to_numpy(), cells.array.codes
    filled = codes[(texts != "")[codes]]
    sample = texts[filled[:: len(filled) // _SAMPLE + 1]]
    return bool(len(sample)) and 2 * sum(map(test, sample)) >= len(sample)


def headings_over(rows: Sequence[Sequence[str]], places: Sequence[int]) -> list[dict[int, str]]:
    """Each row's text over these columns, from the last row up."""
    last, *above = rows[::-1][:_HEADING_ROWS]
    own = {place: last[place] for place in places if place < len(last) and last[place]}
    return [own, *(_spread(row, places, _groups(own)) for row in above)]


def _groups(own: Mapping[int, str]) -> list[list[int]]:
    """The columns in groups, if the same run of headings is repeated."""
    places, texts = list(own), list(own.values())
    size = texts.index(texts[0], 1) if texts and texts[0] in texts[1:] else 0
    if not size or texts != texts[:size] * (len(texts) // size):
        return []
    return [places[start : start + size] for start in range(0, len(places), size)]


def _spread(row: Sequence[str], places: Sequence[int], groups: Sequence[list[int]]) -> dict[int, str]:
    """The heading over each column.

    One that spans several columns is written above the first, or any one of a group.
    """
    row = [*row, *[""] * (max(places, default=0) + 1 - len(row))]
    for group in groups:
        if len(written := [row[place] for place in group if row[place]]) == 1:
            row[group[0]] = written[0]
    texts, last = {}, ""
    for place in range(max(places, default=-1) + 1):
        last = row[place] or last
        if place in places and last:
            texts[place] = last
        elif not texts and place not in places and not (labels.is_sex(last) and any(row[place + 1 :])):
            last = ""
    return texts


def facets_of(text: str, parse_sex: Callable[[str], str] = labels.parse_sex) -> Facets:
    """The year, age, sex or triangle in a heading such as "2019", "Males 95-99" or "deaths_f_2019"."""
    if labels.parses(parse_sex, text):
        return {"sex": parse_sex(text)}
    if labels.is_year(text) or labels.spans_years(text) or labels.is_year_or_its_day(text) or is_full_date(text):
        return {"year": text}
    if labels.is_age(text) and not labels.is_unknown(text):
        return {"age": text}
    facets, rest = {}, []
    for token in tokens_of(text):
        if labels.is_year(token) and "year" not in facets:
            facets["year"] = token
        elif token.isalpha() and labels.is_sex(token):
            facets["sex"] = "Total" if "sex" in facets else labels.parse_sex(token)  # "Men and women"
        elif token in words.LOWER | words.UPPER:
            facets["lexis"] = token
        else:
            rest.append(token)
    age = " ".join(token for token in rest if token not in words.DEATHS)
    if labels.is_age(age) and not labels.is_unknown(age):
        return facets | {"age": age}
    return facets | {REST: " ".join(rest) if facets else text}


def tokens_of(text: str) -> list[str]:
    """A heading's words, however they are joined: "DeathMale", "deaths.male", "Deaths (male)" or "maledeaths"."""
    apart = labels.mended(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    apart = _GLUED.sub(lambda match: " ".join(filter(None, match.groups())), apart)
    return list(filter(None, re.split(r"[\s_,;:/()]+|(?<=[a-z])[.-]?(?=\d{4})|(?<=[a-z])[.-]+(?=[a-z])", apart)))


def stacked(grid: Grid, stub: Mapping[int, str], across: Mapping[int, Facets]) -> Grid:
    """The grid with the labels that ran across made into columns.

    `stub` heads the columns that stay, and REST heads those of the figures.
    """
    groups: dict[tuple[tuple[str, str], ...], dict[str, int]] = {}
    for place, facets in across.items():
        labelled = tuple(each for each in facets.items() if each[0] != REST)
        groups.setdefault(labelled, {})[facets[REST]] = place
    # A note gets no labels, and so is still known as one.
    parts, filled = [], (grid.cells[list(across)] != "").any(axis="columns")
    for labelled, own in groups.items():
        part = grid.cells[[*stub, *own.values()]].astype(object).set_axis([*stub, *own], axis="columns")
        parts.append(part.assign(**{name: np.where(filled, text, "") for name, text in labelled}))
    cells = pd.concat(parts).fillna("").astype(object)
    headings = [stub.get(name, name) for name in cells]
    return replace(
        grid, headings=headings, above=[], cells=trimmed(cells.set_axis(range(len(headings)), axis="columns"))
    )


def with_sexes_and_years_down(grid: Grid) -> Grid:
    """The grid with sex and year as columns, where its headings held them, as in `deaths.male`."""
    places = [place for place in grid.cells if has_figures(grid.cells[place])]
    rows, found = headings_over([*grid.above, grid.headings], places), {}
    for place in places:
        said = [facets_of(row[place]) for row in rows if place in row]
        own = {name: each[name] for each in said[::-1] for name in ("sex", "year") if name in each}
        texts = [word for each in said for word in tokens_of(each.get(REST, ""))]
        rest = " ".join(tokens_of(next((each[REST] for each in said if each.get(REST)), "")))
        if "sex" not in own and "total" in texts:
            own["sex"], rest = "Total", " ".join(word for word in tokens_of(rest) if word != "total")
        found[place] = own | {REST: rest + " amounts" * ("amounts" in texts and "amounts" not in tokens_of(rest))}
    names = [name for name in ("sex", "year") if len({each[name] for each in found.values() if name in each}) > 1]
    across = {
        place: {name: each[name] for name in (*names, REST)}
        for place, each in found.items()
        if names and each[REST] and each.keys() >= set(names)
    }
    # A position that the study gives must not move.
    moved = any(text.isdecimal() and int(text) > min(across, default=0) for text in grid.file.columns.values())
    if not across or moved or len({tuple(each.values()) for each in across.values()}) < len(across):
        by_amounts = {place: each[REST] for place, each in found.items() if each[REST].endswith(" amounts")}
        return replace(grid, headings=[by_amounts.get(place, text) for place, text in enumerate(grid.headings)])
    grid.ledger.say(f"Read {' and '.join(names)} from the headings.")
    columns = [[row[place] for row in (*grid.above[-2:], grid.headings) if place < len(row)] for place in grid.cells]
    stub = {place: next(filter(None, columns[place][::-1]), "") for place in grid.cells if place not in across}
    stub = {place: text for place, text in stub.items() if text or (grid.cells[place] != "").any()}
    return grid if set(stub.values()) & {each[REST] for each in across.values()} else stacked(grid, stub, across)
