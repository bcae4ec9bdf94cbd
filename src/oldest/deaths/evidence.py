"""Judging from its numbers whether a table holds deaths. Its words decide only where the numbers do not."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.deaths.records import Records
from oldest.deaths.signs import (
    FAIR,
    LIFE_TABLE,
    LIVING,
    RATES,
    RIVALS,
    SLIGHT,
    SMOOTHER,
    Sign,
    identities,
    signs_in,
)
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats
from oldest.reading import labels
from oldest.reading.cubes.choices import age_groups
from oldest.reading.cubes.down import DIMENSIONS
from oldest.reading.cubes.sheets import IN_UNITS, NotWantedError, counted_by_its_words
from oldest.reading.grids import Grid
from oldest.reading.ledger import Ledger, short_name
from oldest.reading.numbers import is_number
from oldest.reading.table import Table, sex_parser
from oldest.reading.totals import figures

IN_DOUBT = "other_statistic"

YEARS_JUDGED = 30
_MOST_COLUMNS = 12
_RIVAL_NAMED = {"exposure": LIVING, "death rates": RATES, "rates": RATES}
_REMEDIES = {
    LIVING: "Give the numbers of deaths. Counts of the living go under `official`.",
    RATES: "Give the numbers of deaths that the rates were made from. Figures in thousands must first be multiplied.",
    LIFE_TABLE: (
        "A life table's deaths are those of a hypothetical cohort. Give the recorded deaths that the table was made "
        "from."
    ),
}


def judge_table(table: Table, grid: Grid) -> tuple[int, bool]:
    """The result of `judge` for an unfolded table, and whether the table's words name deaths.

    This runs before any fault in the rows can stop the reading.
    """
    year = table.attempt("year", labels.parse_year_or_its_day, float, math.nan)[0]
    recent = year > np.nanmax(year, initial=0) - YEARS_JUDGED
    recent[recent] = table.select(recent).holds("sex", lambda text: labels.parses(sex_parser(table.file), text))
    part = table.select(recent)
    age, width = age_groups(part)
    sex = part.attempt("sex", sex_parser(table.file), object, "")[0]
    rows = pd.DataFrame(
        {"sex": sex, "year": year[recent], "age": age, "width": width, "deaths": figures(part, "deaths")}
    )
    numbers = signs_in(rows)
    if others := _other_figures(part):
        numbers += identities(rows, others)
    words = _words(table, grid, numbers)
    return judge(numbers, words, table.ledger), _weight(words, LIVING) > 0


def _other_figures(table: Table) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for name in (name for name in table.headings if name not in (*DIMENSIONS, "deaths")):
        if len(found) < _MOST_COLUMNS and sum(map(is_number, table.distinct(name)[:20])) > 4:
            found[table.headings[name]] = figures(table, name, table.decimals["deaths"])
    return found


def _words(table: Table, grid: Grid, numbers: Sequence[Sign]) -> list[Sign]:
    said, source = counted_by_its_words(table, grid, "deaths")
    if labels.heading_key(table.headings["deaths"]) == "dx" and said in (None, "deaths"):
        # dx is a life table's heading. It raises a doubt if the figures lack the random variation of real deaths.
        doubt = -SLIGHT if SMOOTHER in numbers or _weight(numbers, LIFE_TABLE) < 0 else 0
        return [Sign("its heading is dx", {LIFE_TABLE: doubt, RATES: FAIR, LIVING: FAIR})]
    if said == "deaths":
        sign = Sign(f"its {source} names deaths", dict.fromkeys(RIVALS, FAIR))
        if "life table" not in labels.counted_in(f"{grid.sheet} {grid.title} {table.headings['deaths']}"):
            return [sign]
        # A life table has deaths too.
        both = sign._replace(weights={**sign.weights, LIFE_TABLE: SLIGHT})
        return [both, Sign("its words name a life table", {LIFE_TABLE: -FAIR}, LIFE_TABLE)]
    if not said:
        return []
    # A unit describes the figures themselves, while "rates" in a title may only say why they were gathered.
    weight = SLIGHT if source == "name" else 2 * FAIR if said == IN_UNITS else FAIR
    return [Sign(f"its {source} names {said}", {_RIVAL_NAMED.get(said, said): -weight}, said)]


def judge(numbers: Sequence[Sign], words: Sequence[Sign], ledger: Ledger) -> int:
    """Stop if the signs favour something other than deaths, and warn if they conflict. The ledger lists the signs.

    Returns how strongly the numbers alone favour deaths over the likeliest alternative.
    """
    signs, name = [*numbers, *words], short_name(ledger.where)
    rival = min(RIVALS, key=lambda rival: _weight(signs, rival))
    if _weight(signs, rival) <= -FAIR:
        seen = _weight(numbers, rival) < 0
        named = next((each.names for each in words if each.names and rival in each.weights), None)
        raise NotWantedError(
            f"{f'holds {named}' if named else f'looks like {rival}'}, not deaths: {_listed(signs, rival, -1)}",
            where=ledger.where,
            remedy=_REMEDIES[rival]
            + " If they are deaths, say so in the table's title, sheet name or heading." * (not seen),
        )
    against = [each for each in signs if min(each.weights.values(), default=0) < 0]
    for side, own in (("", [each for each in signs if each not in against]), (" not", against)):
        if own:
            ledger.say(f"Evidence that the figures are{side} deaths: {'; '.join(each.text for each in own)}.")
    for rival in RIVALS:
        weight, objection = _weight(signs, rival), min((each.weights.get(rival, 0) for each in signs), default=0)
        if weight < 0 or objection <= -FAIR:
            because = f" But {text}." if (text := _listed(signs, rival, 1)) else ""
            text = f"{name} may hold {rival}: {_listed(signs, rival, -1)}.{because} It was read as deaths."
            ledger.warnings.append((note if weight >= SLIGHT else serious)(IN_DOUBT, text))
            break
    return min(_weight(numbers, rival) for rival in RIVALS)


def _weight(signs: Sequence[Sign], rival: str) -> int:
    return sum(each.weights.get(rival, 0) for each in signs)


def _listed(signs: Sequence[Sign], rival: str, side: int) -> str:
    return "; ".join(each.text for each in signs if side * each.weights.get(rival, 0) > 0)


def judge_records(records: Records, *, only_to_refuse: bool = False) -> None:
    """Judge deaths that were counted from a list, or joined from several tables that were each judged alone."""
    numbers = signs_in(records.rows[records.rows["year"] > records.rows["year"].max() - YEARS_JUDGED])
    if only_to_refuse:
        words = [Sign("each part names deaths", dict.fromkeys(RIVALS, FAIR))] * records.named
        judge(numbers, words, Ledger(records.ledgers[0].where))
    else:
        records.support = judge(numbers, [], records.ledgers[0])
