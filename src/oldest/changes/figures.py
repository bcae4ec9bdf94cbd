"""The change in a result's rates and values."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from oldest.datasets import spans
from oldest.exporting.plain_text import aligned, wrapped
from oldest.schemes.valuation_rows import signed_liability

_RATES = {"q": "q", "w": "w", "improvement": "improvement "}  # the first of these that a result has is used
_VALUES = {"life_expectancy": "e", "annuity": "a", "cohort_life_expectancy": "cohort e", "cohort_annuity": "cohort a"}
_AGES = (65, 80, 95, 100, 105, 110)
_VALUE_AGES = (65, 95)
_YEARS_AHEAD = 10
_SAME = 5e-7


def changed_figures(old: xr.Dataset, new: xr.Dataset, bridge: Sequence[str] = ()) -> list[str]:
    was, now = signed_liability(old), signed_liability(new)
    if was is None and now is None:
        return _changed_table(old, new)
    shown = ["not valued" if each is None else f"{each:,.0f}" for each in (was, now)]
    change = f" ({now / was - 1:+.1%})" if was and now is not None else ""
    finding = (
        f"is unchanged, at {shown[0]}" if shown[0] == shown[1] else f"was {shown[0]}, and is now {shown[1]}{change}"
    )
    return [f"  The liability {finding}.", *bridge, *_changed_table(old, new)]


def _changed_table(old: xr.Dataset, new: xr.Dataset) -> list[str]:
    lines = [
        wrapped(
            f"Only the {which} result has {dim} {spans(only) if dim == 'age' else ', '.join(map(str, only))}.", "  "
        )
        for dim in ("group", "sex", "age")
        for which, one, other in (("old", old, new), ("new", new, old))
        if dim in one.dims and dim in other.dims and len(only := np.setdiff1d(one[dim], other[dim]))
    ]
    old, new = _comparable(old), _comparable(new)
    rate = next((name for name in _RATES if name in old and name in new and old[name].dims == new[name].dims), None)
    if rate is None:
        return [*lines, "  The two are scales of different kinds. Compare the tables that they project."]
    names = [rate, *(name for name in _VALUES if name in old and name in new)]
    ends = [f"{name}_{end}" for name in names for end in ("low", "high") if f"{name}_{end}" in old]
    old, new = xr.align(old[names + ends], new[names], join="inner")
    if not old[rate].notnull().any() or not new[rate].size:
        return [*lines, "  They have no sex, age and year in common."]
    if all(np.allclose(old[name], new[name], rtol=0, atol=_SAME, equal_nan=True) for name in names):
        return [*lines, "  No rate or value has changed in the table."]
    if "year" in old.dims:
        year = int(old["year"][min(_YEARS_AHEAD, old.sizes["year"] - 1)])
        old, new = old.sel(year=year), new.sel(year=year)
        lines.append(f"  Period figures are for {year}.")
    rows = [["", "Old", "New", "Change", ""]]
    for group in old["group"].to_numpy() if "group" in old.dims else [None]:
        for sex in old["sex"].to_numpy():
            where = {"sex": sex} | ({} if group is None else {"group": group})
            lives = f"{group}, {sex}" if old.sizes.get("group", 1) > 1 else sex.capitalize()
            rows += _rows(lives, names, old.sel(where), new.sel(where))
    return [*lines, aligned(rows), *_largest(old[rate], new[rate])]


def _comparable(result: xr.Dataset) -> xr.Dataset:
    """A scheme's table is that of its base ending. Our own scale is stored as factors from its base year."""
    if "log_factor" in result and "improvement" not in result:
        return result.assign(improvement=-np.expm1(result["log_factor"].diff("year")))
    return result.sel(ending=result.attrs["base"], drop=True) if "ending" in result.dims else result


def _rows(lives: str, names: list[str], old: xr.Dataset, new: xr.Dataset) -> Iterator[list[str]]:
    ages = old["age"][old[names[0]].notnull() & new[names[0]].notnull()].to_numpy()
    for name in names:
        for age in [age for age in (_AGES if name in _RATES else _VALUE_AGES) if age in ages] or ages[:1]:
            at = old.sel(age=age)
            was, now = float(at[name]), float(new[name].sel(age=age))
            # An improvement rate is near zero, where a ratio says nothing.
            change = f"{now / was - 1:+.1%}" if was and names[0] == "q" else f"{now - was:+.4f}"
            outside = f"{name}_low" in at and not at[f"{name}_low"] - _SAME <= now <= at[f"{name}_high"] + _SAME
            label = f"{lives} {(_RATES | _VALUES)[name]}{age}"
            yield [label, f"{was:.4f}", f"{now:.4f}", change, "outside the old 90% interval" * outside]


def _largest(old: xr.DataArray, new: xr.DataArray) -> list[str]:
    """Report the largest change at any age, since the rows show only some ages."""
    change = (new - old).to_series().dropna()
    if not (change.abs() > _SAME).any():
        return []
    cell = dict(zip(change.index.names, change.abs().idxmax(), strict=True))
    where = f"{cell['sex']}s aged {cell['age']}"
    return [f"  The largest change in {old.name} is {change.loc[change.abs().idxmax()]:+.4f}, for {where}."]
