"""Life expectancies, annuities and insurances from a final table, by period and by cohort."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.life_table import annuity_immediate, cohort_annuity_immediate, insurance

MONTHLY = 11 / 24  # Woolhouse's first term, as Hustead uses it


def value_table(
    table: xr.Dataset, interest: float, scale: xr.Dataset | None = None, valuation_year: int | None = None
) -> xr.Dataset:
    """`table` with its values at each age. Whoever outlives a last q below 1 dies in the next year.

    `scale` moves the rates from the table's `table_year` to `valuation_year`, and then along each cohort. With
    none, there are no cohort values.
    """
    year, warnings = table.attrs.get("table_year"), list[Notice]()
    by_year = future_rates(table, scale, valuation_year, warnings)
    when = f" in {valuation_year or year}" if year else ""
    now = by_year[:, 0]
    values = _values("", f"period value{when}", annuity_immediate(now, 0), annuity_immediate(now, interest), interest)
    if scale is not None:
        curtate, arrears = cohort_annuity_immediate(by_year, 0), cohort_annuity_immediate(by_year, interest)
        values |= _values("cohort_", f"cohort value{when}", curtate, arrears, interest)
    parents = [table.attrs] if scale is None else [table.attrs, scale.attrs | {"settings": "{}"}]
    attrs = table.attrs | attributes(*parents, warnings=warnings) | {"interest": interest}
    return table.assign(values).assign_attrs(attrs | ({"valuation_year": valuation_year or year} if year else {}))


def future_rates(
    table: xr.Dataset, scale: xr.Dataset | None, valuation_year: int | None, warnings: list[Notice]
) -> Floats:
    """q(sex, year, age) from the valuation until the youngest has died, with one more age at which q is 1."""
    q = np.pad(table["q"].transpose("sex", "age").to_numpy(), ((0, 0), (0, 1)), constant_values=1.0)
    year = table.attrs.get("table_year")
    if year is None and (valuation_year or (scale is not None and "year" in scale.dims)):
        raise OldestError("the scale cannot be applied without the rates' own year", remedy="Give `table_year`.")
    by_year = np.repeat(q[:, None], q.shape[1], axis=1)
    if scale is not None:
        years = (valuation_year or year or 0) + np.arange(q.shape[1])
        factors = improvement_factors(scale, table, year or 0, years, warnings)
        by_year[..., :-1] = np.where(by_year[..., :-1] < 1, np.minimum(by_year[..., :-1] * factors, 1), 1)
    return by_year


def _values(prefix: str, basis: str, curtate: Floats, arrears: Floats, interest: float) -> dict[str, Variable]:
    rate = f"at {interest:.2%}"
    values = {
        "life_expectancy": (curtate + 0.5, "complete expectation of life"),
        "annuity": (arrears, f"annuity of 1 a year in arrears, {rate}"),
        "annuity_due": (arrears + 1, f"annuity of 1 a year in advance, {rate}"),
        "monthly_annuity": (arrears + MONTHLY, f"annuity of 1 a year, paid monthly in arrears, {rate}"),
        "insurance": (insurance(arrears, interest), f"1 at the end of the year of death, {rate}"),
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
            raise OldestError(f"has no improvement for {sex}s", where=source_of(scale))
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
