"""A result's headline figures. The commands and the report show them as text, and `summary` as a data frame."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import xarray as xr


class Estimate(NamedTuple):
    figure: str  # such as "q95"
    lives: str  # such as "Females"; empty for a figure of the whole result
    estimate: float
    low: float = math.nan
    high: float = math.nan
    interval: float = 0.9  # the probability that the interval from `low` to `high` is meant to cover
    form: str = ".4f"

    @classmethod
    def of(cls, cell: xr.Dataset | pd.Series, name: str, figure: str, lives: str = "", form: str = ".4f") -> "Estimate":
        """Make an estimate from a variable, with its 90% interval if it has one."""
        best, low, high = (float(cell.get(name + end, math.nan)) for end in ("", "_low", "_high"))
        return cls(figure, lives, best, low, high, form=form)

    @classmethod
    def with_limits(
        cls, cell: xr.Dataset, name: str, figure: str, lives: str, interval: float, form: str = ".4f"
    ) -> "Estimate":
        """Make an estimate from a graduation or a projection, whose intervals end in `_lower` and `_upper`."""
        best, low, high = (float(cell.get(name + end, math.nan)) for end in ("", "_lower", "_upper"))
        return cls(figure, lives, best, low, high, interval, form)

    def __str__(self) -> str:
        best, low, high = (format(each, self.form) for each in (self.estimate, self.low, self.high))
        return best if math.isnan(self.low) else f"{best} ({low}-{high})"


def sex_heading(sex: str) -> str:
    return "Both sexes" if sex == "total" else f"{sex.capitalize()}s"


def text_rows(estimates: Iterable[Estimate]) -> list[list[str]]:
    """A row for each figure under a row of headings, with a column for each kind of life."""
    cells = {(each.figure, each.lives): str(each) for each in estimates}
    figures, lives = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    return [["", *lives], *([figure, *(cells[figure, each] for each in lives)] for figure in figures)]


def as_frame(estimates: Iterable[Estimate]) -> pd.DataFrame:
    """The estimates as a data frame, without the columns that are empty for all of them."""
    rows = pd.DataFrame(list(estimates), columns=Estimate._fields).drop(columns="form")
    rows["interval"] = rows["interval"].where(rows["low"].notna())
    empty = ["lives"] * (not rows["lives"].any()) + ["low", "high", "interval"] * bool(rows["low"].isna().all())
    return rows.drop(columns=empty)
