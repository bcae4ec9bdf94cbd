"""Annuity factors: the value of a pension of 1, from the same cash flows as a liability."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.stored import for_year
from oldest.datasets import attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.experience.benefit_headings import GUARANTEE, SPOUSE_PENSION
from oldest.experience.kinds import DEFERRED, KIND, KINDS, PENSIONER
from oldest.numerics.arrays import Flags, Floats
from oldest.schemes.assumptions import AGES, SPOUSE, Assumptions, Mortality, first_ages
from oldest.schemes.pensions import assumptions_of
from oldest.schemes.statement import benefit_terms
from oldest.schemes.valuation import Tables, Valuation
from oldest.settings.base import SEXES, for_sex
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.benefits import PensionBasis
from oldest.settings.schemes.review import FactorOptions, Factors

_COLUMNS = {"guarantee": GUARANTEE, "spouse_share": SPOUSE_PENSION}


@takes_settings(PensionBasis)
def annuity_factors(
    table: xr.Dataset,
    ages: Any = range(55, 91),
    interest: Any = 0.04,
    *,
    guarantee: Any = 0,
    spouse_share: Any = None,
    **settings: Any,
) -> xr.Dataset:
    """Value a pension of 1 a year at each age, on any table or basis.

    Below any `retirement_age`, the pension is deferred to that age.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    ages : iterable of float, default range(55, 91)
        The exact ages at the valuation.
    interest : float, dict or path, default 0.04
        One yearly effective rate, or spot rates by term such as `{1: 0.03, 30: 0.045}`, or a file of a yield curve.
    guarantee : float or list of float, default 0
        The years for which the pension is paid even if the member dies. A list adds a dimension.
    spouse_share : float or list of float, optional
        The share of the pension that goes on to a spouse. A list adds a dimension.

    Returns
    -------
    xarray.Dataset
        `factor(sex, age)`, which `export_factors` writes.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> factors = oldest.annuity_factors(table, ages=[60, 65], interest=0.04, guarantee=5)
    >>> factors["factor"].sel(sex="male").values.round(3).tolist()
    [15.284, 13.654]
    """
    try:
        wanted = np.unique(np.array(ages if np.isscalar(ages) else list(ages), dtype=float))
    except (TypeError, ValueError):
        wanted = np.zeros(0)
    if not len(wanted) or not np.isfinite(wanted).all():
        shown = "a table" if isinstance(ages, pd.DataFrame) else f"{ages!r:.60}"
        raise OldestError(f"should be ages, such as range(55, 91), not {shown}", where="ages")
    given = {"guarantee": guarantee, "spouse_share": spouse_share}
    options = FactorOptions.checked(given).plain()
    settings.pop("draws", None)  # a factor has no interval
    assumed = assumptions_of(table, interest, settings)
    table = for_year(table, assumed.chosen.table_year)
    if not (inside := _covered(assumed, assumed.mortality(table), wanted)).all():
        cause = f"has no rates at ages {spans(wanted[~inside])}"
        raise OldestError(cause, where=source_of(table) or "the table", remedy="Change `ages`, or give `younger_ages`.")
    factors = _factors(assumed, table, wanted, {name: each for name, each in options.items() if each is not None})
    return factors.squeeze([name for name, each in given.items() if np.isscalar(each)])


def scheme_factors(assumed: Assumptions, tables: Tables, chosen: Factors, said: dict[str, str]) -> xr.Dataset | None:
    """The scheme's annuity factors, by group if there are several. `said` is the statement of the scheme's basis."""
    found = {name: own for name, table in tables.items() if (own := _group_factors(assumed, table, chosen))}
    if not found:
        return None
    factors = xr.concat(list(found.values()), pd.Index(list(found), name="group"), join="outer")
    basis = {
        item.lower().replace(" ", "_"): text
        for item, text in said.items()
        if item in ("Base table", "Other tables", "Improvement")
    }
    return (factors if len(tables) > 1 else factors.isel(group=0, drop=True)).assign_attrs(basis)


def _group_factors(assumed: Assumptions, table: xr.Dataset, chosen: Factors) -> xr.Dataset | None:
    """One group's factors, at the chosen ages that its table has. A spouse's pension needs rates for the spouse."""
    assumed = replace(assumed, warnings=[])
    mortality, ages = assumed.mortality(table), np.arange(chosen.ages[0], chosen.ages[1] + 1)
    if not len(ages := ages[_covered(assumed, mortality, ages)]):
        return None
    spouses = first_ages(mortality.rates())[mortality.table_of[SPOUSE]]
    usual = sorted({0, 0.5, assumed.chosen.spouse.share if assumed.chosen.spouse else 0})
    possible = all(spouses[1 - SEXES.index(sex)] < AGES for sex in mortality.bases["members"].sexes)
    shares = chosen.spouse_share or (usual if possible else [0])
    return _factors(assumed, table, ages, {"guarantee": chosen.guarantee, "spouse_share": shares})


def _kinds(assumed: Assumptions, sex: str, ages: Floats) -> Any:
    return np.where(ages < (for_sex(assumed.chosen.retirement_age, sex) or 0), DEFERRED, PENSIONER)


def _covered(assumed: Assumptions, mortality: Mortality, ages: Any) -> Flags:
    """Which of the ages have rates for every sex of the table."""
    first, members = first_ages(mortality.rates()), mortality.bases["members"]
    own = [ages >= first[mortality.table_of[_kinds(assumed, sex, ages)], SEXES.index(sex)] for sex in members.sexes]
    return np.asarray(np.all(own, axis=0) & (ages < mortality.last_ages[mortality.table_of[PENSIONER]] + 1))


def _factors(assumed: Assumptions, table: xr.Dataset, ages: Any, options: dict[str, list[float]]) -> xr.Dataset:
    sexes = assumed.mortality(table).bases["members"].sexes
    coords = {"sex": list(sexes), "age": ages if (ages % 1).any() else ages.astype(int), **options}
    rows = pd.MultiIndex.from_product(list(coords.values()), names=list(coords)).to_frame(index=False)
    kinds = np.concatenate([_kinds(assumed, sex, rows["age"][rows["sex"] == sex].to_numpy()) for sex in sexes])
    rows = rows.rename(columns=_COLUMNS).assign(pension=1.0, **{KIND: np.array(KINDS)[kinds]})
    rows.attrs["source"] = "the factors"
    valuation = Valuation.of(assumed, rows, {"all": table}, {"all": {}})
    factors = valuation.values.reshape([len(each) for each in coords.values()])
    attrs = valuation.attributes(attributes(table.attrs, settings={"valuation": assumed.chosen.plain()}))
    attrs = {key: each for key, each in attrs.items() if key not in ("pensioners", "pensions")}
    chosen = assumed.chosen.model_copy(update={"guarantee": 0})
    terms = benefit_terms(chosen, deferred=DEFERRED in kinds, share="the share shown" * ("spouse_share" in options))
    attrs |= assumed.curve.attributes() | {
        f"terms_of_{item.lower().replace(' ', '_')}": text for item, text in terms.items()
    }
    meaning = "value of a pension of 1 a year, with any guarantee and spouse's pension"
    return xr.Dataset({"factor": variable(" ".join(coords), factors, meaning)}, coords, attrs)
