"""Any table with any scale, as a basis; and its expectations of life, annuities and insurances."""

import json
import re
from dataclasses import replace
from typing import Any

import xarray as xr

from oldest.basis.check import whole
from oldest.basis.interest import INTEREST_ATTRIBUTES
from oldest.basis.rates import Basis
from oldest.basis.stored import as_dataset, basis_of, for_year
from oldest.basis.stored_scales import scale_of
from oldest.basis.values import COHORT, PERIOD, value_variables
from oldest.basis.values import MONTHLY as MONTHLY
from oldest.notices import note
from oldest.tables.fixed_scales import fixed_scale, is_fixed_scale
from oldest.tables.interest import read_interest
from oldest.tables.sources import read_rates, read_scale

_VALUE = re.compile("life_expectancy|annuity|insurance")


def make_basis(table: Any, improvement: Any = None, *, table_year: int | None = None) -> xr.Dataset:
    """Join a table and an improvement scale into a basis: q for each sex, calendar year and age.

    The basis holds the best estimate. Its uncertainty is simulated only when you ask for a value that has an interval.

    Parameters
    ----------
    table : xarray.Dataset, or a source for `read_rates`
        Any table. A forecast can also stand alone here.
    improvement : xarray.Dataset, float, str, or a source for `read_scale`, optional
        A forecast or any other scale, one rate such as 0.01, or `"aa"`, `"vbt_2001"` or `"cmi_92"`. Without it, a
        population's table follows its own forecast.
    table_year : int, optional
        The year for which the rates stand, if the table does not say.

    Returns
    -------
    xarray.Dataset
        `q(sex, year, age)`. Every function that takes a table takes it.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> basis = oldest.make_basis(table, improvement=0.01)
    >>> basis["q"].sel(sex="male", age=100, year=[2014, 2015]).values.round(5).tolist()
    [0.36843, 0.36475]
    """
    table = table if isinstance(table, xr.Dataset) else read_rates(table)
    return as_dataset(moved_by(for_year(table, table_year), improvement, own_improvement=True))


def moved_by(table: xr.Dataset, scale: Any, zero_at: int | None = None, *, own_improvement: bool = False) -> Basis:
    """The table's basis under `scale`, which is a dataset, a published scale's name, a `read_scale` source, or None."""
    if is_fixed_scale(scale):
        scale = fixed_scale(scale, basis_of(table).table_year)
    elif scale is not None and not isinstance(scale, xr.Dataset):
        scale = read_scale(scale)
    return basis_of(table, None if scale is None else scale_of(scale, zero_at), own_improvement=own_improvement)


def value_table(
    table: xr.Dataset, interest: Any, scale: Any = None, valuation_year: int | None = None, *, draws: bool = True
) -> xr.Dataset:
    """Work out the expectations of life, annuities and insurances of a table, at every age.

    Any values that the table already has are worked out again. Whoever outlives a last q below 1 dies in the next year.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    interest : float, dict or path
        One yearly effective rate, or spot rates by term such as `{1: 0.03, 30: 0.045}`, or a file of a yield curve.
    scale : xarray.Dataset, float or str, optional
        An improvement scale, as for `make_basis`. It moves the rates to `valuation_year`, and then along each cohort.
    valuation_year : int, optional
        The year of the values. The default is the table's own year.
    draws : bool, default True
        Whether to find 90% intervals, where the table or the scale has draws.

    Returns
    -------
    xarray.Dataset
        The table with `life_expectancy`, `annuity`, `annuity_due`, `true_monthly_annuity` and `insurance` by sex and
        age. With a scale, each also has a `cohort_` value.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> values = oldest.value_table(table, interest=0.04)
    >>> round(float(values["annuity"].sel(sex="male", age=65)), 3)
    13.098
    """
    basis, curve = moved_by(table, scale), read_interest(interest)
    year, warnings = basis.valued_in(valuation_year)
    if not basis.improves:  # a population's own improvement still gives its cohort values
        basis = basis_of(table, own_improvement=True)
    years, names = basis.lifetime(year), PERIOD + COHORT * basis.improves
    drawn = basis.drawn(years) if draws else ()
    values = value_variables(basis.over(years), curve, names, year, drawn, basis.lived(int(years[0])))
    if basis.table_errors is None and year == basis.table_year:  # a scale has no error in the table's own year
        values = {name: each for name, each in values.items() if name in names or name.startswith("cohort")}
    had = [str(name) for name in table.data_vars if _VALUE.search(str(name)) and not str(name).endswith("_actual")]
    warnings += basis.notices(years)
    if lost := [name for name in had if name not in values]:
        warnings.append(note("values_dropped", f"These could not be valued anew, and are left out: {', '.join(lost)}."))
    attrs = {key: value for key, value in basis.attrs.items() if key not in (*INTEREST_ATTRIBUTES, "valuation_year")}
    attrs |= replace(basis, attrs=_without_interest(basis)).provenance(curve.origin, warnings=warnings)
    attrs |= curve.attributes() | ({"valuation_year": year} if year else {})
    rest = whole(table, "q" if "q" in table else "m").drop_vars(had).drop_attrs(deep=False)
    return rest.assign(values).assign_attrs(attrs)


def _without_interest(basis: Basis) -> dict[str, Any]:
    """The basis's attributes without `interest` in their settings, which is the rate of the table's first valuation."""
    settings = json.loads(basis.attrs.get("settings", "{}"))
    return {**basis.attrs, "settings": json.dumps({key: each for key, each in settings.items() if key != "interest"})}
