"""The dimensions that run across: what the headings above each column of figures say."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from oldest.errors import OldestError
from oldest.reading import labels
from oldest.reading.grids import Grid
from oldest.reading.headings import REST, Facets, facets_of, headings_over
from oldest.settings.base import SEXES

_DIMENSIONS = ("year", "age", "sex", "lexis")


def find_across(
    grid: Grid, numeric: Sequence[int], down: Collection[str], roles: Mapping[int, str], parse_sex: Callable[[str], str]
) -> dict[int, Facets]:
    """The labels of each column that is part of the cube, by its place; none if the table is long.

    `numeric` are the columns of figures, `down` the dimensions that have a column, and `roles` those of the study.
    """
    found: dict[int, Facets] = {place: {} for place in numeric}
    dimensions: list[str] = []
    for depth, texts in enumerate(headings_over([*grid.above, grid.headings], numeric)):
        facets = {place: facets_of(text, parse_sex) for place, text in texts.items()}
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


def _runs_across(name: str, facets: Mapping[int, Facets], depth: int) -> bool:
    """Whether a dimension runs across this row. A single label in a row above the headings belongs to the title."""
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
