"""Life expectancies, annuities and insurances from a final table, by period and by cohort."""

from typing import Any

import numpy as np
import xarray as xr

from oldest import limits
from oldest.datasets import Variable, attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, Ints
from oldest.tables.interest import Curve, read_interest

MONTHLY = 11 / 24  # Woolhouse's first term, as Hustead uses it
TIMES = np.arange(limits.OLDEST_AGE + 3)  # years from the valuation, until the youngest has died

_BOTH_SEXES = "Name a scale for each sex. One file can serve both, as in `file: {female: a.csv, male: a.csv}`."


def value_table(
    table: xr.Dataset, interest: Any, scale: xr.Dataset | None = None, valuation_year: int | None = None
) -> xr.Dataset:
    """`table` with its values at each age. Whoever outlives a last q below 1 dies in the next year.

    `interest` is one rate, or spot rates by term, or a file of them. `scale` moves the rates from the table's
    `table_year` to `valuation_year`, and then along each cohort. With none, there are no cohort values.
    """
    year, warnings = table.attrs.get("table_year"), list[Notice]()
    by_year = future_rates(table, scale, valuation_year, warnings)
    when = f" in {valuation_year or year}" if year else ""
    curve = read_interest(interest)
    values = _values("", f"period value{when}", survival(by_year, cohort=False), curve)
    if scale is not None:
        values |= _values("cohort_", f"cohort value{when}", survival(by_year, cohort=True), curve)
    parents = [table.attrs, curve.origin, {} if scale is None else scale.attrs | {"settings": "{}"}]
    attrs = {key: value for key, value in table.attrs.items() if key != "interest"}
    attrs |= attributes(*parents, warnings=warnings) | curve.attributes()
    return table.assign(values).assign_attrs(attrs | ({"valuation_year": valuation_year or year} if year else {}))


def future_rates(
    table: xr.Dataset, scale: xr.Dataset | None, valuation_year: int | None, warnings: list[Notice]
) -> Floats:
    """q(sex, year, age) from the valuation until the youngest has died, with one more age at which q is 1."""
    q = np.pad(to_the_end(table["q"].transpose("sex", "age").to_numpy()), ((0, 0), (0, 1)), constant_values=1.0)
    year = table.attrs.get("table_year")
    if year is None and (valuation_year or (scale is not None and "year" in scale.dims)):
        raise OldestError("the scale cannot be applied without the rates' own year", remedy="Give `table_year`.")
    by_year = np.repeat(q[:, None], len(TIMES) - 1, axis=1)
    if scale is not None:
        years = (valuation_year or year or 0) + TIMES[:-1]
        factors = improvement_factors(scale, table, year or 0, years, warnings)
        by_year[..., :-1] = scaled(by_year[..., :-1], factors)
    return by_year


def to_the_end(q: Floats) -> Floats:
    """One sex's rates may stop before the other's, and no one outlives them."""
    return np.where(np.logical_and.accumulate(np.isnan(q[..., ::-1]), axis=-1)[..., ::-1], 1.0, q)


def scaled(q: Any, factors: Any) -> Floats:
    """A table's close stays where it is, and no q goes above 1."""
    return np.where(q == 1, 1.0, np.minimum(q * factors, 1))


def survival(by_year: Floats, *, cohort: bool) -> Floats:
    """From `future_rates`, the chance of being alive at each of `TIMES`, as (sex, age, time)."""
    ages, years = np.arange(by_year.shape[-1]), TIMES[:-1]
    along = by_year[:, years * cohort, np.minimum(ages[:, None] + years, ages[-1])]
    return np.concatenate([np.ones_like(along[..., :1]), np.cumprod(1 - along, axis=-1)], axis=-1)


def _values(prefix: str, basis: str, alive: Floats, curve: Curve) -> dict[str, Variable]:
    rate, discount = f"at {curve}", curve.discount(TIMES[1:])
    curtate, arrears = alive[..., 1:].sum(axis=-1), alive[..., 1:] @ discount
    values = {
        "life_expectancy": (curtate + 0.5, "complete expectation of life"),
        "annuity": (arrears, f"annuity of 1 a year in arrears, {rate}"),
        "annuity_due": (arrears + 1, f"annuity of 1 a year in advance, {rate}"),
        "monthly_annuity": (arrears + MONTHLY, f"annuity of 1 a year, paid monthly in arrears, {rate}"),
        "insurance": (-np.diff(alive) @ discount, f"1 at the end of the year of death, {rate}"),
    }
    return {
        prefix + name: variable("sex age", each[:, :-1], f"{basis}: {text}") for name, (each, text) in values.items()
    }


def improvement_factors(
    scale: xr.Dataset, table: xr.Dataset, table_year: int, years: Ints, warnings: list[Notice]
) -> Floats:
    """What q is multiplied by in each of `years`, as (sex, year, age). A scale's last year and end ages carry on."""
    every = np.arange(min(table_year, years[0]), max(table_year, years[-1]) + 1)
    ages, factors = table["age"].to_numpy(), []
    for sex in table["sex"].to_numpy():
        if sex not in scale["sex"]:
            raise OldestError(f"has no improvement for {sex}s", where=source_of(scale), remedy=_BOTH_SEXES)
        own = scale["improvement"].sel(sex=sex).dropna("age", how="all")
        own = own.dropna("year").transpose("year", "age") if "year" in own.dims else own.expand_dims(year=[every[0]])
        covered, lowest = own["year"].to_numpy(), int(own["age"][0])
        if covered[0] > every[0] + 1:
            cause = f"starts in {covered[0]}, and improvement is needed from {every[0] + 1}"
            raise OldestError(cause, where=source_of(scale), remedy="Use a scale that reaches further back.")
        if (below := ages < lowest).any():
            warnings.append(
                note(
                    "scale_stretched",
                    f"The scale starts at age {lowest}; that age's rate is used at {spans(ages[below])}.",
                )
            )
        rates = own.sel(year=every, age=ages, method="nearest").to_numpy()
        level = np.cumprod(1 - rates, axis=0)
        factors.append(level[years - every[0]] / level[table_year - every[0]])
    return np.array(factors)
