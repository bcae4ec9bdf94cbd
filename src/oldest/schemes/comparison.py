"""A scheme's table under each of its endings, valued, and measured against a base."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, variable, warnings_of
from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.schemes.default_endings import endings_for
from oldest.schemes.endings import end_table
from oldest.schemes.valuation import Valuation
from oldest.settings.schemes.scheme import SchemeEndings
from oldest.tables.sources import Populations, read_rates, read_scale
from oldest.tables.values import value_table

_VALUATION = ("improvement", "interest")


@dataclass(frozen=True)
class Comparison:
    """`tables` has each (ending, group) with just its own sources and warnings; `summary`, all of them side by side."""

    tables: dict[tuple[str, str], xr.Dataset]
    summary: xr.Dataset
    scale: xr.Dataset | None


def compare_endings(lower: xr.Dataset, populations: Populations | None = None, **settings: object) -> Comparison:
    """End and value a graduation, or a table from `read_rates`. Keywords are those of `SchemeEndings`.

    `populations` holds the final table of each population that the settings name.
    """
    chosen = SchemeEndings.checked(settings)
    lower = lower.assign_attrs(table_year=chosen.table_year) if chosen.table_year else lower
    groups = json.loads(lower.attrs.get("groups", '{"all": {}}'))
    if "group" in lower.coords:
        lower = lower if "group" in lower.dims else lower.expand_dims("group")
        groups = {group: groups[group] for group in lower["group"].to_numpy().tolist()}
    scale = read_scale(chosen.improvement, populations) if chosen.improvement else None
    valuation = {"valuation": {key: chosen.plain()[key] for key in _VALUATION}}
    tables = {}
    endings = endings_for(lower, chosen)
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
            tables[name, group] = value_table(table, chosen.interest, scale, chosen.valuation_year)
    summary = _side_by_side(tables, chosen).assign_attrs(groups=json.dumps(groups, ensure_ascii=False))
    if chosen.pensioners:
        pensions = Valuation.of(chosen, groups, populations)
        totals = pd.DataFrame(
            [pensions.liability({group: tables[name, group] for group in groups}) for name in endings]
        )
        for name, basis in (("liability", "period"), ("cohort_liability", "cohort")):
            if basis in totals:
                summary[name] = variable("ending", totals[basis].to_numpy(), f"{basis} value of the pensions")
        summary.attrs |= pensions.attributes(summary.attrs)
    return Comparison(tables, summary, scale)


def _other_year(lower: xr.Dataset, upper: xr.Dataset) -> Iterator[Notice]:
    ours, theirs = lower.attrs.get("table_year"), upper.attrs.get("table_year")
    if ours and theirs and ours != theirs:
        yield (
            serious(
                "table_years_differ",
                f"The scheme's rates stand for {ours} and the table that they join for {theirs}. Neither was moved: "
                "give the two the same `table_year`.",
            )
        )


def _side_by_side(tables: dict[tuple[str, str], xr.Dataset], chosen: SchemeEndings) -> xr.Dataset:
    endings, groups = (list(dict.fromkeys(key[place] for key in tables)) for place in (0, 1))
    ages = sorted({int(age) for table in tables.values() for age in table["age"]})
    sexes = sorted({str(sex) for table in tables.values() for sex in table["sex"].to_numpy()})
    blank = dict.fromkeys(next(iter(tables.values())), np.nan) | {"basis": ""}
    full = {key: table.reindex(sex=sexes, age=ages, fill_value=blank) for key, table in tables.items()}
    grid = [[full[ending, group] for group in groups] for ending in endings]
    summary = xr.combine_nested(grid, ["ending", "group"], combine_attrs="override")
    summary = summary.assign_coords(ending=endings, group=groups).transpose("ending", "group", "sex", "age")
    parents = [table.attrs | {"settings": "{}"} for table in tables.values()]
    summary.attrs |= attributes(*parents, settings=chosen.plain()) | {"base": chosen.base or endings[0]}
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
    rows = summary[[name for name in ("liability", "cohort_liability") if name in summary]].to_dataframe()
    return rows.join((rows / rows.loc[summary.attrs["base"]]).add_suffix("_relative_to_base")).reset_index()
