"""A scheme's table under each of its endings, valued, and measured against a base."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.table_errors import with_errors_of, without_errors
from oldest.datasets import attributes, variable, warnings_of
from oldest.errors import OldestError
from oldest.experience.pensioners import read_pensioners
from oldest.notices import Notice, serious
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.default_endings import endings_for
from oldest.schemes.endings import end_table
from oldest.schemes.factors import scheme_factors
from oldest.schemes.review import with_disclosures, with_members, with_risk
from oldest.schemes.statement import statement
from oldest.schemes.valuation import Tables, Valuation
from oldest.settings.experience import ExperienceFile
from oldest.settings.schemes.review import Factors
from oldest.settings.schemes.scheme import SchemeEndings
from oldest.tables.sources import Populations, dated, read_rates
from oldest.tables.values import value_table

_VALUATION = ("improvement", "interest")
_FOR_FACTORS = "payments increases spouse retirement_age revaluation younger_ages tables"
_FOR_PENSIONS = "guarantee member_values risk"


@dataclass(frozen=True)
class Comparison:
    """`tables` has each (ending, group) with just its own sources and warnings; `summary`, all of them side by side."""

    tables: dict[tuple[str, str], xr.Dataset]
    summary: xr.Dataset
    scale: xr.Dataset | None
    members: pd.DataFrame | None = None  # each member's value, if that was asked for
    factors: xr.Dataset | None = None


def own_pensioners(lower: xr.Dataset, experience: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """The entry for `pensioners` that the study implies: its member records, if they have pensions and dates."""
    if not (experience and lower.attrs.get("has_pensions")):
        return None
    file = ExperienceFile.checked(experience)
    return file.as_pensioners() | {"in_force_on": file.period and file.period[1].isoformat()}


def compare_endings(lower: xr.Dataset, populations: Populations | None = None, **settings: object) -> Comparison:
    """End and value a graduation, or a table from `read_rates`. Keywords are those of `SchemeEndings`.

    `populations` holds the final table of each population that the settings name, and the scale of each projection
    under "projections/NAME".
    """
    chosen = SchemeEndings.checked(settings)
    lower = dated(lower, chosen.table_year, "The scheme's table") if chosen.table_year else lower
    groups = json.loads(lower.attrs.get("groups", '{"all": {}}'))
    if "group" in lower.coords:
        lower = lower if "group" in lower.dims else lower.expand_dims("group")
        groups = {group: groups[group] for group in lower["group"].to_numpy().tolist()}
    assumed = Assumptions.of(chosen, populations)
    valuation = {"valuation": {key: chosen.plain()[key] for key in _VALUATION}}
    tables, unvalued = {}, []
    endings = endings_for(lower, chosen)
    base = chosen.base or next(iter(endings))
    for name, ending in endings.items():
        source = ending.follows(chosen.high_ages)
        upper = read_rates(source, populations) if source else None
        inherited = [*warnings_of(lower), *(warnings_of(upper) if upper else [])]
        for group in groups:
            subject = f"Ending {name}" + f" ({group})" * (len(groups) > 1)
            try:
                its = lower.sel(group=group, drop=True) if "group" in lower.dims else lower
                table = end_table(its, ending, upper, keep_closed=not chosen.endings)
            except OldestError as error:
                raise OldestError(error.cause, where=subject, remedy=error.remedy) from None
            own = [each.reworded(f"{subject}: {each}.") for each in warnings_of(table) if each not in inherited]
            warnings = [*inherited, *own, *(_other_year(lower, upper) if upper else [])]
            about = valuation | {"joined_to": source and source.plain(), "group": groups[group]}
            table.attrs |= attributes(table.attrs | {"warnings": "[]"}, settings=about, warnings=warnings)
            unvalued.append(table.attrs | {"settings": "{}"})
            tables[name, group] = value_table(
                table, assumed.curve, assumed.scale, chosen.valuation_year, draws=name == base
            )
    summary = _side_by_side(tables, chosen).assign_attrs(base=base, groups=json.dumps(groups, ensure_ascii=False))
    summary.attrs["table_provenance"] = json.dumps(attributes(*unvalued), ensure_ascii=False)
    for_pensions = _FOR_PENSIONS + f" {_FOR_FACTORS}" * (not chosen.annuity_factors)
    idle = [] if chosen.pensioners else chosen.unused(for_pensions, "the scheme has no `pensioners` to value")
    if not any(ending.follows(chosen.high_ages) is chosen.high_ages for ending in endings.values()):
        idle += chosen.unused("high_ages", "no ending joins it") if not _checks_ages(chosen, lower) else []
    summary.attrs |= attributes(summary.attrs, warnings=idle)
    by_ending = {name: {group: tables[name, group] for group in groups} for name in endings}
    uncertain = {group: with_errors_of(table, lower) for group, table in by_ending[base].items()}
    pensions, members, factors = None, None, None
    if chosen.pensioners:
        pensioners = read_pensioners(chosen.pensioners, list(next(iter(groups.values()))))
        pensions = Valuation.of(assumed, pensioners, by_ending[base], groups)
        summary = with_members(_with_liabilities(summary, pensions, by_ending), pensions)
        summary = with_risk(summary, pensions.on(uncertain), chosen.risk) if chosen.risk else summary
        members = _member_rows(pensions) if chosen.member_values else None
    said = statement(lower, summary.sel(ending=base), assumed, pensions)
    summary = with_disclosures(summary, assumed, uncertain).assign_attrs(statement=json.dumps(said, ensure_ascii=False))
    if chosen.pensioners or chosen.annuity_factors:
        factors = scheme_factors(assumed, by_ending[base], chosen.annuity_factors or Factors(), said)
    return Comparison(tables, summary, assumed.scale, members, factors)


def _with_liabilities(summary: xr.Dataset, pensions: Valuation, by_ending: Mapping[str, Tables]) -> xr.Dataset:
    values, under_each = pensions.in_full(), [pensions.on(each) for each in by_ending.values()]
    ends = {name: f"cohort_{name}" for name in ("liability_low", "liability_high") if name in values}
    summary = summary.assign(values.drop_vars(["liability", "value", "member"]).rename(ends).data_vars)
    kinds = (("liability", "period"), ("cohort_liability", "cohort"))[: 1 + (pensions.assumed.scale is not None)]
    for name, kind in kinds:
        totals = [each.liability(cohort=kind == "cohort") for each in under_each]
        summary[name] = variable("ending", totals, f"{kind} value of the pensions")
    return summary.assign_attrs(pensions.attributes(summary.attrs))


def _checks_ages(chosen: SchemeEndings, lower: xr.Dataset) -> bool:
    """A population named as `high_ages` is also the one against which an experience is checked."""
    return bool(chosen.high_ages and chosen.high_ages.population and "last_age" in lower)


def _member_rows(pensions: Valuation) -> pd.DataFrame:
    """Each member's value by line. The sex is added where each sex has its own sheet, since lines then repeat."""
    rows = pensions.pensioners[["sex"] * (not pensions.pensioners.index.is_unique)].assign(value=pensions.values)
    return rows.rename_axis("line").reset_index()


