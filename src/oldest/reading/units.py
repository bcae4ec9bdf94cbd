"""The unit of a column of rates, settled once: by the study, its cells, its words and the size of its figures."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels, numbers, words
from oldest.reading.ledger import short_name
from oldest.reading.series import Series
from oldest.reading.table import Table
from oldest.reading.totals import figures

DIVISORS = {
    "one": 1,
    "per_cent": 100,
    "per_thousand": 1e3,
    "basis_points": 1e4,
    "per_hundred_thousand": 1e5,
    "per_million": 1e6,
}
IN_DOUBT = "unit_in_doubt"

_SIGNS = {"%": "per_cent", "‰": "per_thousand"}
_A_QUANTITY = re.compile(r"\d ?(%|‰|per ?cent|bps?\b|basis points)")  # "less 0.5%" gives no unit
_GIVE_UNIT = "Give its `unit` beside its `path`, such as `per_cent` or `per_thousand`; or `one` for plain fractions."


@dataclass(frozen=True)
class Quantity:
    """What the figures are read as."""

    bounds: tuple[float, float]
    is_plausible: Callable[[Floats, Floats], bool]  # of the ages or terms, and the figures as fractions
    units: Sequence[str] = tuple(DIVISORS)  # the units in which it is ever given
    size_tells: bool = False  # whether the figures' size can overrule a unit in the title


def units_in(text: str) -> set[str]:
    said = _A_QUANTITY.sub("", labels.plain(text.replace("[", "(").replace("]", ")")))
    return {unit for unit, pattern in words.RATE_UNITS.items() if re.search(pattern, said)}


def plausible_units(series: Sequence[Series], quantity: Quantity) -> list[str]:
    """The units in which the figures are plausible. A cell that cannot be read is passed over."""
    axis, written, signs = (np.concatenate(each) for each in zip(*map(_as_written, series), strict=True))
    known = np.isfinite(axis + written)
    return [
        unit
        for unit in quantity.units
        if known.any() and quantity.is_plausible(axis[known], (written / np.where(signs, signs, DIVISORS[unit]))[known])
    ]


def _as_written(series: Series) -> tuple[Floats, Floats, Floats]:
    """The axis, the numbers, and the divisor that each one's own sign gives, or 0."""
    return series.positions(), figures(_as_numbers(series), series.column), _signs(series)


def _signs(series: Series) -> Floats:
    return series.table.parse(series.column, lambda text: DIVISORS.get(_SIGNS.get(text.rstrip(")")[-1:], ""), 0), float)


def _as_numbers(series: Series) -> Table:
    """The table with its column as bare numbers. In rates, 1,234 has a decimal comma unless other figures disagree."""
    table = series.table.relabelled(series.column, _bare)
    try:
        return replace(table, decimals={series.column: table.decimal_of(series.column)})
    except OldestError:
        texts = table.distinct(series.column)
        whole = any(text.isdecimal() and len(text) > 2 for text in texts)
        return replace(table, decimals={series.column: "," if ("," in "".join(texts)) != whole else "."})


def _bare(text: str) -> str:
    """A cell without its per cent sign or flag. A dash means missing, and never 0. Brackets mean negative."""
    if text[:1] + text[-1:] == "()":
        text = f"-{text[1:-1]}"
    return "" if text in words.NONE else numbers.unflagged(numbers.without_per_cent(text))


def as_fractions(series: Sequence[Series], quantity: Quantity) -> list[Floats]:
    """The figures of columns that share a unit, with NaN where there is none."""
    written = [_as_numbers(each).numbers(each.column, missing=True) for each in series]
    signs = list(map(_signs, series))
    unit, low, high = _unit(series, quantity, np.concatenate(written), np.concatenate(signs)), *quantity.bounds
    found: list[Floats] = [own / np.where(sign, sign, DIVISORS[unit]) for own, sign in zip(written, signs, strict=True)]
    for each, values in zip(series, found, strict=True):
        if (wrong := (values < low) | (values > high)).any():
            remedy = "If its figures are per cent or per thousand, say so with `unit` beside its `path`."
            options = [{"unit": other} for other in plausible_units(series, quantity) if other != unit]
            each.table.refuse(wrong, each.column, f"is outside {low} to {high}{_as(unit)}", remedy, options)
    return found


def _as(unit: str) -> str:
    return "" if unit == "one" else f" when read as {unit.replace('_', ' ')}"


def _unit(series: Sequence[Series], quantity: Quantity, written: Floats, signs: Floats) -> str:
    """The unit of the cells that have no sign of their own."""
    first, table = series[0], series[0].table
    if (given := table.file.unit) and given not in DIVISORS:
        raise OldestError(f"holds rates, which cannot be in {given}", where=table.where, remedy=_GIVE_UNIT)
    if given:
        return given
    headed, titled = (units_in("\n".join(texts)) for texts in (first.headings, [table.description]))
    said = headed or titled
    bare: Flags = (signs == 0) & (np.nan_to_num(written) != 0)
    if signs.any():
        # Signs in the cells come first. Beside them, a bare number could be a fraction or share their unit.
        if said and (bare.any() or not {DIVISORS[unit] for unit in said} & set(signs)):
            raise _ask(first, "has cells whose unit signs do not all agree with its heading or title", ["one", *said])
        return "one"
    possible = plausible_units(series, quantity)
    if headed and titled and not headed & titled and not (quantity.size_tells and headed & set(possible)):
        raise _ask(first, "has one unit in its heading and another in its title", [*headed, *titled])
    name = f"{short_name(table.where)}: '{first.heading}'"
    if len(agreed := said & set(possible)) == 1 or (len(said) == 1 and not possible):
        table.ledger.say(
            f"'{first.heading}' was read as {min(agreed or said).replace('_', ' ')}, as its heading or title says."
        )
        return min(agreed or said)
    if said and not headed and quantity.size_tells and "one" in possible:
        text = (
            f"{name} was read as plain fractions, as the size of its figures suggests, though the title mentions "
            "another unit."
        )
        table.ledger.warnings.append(note("unit_of_title", text))
    elif said:
        spoken = " or ".join(sorted(said)).replace("_", " ")
        raise _ask(first, f"is said to be {spoken}, but the size of its figures leaves the unit in doubt", possible)
    elif others := [unit for unit in possible if "one" not in possible or unit in units_in(table.remarks) - {"one"}]:
        text = f"{name} was read as plain fractions, but may be {others[0].replace('_', ' ')}. {_GIVE_UNIT}"
        table.ledger.warnings.append(serious(IN_DOUBT, text))
    return "one"


def _ask(series: Series, cause: str, units: Sequence[str]) -> OldestError:
    options = [{"unit": unit} for unit in dict.fromkeys(units)]
    return OldestError(f"'{series.heading}' {cause}", where=series.table.where, remedy=_GIVE_UNIT, options=options)
