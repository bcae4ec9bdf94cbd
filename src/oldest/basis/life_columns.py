"""The columns of a life table, by single age or in groups of ages. Ages run along the last axis."""

import numpy as np

from oldest.basis.infants import MID_YEAR, m_from_q
from oldest.basis.values import life_expectancy
from oldest.numerics.arrays import Floats, Ints, ratio

RADIX = 100_000

Columns = dict[str, Floats]


def columns(q: Floats, lived: Floats, *, is_whole: bool) -> Columns:
    """The life table's columns, where `lived` is the column a. T and e need whole rates, which end in a q of 1."""
    # One sex's rates may start at a later age than the other's.
    outliving = np.cumprod(1 - np.nan_to_num(q), axis=-1)
    lives = RADIX * np.where(np.isnan(q), np.nan, np.insert(outliving[..., :-1], 0, 1, axis=-1))
    # Only at the first age can a differ from a half.
    expectation = life_expectancy(q) + q * (lived - MID_YEAR) if is_whole else q * np.nan
    return {
        "m": m_from_q(q, lived),
        "q": q,
        "l": lives,
        "d": lives * q,
        "L": lives * (1 - (1 - lived) * q),
        "T": lives * expectation,
        "e": expectation,
        "a": lived + 0 * q,
    }


def in_groups(rows: Columns, starts: Ints, ages: Ints) -> Columns:
    """Combine rows that start at `ages` into groups that start at `starts`. The last group takes all older ages."""
    places = np.searchsorted(ages, starts)
    first = {name: each[..., places] for name, each in rows.items()}
    deaths, lived = (np.add.reduceat(rows[name], places, axis=-1) for name in "dL")
    # Each person who died lived from the group's start to their own row's start, and then for part of that row.
    since_start = ages - starts[np.searchsorted(starts, ages, side="right") - 1]
    by_the_dead = np.add.reduceat(rows["d"] * (since_start + rows["a"]), places, axis=-1)
    halves = np.diff(starts, append=ages[-1] + 1) / 2
    found = {"m": ratio(deaths, lived), "q": np.minimum(ratio(deaths, first["l"]), 1), "d": deaths, "L": lived}
    found["a"] = np.where(deaths == 0, halves, ratio(by_the_dead, deaths))
    is_single = np.diff(places, append=len(ages)) == 1
    return first | {name: np.where(is_single, first[name], each) for name, each in found.items()}
