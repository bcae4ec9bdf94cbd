"""One row for each region and sex; and how far the regions are from summing to their parent."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import open_result, settings_of
from oldest.deaths.official import as_counted
from oldest.exporting.life_tables import life_table_to_export, period
from oldest.living.figures import by_sex, is_forecast, last_known_year
from oldest.notices import Notice, note, serious
from oldest.observed.rates import observed_rates
from oldest.settings.base import FIRST_AGE

Results = Mapping[str, xr.Dataset]  # one population's results, each under the name of its file

REGION, SUM, PARENT = "region", "sum", "parent"
# The columns that add up over regions, and what each counts.
COUNTS = {
    "deaths_95": "deaths at 95+",
    "living_90": "living at 90+",
    "living_100": "living at 100+",
    "official_90": "official counts at 90+",
}

_OF_THE_TABLE = {"q95": ("q", 95), "q100": ("q", 100), "e95": ("life_expectancy", 95)}
_ENDS = ("", "_low", "_high")
_SAME_DEATHS = 0.01  # rounding, or deaths in no region, cannot explain a larger gap


@dataclass(frozen=True)
class Comparison:
    rows: pd.DataFrame
    gaps: dict[str, float]  # by name in `COUNTS`: the regions' sum over the parent's, less 1
    warnings: list[Notice]
    simulated: bool


def open_regions(
    paths: Iterable[str], titles: Mapping[str, str], parent: str | None
) -> tuple[dict[str, Results], str | None]:
    """The arguments of `compare_regions`, from files in the folders that `titles` names."""
    found: dict[str, dict[str, xr.Dataset]] = {title: {} for title in titles.values()}
    for path in map(Path, paths):
        found[titles[path.parent.name]][path.stem] = open_result(path).drop_dims("draw", errors="ignore")
    return dict(found), parent and titles[parent]


def compare_regions(populations: Mapping[str, Results], parent: str | None) -> Comparison:
    """Compare the regions. Counts are for the years that all have, and for the last day that all their deaths reach."""
    if parent:
        populations = {**populations, parent: _in_the_regions_years(populations, parent)}
    everyone = populations.values()
    years = sorted(set.intersection(*(set(each["cohorts"]["year"].to_numpy().tolist()) for each in everyone)))
    counted = min(_last_known(each["living"]) for each in everyone)
    official = set.intersection(*map(_official_dates, everyone))
    rows = pd.DataFrame(
        {"region": title, "kind": PARENT if title == parent else REGION, "sex": sex}
        | _rates(results, sex)
        | _counts(results, sex, years, counted, max(official, default=None))
        for title, results in populations.items()
        for sex in by_sex(results["living"])
    )
    # Counts for two different days do not add up.
    one_day = rows["living_on"].nunique() == 1
    added = [name for name in COUNTS if name in rows and (one_day or not name.startswith("living"))]
    own, theirs = (rows[rows["kind"] == kind] for kind in (REGION, PARENT))
    sums = own.groupby("sex", sort=False)[added].agg(lambda each: each.sum(skipna=False)).reset_index()
    rows = pd.concat([own, sums.assign(region="Sum of the regions", kind=SUM), theirs], ignore_index=True)
    gaps: dict[str, float] = {}
    if parent:
        for name in ("q95", *added):
            rows[f"{name}_over_parent"] = rows[name] / rows["sex"].map(theirs.set_index("sex")[name])
        widest = sums["sex"].iloc[-1]  # both sexes, if there are two
        ratios = rows[(rows["kind"] == SUM) & (rows["sex"] == widest)].iloc[0]
        gaps = {name: ratios[f"{name}_over_parent"] - 1 for name in added if np.isfinite(ratios[f"{name}_over_parent"])}
    simulated = any(each["table"].attrs["simulated"] for each in everyone)
    return Comparison(rows, gaps, [*_on_the_sum(gaps, parent), *_on_the_years(rows)], simulated)


def _in_the_regions_years(populations: Mapping[str, Results], parent: str) -> Results:
    """The parent's results, with its last life table remade for the years that the regions' last tables pool."""
    periods = {
        (int(life["year"][-1]), int(life.attrs.get("pooled_years", 1)))
        for title, results in populations.items()
        if title != parent and (life := results.get("observed_tables")) is not None
    }
    own = populations[parent]
    if len(periods) != 1 or "observed_tables" not in own:
        return own
    [(year, pool)] = periods
    if not set(range(year - pool + 1, year + 1)) <= _years_of(own["observed_tables"]):
        return own
    lives = {"exposures": own["exposures"]} if "exposures" in own else {"official": own["official"]}
    years = settings_of(own["cohorts"])["years"]
    observed = observed_rates(own["triangles"], **lives, inferred=own.get("exposure"), years=years, pool=pool)
    return {**own, "observed_tables": life_table_to_export(observed, {"year": [year]})}


def _years_of(life: xr.Dataset) -> set[int]:
    """The calendar years whose deaths are in any of these life tables."""
    return {int(year) - back for year in life["year"] for back in range(int(life.attrs.get("pooled_years", 1)))}


def _last_known(living: xr.Dataset) -> int:
    year = last_known_year(living)
    return year - is_forecast(living, year)


def _official_dates(results: Results) -> set[tuple[int, float]]:
    """Each year that has an official total at 90+, with the fraction of the year at which it was counted."""
    if "official" not in results:
        return set()
    counts = as_counted(results["official"]).sel(age=90)
    known = counts.isel(year=counts["at_or_above"].notnull().all("sex").to_numpy())
    return set(zip(known["year"].to_numpy().tolist(), known["when"].to_numpy().tolist(), strict=True))


def _rates(results: Results, sex: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if (life := results.get("observed_tables")) is not None and sex in life["sex"]:
        last = life.sel(sex=sex).isel(year=-1)
        found["observed_years"] = period(int(last["year"]), life)
        for age in (age for age in (0, 65) if age in last["age"]):
            found |= {f"e{age}{end}": float(last[f"e{end}"].sel(age=age)) for end in _ENDS}
    if sex in (table := results["table"])["sex"]:
        found["table_year"] = str(table.attrs["table_year"])
        found |= {key: table.attrs[key] for key in ["parent_correlation"] if key in table.attrs}
        for label, (name, age) in _OF_THE_TABLE.items():
            found |= {
                label + end: float(table[name + end].sel(sex=sex, age=age)) for end in _ENDS if name + end in table
            }
    return found


def _counts(
    results: Results, sex: str, years: list[int], year: int, official: tuple[int, float] | None
) -> dict[str, Any]:
    def summed(values: xr.DataArray) -> float:
        return float((values.sel(sex=sex) if sex in values["sex"] else values).sum())

    living = by_sex(results["living"])[sex].reindex(year=[year], age=[90, 100]).isel(year=0)
    found = {
        "deaths_95": summed(results["cohorts"]["deaths"].sel(year=years, age=slice(FIRST_AGE, None))),
        "living_on": f"{results['living'].attrs['counted_on']} {year}",
    }
    for age in (90, 100):
        ends = [end for end in _ENDS if f"at_or_above{end}" in living]
        found |= {f"living_{age}{end}": float(living[f"at_or_above{end}"].sel(age=age)) for end in ends}
    if official:
        counts = as_counted(results["official"])["at_or_above"].sel(year=official[0], age=90)
        found |= {"official_90": summed(counts), "official_year": str(official[0])}
    return found


def _on_the_sum(gaps: Mapping[str, float], parent: str | None) -> Iterator[Notice]:
    gap = gaps.get("deaths_95", 0.0)
    found = f"The regions have {abs(gap):.1%} {'more' if gap > 0 else 'fewer'} deaths at {FIRST_AGE}+ than {parent}."
    if gap > _SAME_DEATHS:
        advice = "Some regions overlap, or one is a total. Use `labels` to ignore that value of `by`."
        yield serious("total_differs", f"{found} {advice}")
    elif gap < -_SAME_DEATHS:
        yield note("total_differs", f"{found} They are only a part of it, or its file counts some deaths twice.")


def _on_the_years(rows: pd.DataFrame) -> Iterator[Notice]:
    for name in (name for name in ("table_year", "observed_years") if name in rows):
        if len(years := sorted(rows[name].dropna().unique())) > 1:
            text = f"The tables that are compared are for different years: {', '.join(years)}. See `{name}` in the CSV."
            yield serious("table_years_differ", text)
