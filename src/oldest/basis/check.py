"""The check that a table is complete and valid. Every table passes through it before it becomes a basis."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.settings.base import SEXES

# A rate is an outlier if it differs from the rates around it by this factor, and by at least this amount.
_ODD_RATIO, _ODD_DIFFERENCE, _AROUND = 3, 0.001, 5
# A complete table reaches this age and this q. Or, as old tables do, it reaches a far higher q before it closes.
_WHOLE_AGE, _WHOLE_Q, _RUN_OUT = 100, 0.3, 0.5


def whole(table: xr.Dataset, name: str = "q") -> xr.Dataset:
    """The table with its ages and years in order, or an error. One sex's rates may start later, or stop sooner.

    `name` is "q", or a forecast's "m".
    """
    if not isinstance(table, xr.Dataset) or name not in table:
        raise OldestError("the table needs q by sex and age", remedy="`read_rates` reads one from a file or a frame.")
    where = source_of(table) or "the table"
    table = table.squeeze([dim for dim in ("ending", "group") if table.sizes.get(dim) == 1], drop=True)
    table = with_sexes(table, name, where)
    if set(table[name].dims) - {"year"} != {"sex", "age"}:
        cause = (
            f"needs q by sex and age, or by sex, year and age, and has it by {', '.join(map(str, table[name].dims))}"
        )
        raise OldestError(cause, where=where, remedy="Select one group or ending.")
    for dim, first, last in (("age", 0, limits.OLDEST_AGE + 1), ("year", limits.FIRST_YEAR, 2 * limits.LAST_YEAR)):
        if dim in table[name].dims:
            table = consecutive(table, dim, first, last, where)
    q = table[name].transpose("sex", ..., "age")
    for sex, own in zip(q["sex"].to_numpy(), q.to_numpy().astype(float), strict=True):
        cells, ages = own.reshape(-1, own.shape[-1]), q["age"].to_numpy()
        if not len(given := ages[~np.isnan(cells).all(axis=0)]):
            raise OldestError(f"has no {sex} rates", where=where, remedy="Leave that sex out.")
        if (lacking := np.isnan(cells).any(axis=0) & (ages >= given[0]) & (ages <= given[-1])).any():
            raise OldestError(f"lacks {sex} rates at ages {spans(ages[lacking])}", where=where)
        if (wrong := ((cells < 0) | ((cells > 1) & (name == "q"))).any(axis=0)).any():
            cause = f"needs q from 0 to 1, and has other {sex} values at ages {spans(ages[wrong])}"
            raise OldestError(cause, where=where, remedy="Give plain fractions, not rates per hundred or per thousand.")
    return table


def with_sexes(dataset: xr.Dataset, name: str, where: str) -> xr.Dataset:
    """The dataset with `sex` as a dimension of that variable, even if one sex was selected."""
    if "sex" in dataset.coords and "sex" not in dataset.dims:
        own = [each for each, values in dataset.data_vars.items() if values.ndim]
        dataset = dataset.drop_vars("sex").assign(dataset[own].expand_dims("sex"))
    sexes = dataset["sex"].to_numpy().tolist() if "sex" in dataset[name].coords else []
    if not sexes or not set(sexes) <= set(SEXES) or len(set(sexes)) < len(sexes):
        remedy = 'Give it the dimension `sex`, with "female", "male" or both, once each.'
        raise OldestError(f"needs {name} by sex and age, and has the sexes {sexes}", where=where, remedy=remedy)
    return dataset


def consecutive(dataset: xr.Dataset, dim: str, first: int, last: int, where: str) -> xr.Dataset:
    """The dataset in order of age or year. Each age or year must appear once, with no gaps."""
    labels = dataset[dim].to_numpy() if dim in dataset.coords else np.zeros(0)
    if labels.dtype.kind not in "iuf" or not len(labels) or not np.isin(labels, range(first, last + 1)).all():
        raise OldestError(f"needs its {dim}s as whole numbers from {first} to {last}", where=where)
    labels = labels.astype(int)
    if len(set(labels)) < len(labels):
        raise OldestError(f"gives the {dim}s {spans(labels[pd.Index(labels).duplicated()])} twice", where=where)
    if len(gaps := np.setdiff1d(np.arange(labels.min(), labels.max()), labels)):
        remedy = f"Give a rate for each single {dim}. Nothing is interpolated."
        raise OldestError(f"needs every {dim}, and lacks {spans(gaps)}", where=where, remedy=remedy)
    dataset = dataset.assign_coords({dim: dataset[dim].copy(data=labels)})
    return dataset if (np.diff(labels) > 0).all() else dataset.sortby(dim)


def odd_rates(q: pd.Series, name: str) -> Iterator[Notice]:
    """Warn of outliers in one sex's rates by age. Infants are exempt, since their rates are truly far higher."""
    below_one = q[q < 1]
    if len(early := q.index[(q == 1) & (q.index < below_one.index.max())]):
        text = f"{name} has q = 1 at age {spans(early)}, and lower rates above it. No one is valued past that age."
        yield serious("odd_rate", text)
    rates = below_one.loc[1:]
    around = rates.rolling(_AROUND, center=True, min_periods=1).median()
    low, high = np.minimum(rates, around), np.maximum(rates, around)
    if len(odd := rates.index[(high > _ODD_RATIO * low) & (high - low > _ODD_DIFFERENCE)]):
        text = (
            f"{name} is out of line at age {spans(odd)}: q{odd[0]} is {rates[odd[0]]:.4g}, among rates of about "
            f"{around[odd[0]]:.2g}. Check it against the publication."
        )
        yield serious("odd_rate", text)


def short_ending(q: pd.Series, name: str) -> Iterator[Notice]:
    """Warn if one sex's rates stop at an age that many would outlive."""
    last = q[q < 1].index.max() if (q < 1).any() else q.index[0]
    last += last < q.index[-1]  # the age at which q is 1
    if (last < _WHOLE_AGE and not (q[q < 1] >= _RUN_OUT).any()) or q.max() < _WHOLE_Q:
        text = (
            f"{name} stops short of the highest ages: it ends at age {last}, and no one outlives it. Annuities and "
            "expectations of life are too low. If it is a table, add an ending first, as `end_table` does. If it is a "
            "forecast, use it as the `improvement` of a whole table."
        )
        yield serious("table_stops_short", text)
