"""Observed years, joined to the forecast that was fitted to them.

Any other scale is applied to the last year's rates, so that year's random error and shock persist in every later year.
The population's own forecast has a fitted level, which is free of both.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from oldest.basis.rates import Basis
from oldest.basis.scale import powered
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q, q_from_hazard

_TOP_AGES = 5  # the forecast's top ages, whose ratio to the last year's rates is applied to older ages


def is_own_forecast(basis: Basis, table: xr.Dataset) -> bool:
    """Whether the scale was fitted to the table's deaths, judged by most ages in its last year.

    An insured scale never is, since it describes other lives.
    """
    if not basis.scale or "deaths" not in table or "year" not in table["deaths"].dims:
        return False
    scale = basis.scale.stored
    if not {"last_deaths", "base_paths"} <= set(scale.data_vars) or "pace" in scale:
        return False
    if scale.attrs["last_year"] not in table["year"] or not set(basis.sexes) <= set(scale["sex"].to_numpy()):
        return False
    theirs, own = xr.align(scale["last_deaths"], table["deaths"].sel(year=scale.attrs["last_year"]))
    alike = np.isclose(theirs, own.transpose(*theirs.dims))[(theirs + own > 0).to_numpy()]
    return bool(2 * alike.sum() > len(alike))


def joined(basis: Basis, years: Ints) -> Basis:
    """The basis with the forecast's own rates in the later `years`, and with the error in their level."""
    assert basis.scale
    scale = basis.scale.stored.sel(sex=list(basis.sexes))
    own = scale.reindex(age=basis.ages)
    fitted, base_year = own["base"].notnull().all("sex").to_numpy(), int(scale.attrs["base_year"])
    level = _level(basis.q[:, base_year - basis.years[0]], own["base"].transpose("sex", "age").to_numpy(), fitted)
    later = years[years > basis.years[-1]]
    future = replace(basis, q=level[:, None], years=np.array([base_year])).over(later)
    errors = scale["base_paths"].sel(age=basis.ages, method="nearest").transpose("path", "sex", "age").to_numpy()
    q, years = np.concatenate([basis.q, future], axis=1), np.append(basis.years, later)
    return replace(basis, q=q, years=years, table_errors=errors, is_forecast=True)


def _level(observed: Floats, base: Floats, fitted: np.ndarray) -> Floats:
    """q(sex, age) in the forecast's base year. Observed rates are used at the ages that the forecast lacks."""
    top = np.flatnonzero(fitted)[-_TOP_AGES:]
    ratio = base[:, top].sum(axis=1) / hazard_from_q(observed[:, top]).sum(axis=1)
    older = np.log(ratio)[:, None] * (np.arange(len(fitted)) > top[-1])
    return np.where(fitted, q_from_hazard(base), powered(observed, older))
