"""The dimensions that run across: what the headings above each column of figures say."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from oldest.errors import OldestError
from oldest.reading import labels, words
from oldest.reading.dates import is_full_date
from oldest.reading.grids import Grid
from oldest.settings.base import SEXES

# What is left of a heading, such as a region or "Deaths" and "Rate".
REST = "heading"

Facets = dict[str, str]

_DIMENSIONS = ("year", "age", "sex", "lexis")
_HEADING_ROWS = 4
_SEX, _COUNTED = ("|".join(sorted(each)) for each in (words.FEMALE | words.MALE, words.DEATHS | words.LIVING))
_GLUED = re.compile(rf"\b(?:({_SEX})({_COUNTED})|({_COUNTED})({_SEX}))\b")


def find_across(
    grid: Grid, numeric: Sequence[int], down: Collection[str], roles: Mapping[int, str], parse_sex: Callable[[str], str]
) -> dict[int, Facets]:
    """The labels of each column that is part of the cube, by its place; none if the table is long.

    `numeric` are the columns of figures, `down` the dimensions that have a column, and `roles` those of the study.
    """
    found: dict[int, Facets] = {place: {} for place in numeric}
    dimensions: list[str] = []
    for depth, row in enumerate([grid.headings, *grid.above[::-1][: _HEADING_ROWS - 1]]):
        texts = _spread(row, numeric, merged=depth > 0)
        facets = {place: _facets(text, parse_sex) for place, text in texts.items()}
        if len({each.get("sex") for each in facets.values()} - {None}) == 1:
            # A letter that is not a usual heading is a sex only beside the other sex.
            facets |= {
                place: {REST: text}
                for place, text in texts.items()
                if len(text) == 1 and labels.role_of(text) not in SEXES
            }
        if not depth:
            facets |= {place: {"sex": role} for place, role in roles.items() if role in SEXES}
        own = [name for name in _DIMENSIONS if name not in (*down, *dimensions) and _runs_across(name, facets, depth)]
        if depth and not own and len(set(texts.values())) < 2:
            continue  # a title
        first = min((place for place, each in facets.items() if each.keys() & own), default=0)
        for place, text in texts.items():
            if place >= first:
                found[place] |= _labels(text, facets[place], own, found[place].get(REST), grid)
        dimensions += own
    return {place: each for place, each in found.items() if dimensions and each.keys() >= set(dimensions)}


def _spread(row: Sequence[str], places: Sequence[int], *, merged: bool) -> dict[int, str]:
    """A heading that stands over several columns is written above the first."""
    texts, last = {}, ""
    for place in range(max(places, default=-1) + 1):
        text = row[place] if place < len(row) else ""
        last = text or (last if merged else "")
        if place in places and last:
            texts[place] = last
        elif not texts and place not in places:
            last = ""
    return texts


def _facets(text: str, parse_sex: Callable[[str], str]) -> Facets:
    """From a heading such as "2019", "Males 95-99" or "deaths_f_2019"."""
    if labels.parses(parse_sex, text):
        return {"sex": parse_sex(text)}
    if labels.is_year(text) or labels.spans_years(text) or _is_day(text):
        return {"year": text}
    if labels.is_age(text) and not labels.is_unknown(text):
        return {"age": text}
    facets, rest = {}, []
    for token in _tokens(text):
        if labels.is_year(token) and "year" not in facets:
            facets["year"] = token
        elif token.isalpha() and labels.is_sex(token):
            facets["sex"] = "Total" if "sex" in facets else labels.parse_sex(token)  # "Men and women"
        elif token in words.LOWER | words.UPPER:
            facets["lexis"] = token
        else:
            rest.append(token)
    if labels.is_age(age := " ".join(token for token in rest if token not in words.DEATHS)) and not labels.is_unknown(
        age
    ):
        return facets | {"age": age}
    return facets | {REST: " ".join(rest) if facets else text}


def _is_day(text: str) -> bool:
    return labels.is_year_or_its_day(text) or is_full_date(text)


def _tokens(text: str) -> list[str]:
    """Its words, however they are joined: "DeathMale", "deaths.male", "Deaths (male)" or "maledeaths"."""
    apart = labels.mended(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    apart = _GLUED.sub(lambda match: " ".join(filter(None, match.groups())), apart)
    return list(filter(None, re.split(r"[\s_,;:/()]+|(?<=[a-z])[.-]?(?=\d{4})|(?<=[a-z])[.-]+(?=[a-z])", apart)))


def _runs_across(name: str, facets: Mapping[int, Facets], depth: int) -> bool:
    """One label in a row above the headings is a title's, and so is left to the title."""
    distinct = {each[name] for each in facets.values() if name in each}
    return len(distinct) >= (2 if depth or name in ("age", "lexis") else 1)


def _labels(text: str, facets: Facets, dimensions: Sequence[str], below: str | None, grid: Grid) -> Facets:
    own = {name: facets[name] for name in dimensions if name in facets}
    rest = facets.get(REST, "") if own or not dimensions else text
    for name in (name for name in dimensions if name not in own):
        if labels.is_total_code(rest) or labels.is_unknown(rest) or name == "age":
            own[name], rest = rest or text, ""
        elif name == "year" and re.match(r"\d{4}", text):
            raise OldestError(
                f"the heading '{text}' is not a single year",
                where=grid.where,
                remedy="Remove its footnote mark, or the column if it pools years.",
            )
    return own | ({REST: f"{rest}, {below}" if below else rest} if rest else {})