def _other_year(lower: xr.Dataset, upper: xr.Dataset) -> Iterator[Notice]:
    ours, theirs = lower.attrs.get("table_year"), upper.attrs.get("table_year")
    if ours and theirs and ours != theirs:
        yield (
            serious(
                "table_years_differ",
                f"The scheme's rates are for {ours}, and the table that they join is for {theirs}. Neither was "
                "adjusted for the difference. Give the two the same `table_year`.",
            )
        )


def _side_by_side(tables: dict[tuple[str, str], xr.Dataset], chosen: SchemeEndings) -> xr.Dataset:
    endings, groups = (list(dict.fromkeys(key[place] for key in tables)) for place in (0, 1))
    ages = sorted({int(age) for table in tables.values() for age in table["age"]})
    sexes = sorted({str(sex) for table in tables.values() for sex in table["sex"].to_numpy()})
    blank = dict.fromkeys(next(iter(tables.values())), np.nan) | {"basis": ""}
    full = {key: without_errors(table).reindex(sex=sexes, age=ages, fill_value=blank) for key, table in tables.items()}
    grid = [[full[ending, group] for group in groups] for ending in endings]
    summary = xr.combine_nested(grid, ["ending", "group"], combine_attrs="override")
    summary = summary.assign_coords(ending=endings, group=groups).transpose("ending", "group", "sex", "age")
    parents = [table.attrs | {"settings": "{}"} for table in tables.values()]
    summary.attrs |= attributes(*parents, settings=chosen.plain())
    return summary


def value_rows(summary: xr.Dataset) -> pd.DataFrame:
    """Every value at every age, and its ratio to the base ending's."""
    values = summary[[name for name in summary if "age" in summary[name].dims and name != "basis"]].to_dataarray(
        "quantity"
    )
    base = values.sel(ending=summary.attrs["base"], drop=True)
    both = xr.Dataset({"value": values, "relative_to_base": values / base.where(base > 0)})
    rows = both.to_dataframe(dim_order=["ending", "group", "sex", "quantity", "age"])
    return rows.dropna(subset="value").reset_index()


def liability_rows(summary: xr.Dataset) -> pd.DataFrame:
    """The liability under each ending.

    `liability` repeats the period figure under its earlier name. With no improvement, the cohort figure equals it too.
    """
    period = summary["liability"].to_series()
    cohort = summary.get("cohort_liability", summary["liability"]).to_series()
    rows = pd.DataFrame({"period_liability": period, "cohort_liability": cohort, "liability": period})
    ratios = (rows / rows.loc[summary.attrs["base"]])[["liability", "cohort_liability"]]
    rows = rows.join(ratios.add_suffix("_relative_to_base"))
    for name in (name for name in ("cohort_liability_low", "cohort_liability_high") if name in summary):
        rows.loc[summary.attrs["base"], name] = float(summary[name])
    return rows.reset_index()
