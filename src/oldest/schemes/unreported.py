"""What it would do to a scheme's values if its oldest lives really died at the national rates."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, stored_settings, warnings_of
from oldest.experience.benefit_headings import SPOUSE_PENSION
from oldest.experience.pensioners import read_pensioners
from oldest.graduation.stored_rows import with_records
from oldest.numerics.arrays import Floats
from oldest.schemes.actual_to_expected import HIGH_AGE, as_dataset
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.high_ages import FIRST_AGES, reaching_ninety
from oldest.schemes.valuation import Valuation
from oldest.settings.schemes.scheme import SchemeEndings
from oldest.tables.sources import Populations
from oldest.tables.values import value_table

_AGES = (65, 80, 90)


def with_effects(
    check: pd.DataFrame, comparison: xr.Dataset, national: xr.Dataset, populations: Populations | None = None
) -> xr.Dataset:
    """The rows of `check_high_ages` as the records "bands", and the records "effects" on the base ending's values.

    `national` is from `read_standard`, and covers the table's year. Rates from 90 are raised to it where lighter.
    """
    chosen = stored_settings(comparison, SchemeEndings)
    given = Assumptions.of(chosen, populations)
    floor = reaching_ninety(national)["q"].sel(age=slice(HIGH_AGE, None))
    if "year" in floor.dims:
        floor = floor.sel(year=comparison.attrs.get("table_year", floor["year"][0]), method="nearest", drop=True)
    own, raised = dict[str, xr.Dataset](), dict[str, xr.Dataset]()
    for group in comparison["group"].to_numpy().tolist():
        q = comparison["q"].sel(ending=comparison.attrs["base"], group=group, drop=True)
        q = q.dropna("sex", how="all").dropna("age", how="all")
        attrs = {key: comparison.attrs[key] for key in ("table_year",) if key in comparison.attrs}
        for tables, rates in ((own, q), (raised, np.fmax(q, floor.where(floor < 1).reindex_like(q)))):
            tables[group] = value_table(
                xr.Dataset({"q": rates}, attrs=attrs), given.curve, given.scale, chosen.valuation_year, draws=False
            )
    basis, annuity = ("period", "annuity") if given.scale is None else ("cohort", "cohort_annuity")
    effects = [
        (
            f"{sex} {basis} annuity at {age}" + f", {group}" * (len(own) > 1),
            *(float(each[group][annuity].sel(sex=sex, age=age)) for each in (own, raised)),
        )
        for group, table in own.items()
        for sex in table["sex"].to_numpy()
        for age in _AGES
        if age in table["age"]
    ]
    if chosen.pensioners:
        groups = json.loads(comparison.attrs["groups"])
        pensioners = read_pensioners(chosen.pensioners, list(next(iter(groups.values()))))
        valuation = Valuation.of(given, pensioners, own, groups)
        stated, at_national = valuation.liability(), valuation.on(raised)
        alive = _alive(pensioners, check)
        living = pensioners.assign(
            **{name: pensioners[name] * alive for name in ("pension", SPOUSE_PENSION) if name in pensioners}
        )
        rest = Valuation.of(given, living, raised, groups).liability()
        effects[:0] = [
            (f"{basis} liability", stated, at_national.liability()),
            (f"{basis} liability, also without the pensions of those who would have died", stated, rest),
        ]
    rows = pd.DataFrame(effects, columns=["quantity", "stated", "at_national_rates"]).astype(
        {"stated": float, "at_national_rates": float}
    )
    rows["change"] = rows["at_national_rates"] / rows["stated"] - 1
    result = with_records(as_dataset(check, "bands"), effects=rows)
    return result.assign_attrs(_with_cost(result, rows, bool(chosen.pensioners)))


def _alive(pensioners: pd.DataFrame, check: pd.DataFrame) -> Floats:
    """The least share of each pensioner's band that is really alive.

    If the living die at the national rates, that share is the band's actual over expected deaths.
    """
    bands = check[check["ages"] != "90+"]
    shares = {(row.sex, int(str(row.ages).rstrip("+").partition("-")[0])): row.ratio for row in bands.itertuples()}
    first = np.array([0, *FIRST_AGES])[np.searchsorted(FIRST_AGES, pensioners["age"], side="right")]
    found = [shares.get(key, 1.0) for key in zip(pensioners["sex"], first.tolist(), strict=True)]
    return np.minimum(found, 1.0)


def _with_cost(result: xr.Dataset, effects: pd.DataFrame, has_liability: bool) -> Mapping[str, Any]:
    """The attributes, with the effect on the values added to any warning of light mortality."""
    if effects.empty:
        return {}
    cost = f" At national rates from 90, the {effects['quantity'][0]} would be {-effects['change'][0]:.1%} lower"
    if has_liability:
        cost += f"; and up to {-effects['change'][1]:.1%} lower without the pensions of those who would have died"
    kinds = ("unreported_deaths", "light_at_high_ages")
    warnings = [each.reworded(f"{each}{cost}.") if each.kind in kinds else each for each in warnings_of(result)]
    return attributes(result.attrs | {"warnings": "[]"}, warnings=warnings)
