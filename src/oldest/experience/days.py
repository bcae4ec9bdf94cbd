"""Exact exposure from dates, which are counted in days from 1970.

A life is exposed from the start of its day of entry to the start of its day of exit or death. A day is 1/365 or 1/366
of its calendar year. Someone born on 29 February has their birthday on 1 March in other years.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.numerics.arrays import Floats, Ints

NEVER = 10**7  # the day of an exit or death that has not happened
NO_BIRTH = 1970_01_01  # stands in where records have no dates, so that a year of age is a calendar year

_AGES = limits.OLDEST_AGE + 2


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def day_of(year: Any, month_day: Any) -> Ints:
    """The day number of a date. `month_day` is 229 for 29 February. A day past its month's end runs into the next."""
    months = np.asarray((year - 1970) * 12 + month_day // 100 - 1, dtype=np.int64).astype("datetime64[M]")
    return np.asarray(months.astype("datetime64[D]").astype(np.int32) + month_day % 100 - 1)


def whole_days(day: Any) -> Ints:
    """The days without their fractions. A day that comes from an age or a decimal year has a fraction."""
    days = np.asarray(day)
    return np.asarray(np.floor(days) if days.dtype.kind == "f" else days, dtype=np.int64)


def date_of(day: Any) -> Ints:
    """The date of each day number, as yyyymmdd."""
    year, month = year_of(day), month_of(day) % 12 + 1
    return np.asarray(year * 10_000 + month * 100 + whole_days(day) - day_of(year, month * 100 + 1) + 1)


def month_of(day: Any) -> Ints:
    """The month of each day number, counted from January 1970."""
    return whole_days(day).astype("datetime64[D]").astype("datetime64[M]").astype(np.int32)


def year_of(day: Any) -> Ints:
    return np.asarray(month_of(day) // 12 + 1970)


def whole_age(born: Ints, day: Any) -> Ints:
    """The age last birthday on `day`. `born` is yyyymmdd."""
    year = year_of(day)
    return np.asarray(year - born // 10_000 - (day < day_of(year, born % 10_000)))


def exact_age(born: Ints, day: Any) -> Floats:
    age = whole_age(born, day)
    last, coming = (day_of(born // 10_000 + age + ahead, born % 10_000) for ahead in (0, 1))
    return np.asarray(age + (day - last) / (coming - last))


def day_at_age(born: Ints, age: Floats) -> Floats:
    """The inverse of `exact_age`."""
    years, part = np.divmod(age, 1)
    last, coming = (day_of(born // 10_000 + years.astype(int) + ahead, born % 10_000) for ahead in (0, 1))
    # Without rounding, a whole day may come back as the day before.
    return np.asarray(np.round(last + part * (coming - last), 9))


def years_lived(born: Ints, start: Ints, stop: Ints, group: Ints, weights: Mapping[str, Floats]) -> pd.DataFrame:
    """The years from `start` up to `stop`, times each of `weights`, by group, year and age."""
    size, parts = (int(group.max()) + 1) * _AGES, []
    for year in range(int(year_of(start.min())), int(year_of(stop.max())) + 1):
        first, after = int(day_of(year, 101)), int(day_of(year + 1, 101))
        here = np.flatnonzero((start < after) & (stop > first) & (stop > start))
        begins, ends = np.maximum(start[here], first), np.minimum(stop[here], after)
        birthday = np.clip(day_of(year, np.arange(101, 1232))[born[here] % 10_000 - 101], begins, ends)
        older = year - born[here] // 10_000
        cells = np.tile(group[here], 2) * _AGES + np.concatenate([np.maximum(older - 1, 0), older])
        days = np.concatenate([birthday - begins, ends - birthday])
        used = np.flatnonzero(np.bincount(cells, days, size))
        sums = {
            name: np.bincount(cells, days * np.tile(each[here], 2), size)[used] / (after - first)
            for name, each in weights.items()
        }
        parts.append(pd.DataFrame({"group": used // _AGES, "year": year, "age": used % _AGES} | sums))
    return pd.concat(parts).set_index(["group", "year", "age"])
