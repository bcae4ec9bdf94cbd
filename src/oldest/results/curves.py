"""A result as curves by age, for the kinds whose figure and summary are only that."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.exporting.estimates import Estimate, as_frame, sex_heading
from oldest.report.by_age import by_age_figure

_ROUND_AGES = (45, 65, 80, 95, 105)
_YEARS_APART = 20
_LOG_RANGE = 10  # the ratio of the largest rate to the least, from which a log scale is clearer


@dataclass(frozen=True)
class ByAge:
    """The variable `name`, in the part of a result that `shown` picks."""

    name: str
    label: str
    shown: Callable[[xr.Dataset], xr.Dataset] = lambda result: result
    is_rate: bool = False

    def figure(self, result: xr.Dataset) -> Figure:
        values = self.shown(result)[self.name]
        is_wide = bool(values.max() > _LOG_RANGE * values.where(values > 0).min())
        return by_age_figure(self._curves(result), self.name, self.label, log=self.is_rate and is_wide)

    def summary(self, result: xr.Dataset) -> pd.DataFrame:
        curves = self._curves(result)
        ages = np.unique(np.concatenate([curve["age"] for curve in curves.values()]))
        return as_frame(
            Estimate.of(
                curve.sel(age=age), self.name, f"{self.label} at {age}{curve.attrs['when']}", curve.attrs["lives"]
            )
            for age in [age for age in _ROUND_AGES if age in ages] or ages[[0, -1]]
            for curve in curves.values()
            if age in curve["age"]
        )

    def _curves(self, result: xr.Dataset) -> dict[str, xr.Dataset]:
        """One for each sex and each label of any other dimension."""
        shown = self.shown(result)
        shown = shown[[name for end in ("", "_low", "_high") if (name := self.name + end) in shown]]
        dims = sorted(map(str, set(shown[self.name].dims) - {"age"}), key=lambda dim: (dim != "sex", dim))
        curves = {}
        for labels in product(*(shown[dim].to_numpy().tolist() for dim in dims)):
            cell = dict(zip(dims, labels, strict=True))
            lives = ", ".join(_in_words(dim, label) for dim, label in cell.items() if dim != "year")
            when = f" in {cell['year']}" if "year" in cell else ""
            curve = shown.sel(cell).dropna("age", subset=[self.name])
            if curve.sizes["age"]:
                curves[lives + when] = curve.assign_attrs(sex=cell.get("sex", ""), lives=lives, when=when)
        return curves


def two_years(rates: xr.Dataset) -> xr.Dataset:
    """The table's own year, and twenty years later as far as the rates go."""
    if "year" not in rates["q"].dims:
        return rates
    first = rates.attrs.get("table_year", int(rates["year"][0]))
    return rates.sel(year=np.unique(rates["year"].sel(year=[first, first + _YEARS_APART], method="nearest")))


def last_year(counts: xr.Dataset, name: str) -> xr.Dataset:
    """The last year that has any of `name`, added up over triangles and classes of lives."""
    counts = counts[[each for each in (name, "exposure") if each in counts]]
    counts = counts.sum([dim for dim in counts.dims if dim not in ("sex", "year", "age")], min_count=1)
    if "year" in counts.dims:
        counts = counts.isel(year=counts[name].fillna(0).any(set(counts.dims) - {"year"}).to_numpy()).isel(year=[-1])
    return counts


def crude_rates(experience: xr.Dataset) -> xr.Dataset:
    counts = last_year(experience, "deaths")
    return xr.Dataset({"m": counts["deaths"] / counts["exposure"].where(counts["exposure"] > 0)})


def summed(rows: pd.DataFrame, names: dict[str, str]) -> xr.Dataset:
    """A data frame's columns, renamed and added up by sex and whole age."""
    keys = [*([rows["sex"].astype(str)] if "sex" in rows else []), rows["age"].astype(int)]
    return xr.Dataset.from_dataframe(rows[list(names)].rename(columns=names).groupby(keys).sum())


def _in_words(dim: str, label: object) -> str:
    if dim == "sex":
        return sex_heading(str(label))
    return str(label) if isinstance(label, str) else f"{dim.replace('_', ' ')} {label:g}"
