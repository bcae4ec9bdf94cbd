"""From rows of experience to the cells that are graduated."""

from collections.abc import Sequence
from math import prod
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, spans
from oldest.errors import OldestError
from oldest.experience.bands import WIDTH, by_single_age
from oldest.experience.grouped import MEASURES
from oldest.experience.members import MEMBER_RECORDS
from oldest.graduation.fitted import UNIT
from oldest.graduation.standard_rates import amounts_dispersion
from oldest.notices import note
from oldest.numerics.arrays import ratio
from oldest.numerics.hazard import hazard_from_q
from oldest.settings.schemes.fitting import Scope

MOST_GROUPS = 200

_MODELLED = 0.05
_HALF_A_DAY = 0.5 / 365.25


def population_experience(exposure: xr.Dataset) -> pd.DataFrame:
    """A population's deaths and inferred exposure, in the form that `read_experience` gives.

    At these ages, taking central exposure as initial - deaths / 2 would understate q by up to 3%. Those who die are
    given instead the time that they live under a constant force, taken from all years together.
    """
    deaths, lives = exposure["deaths"], exposure["exposure"]
    force = xr.apply_ufunc(hazard_from_q, (deaths.sum("year") + 0.5) / (lives.sum("year") + 1))
    lived = 1 / force - 1 / np.expm1(force)
    measures = {"deaths": deaths, "central_exposure": lives - deaths * (1 - lived), "initial_exposure": lives}
    # Deaths past the last age were moved into it, so it is not a single age.
    cells = xr.Dataset(measures).isel(age=slice(-1))
    rows = cells.to_dataframe(dim_order=["sex", "year", "age"]).reset_index()
    share = ratio(exposure["modelled"].sum(["sex", "year"]), deaths.sum(["sex", "year"]), 0.0)[:-1]
    warnings = []
    if (share > _MODELLED).any():
        ages = spans(cells["age"][share > _MODELLED])
        warnings.append(
            note(
                "grouped_ages",
                f"At ages {ages}, up to {share.max():.0%} of the deaths were spread from a group of ages.",
            )
        )
    rows.attrs = attributes(exposure.attrs, warnings=warnings)
    return rows


def factors_of(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name not in ("sex", "year", "age", WIDTH, *MEASURES)]


def rows_within(rows: pd.DataFrame, chosen: Scope) -> pd.DataFrame:
    """The rows with exposure at the ages and in the years chosen, by single age."""
    where, rows = rows.attrs.get("source", ""), _with_day_of_death(rows)
    rows = rows[rows["central_exposure"] > 0]
    if chosen.ages and WIDTH in rows:
        for edge in (chosen.ages[0], chosen.ages[1] + 1):
            if len(cut := rows[(rows["age"] < edge) & (edge < rows["age"] + rows[WIDTH])]):
                band = f"{cut['age'].iloc[0]}-{cut['age'].iloc[0] + cut[WIDTH].iloc[0] - 1}"
                raise OldestError(
                    f"cuts the band {band} in two", where="ages", remedy="Choose ages that include whole bands."
                )
    rows = by_single_age(rows, MEASURES)
    for name, span in (("year", chosen.years), ("age", chosen.ages)):
        if span and name not in rows:
            raise OldestError(f"has no {name}s to choose from", where=where, remedy=f"Remove `{name}s`.")
        if span:
            found, rows = spans(rows[name]), rows[rows[name].between(*span)]
            if rows.empty:
                raise OldestError(f"has no exposure in the {name}s {span[0]}-{span[1]}, only {found}", where=where)
    if rows.empty:
        raise OldestError("has no exposure", where=where)
    return rows


def _with_day_of_death(rows: pd.DataFrame) -> pd.DataFrame:
    """Give half a day of exposure to a death that has none.

    The day of death is not counted as exposure, so a member who dies on their birthday has none at the new age.
    """
    alone = (rows["deaths"] > 0) & (rows["central_exposure"] == 0)
    if rows.attrs.get("layout") != MEMBER_RECORDS or not alone.any():
        return rows
    pairs = {"central_exposure": "deaths", "central_exposure_amounts": "death_amounts"}
    return rows.assign(
        **{name: rows[name].mask(alone, rows[died] * _HALF_A_DAY) for name, died in pairs.items() if name in rows}
    )


def tabulate_experience(
    rows: pd.DataFrame, by: Sequence[str] = (), *, amounts: Literal["deaths", "exposure"] | None = None
) -> xr.Dataset:
    """Add up an experience by age, for `fit_law` and `fit_smoother`.

    Bands of ages are spread over their single ages, and `fit_law` then fits each band's total.

    Parameters
    ----------
    rows : pandas.DataFrame
        From `read_experience`.
    by : list of str, optional
        The columns to keep as dimensions, such as `["sex"]`. All others are added up.
    amounts : {"deaths", "exposure"}, optional
        Makes the crude rates those by amounts, and says which figure by lives each cell keeps. `"deaths"` is Ramonat
        and Kaufhold's Appendix F. A cell with no deaths always keeps its exposure.

    Returns
    -------
    xarray.Dataset
        `deaths` and central `exposure`, by age and the columns of `by`.

    Examples
    --------
    >>> cells = oldest.tabulate_experience(oldest.read_experience("example:cpm2014_male_lives"))
    >>> list(cells.data_vars)
    ['deaths', 'exposure']
    """
    where, rows = rows.attrs.get("source", ""), by_single_age(_with_day_of_death(rows), MEASURES)
    if missing := [name for name in by if name not in rows]:
        remedy = "Give `sex: female` or `sex: male` beside its `path`." if missing == ["sex"] else ""
        raise OldestError(f"does not give the {missing[0]}", where=where, remedy=remedy)
    if amounts and "death_amounts" not in rows:
        remedy = "Head the two columns death_amounts and exposure_amounts, or name them under `columns`."
        raise OldestError("has no amounts to weight by", where=where, remedy=remedy)
    if (groups := prod(rows[name].nunique() for name in by if name not in ("sex", "year"))) > MOST_GROUPS:
        cause = f"its risk factors make {groups:,} groups, beyond the limit of {MOST_GROUPS}"
        raise OldestError(cause, where=where, remedy="Use fewer factors, or band their values.")
    summed = rows[[name for name in MEASURES if name in rows]]
    if amounts:
        mean = ratio(rows["central_exposure_amounts"], rows["central_exposure"], 0.0)
        summed = summed.assign(squares=rows["central_exposure_amounts"] * mean * amounts_dispersion(rows))
    sums = summed.groupby([rows[name] for name in (*by, "age")]).sum()
    every: Any = {
        name: range(rows[name].min(), rows[name].max() + 1) for name in ("year", "age") if name in (*by, "age")
    }
    totals = xr.Dataset.from_dataframe(sums).reindex(every).fillna(0.0)
    deaths, exposure = totals["deaths"], totals["central_exposure"]
    cells = xr.Dataset(attrs=attributes(rows.attrs) | {key: rows.attrs[key] for key in ("bands",) if key in rows.attrs})
    if amounts:
        died, exposed = totals["death_amounts"], totals["central_exposure_amounts"]
        if (wrong := (deaths > 0) & ((died == 0) | (exposed == 0))).any():
            ages = spans(totals["age"][wrong.any(list(by))])
            raise OldestError(f"has deaths with no amount at ages {ages}", where=where, remedy="Give their amounts.")
        if amounts == "deaths":
            exposure = (exposed * deaths / died.where(deaths > 0)).fillna(exposure)
        else:
            deaths = (died * exposure / exposed.where(deaths > 0)).fillna(0.0)
        unit = (totals["squares"] / exposed.where(exposed > 0)).fillna(1.0)
        cells[UNIT] = unit.assign_attrs(long_name="the amount in which deaths have the variance of a Poisson count")
        cells["lives_died"] = totals["deaths"].assign_attrs(long_name="deaths, by lives")
        cells["death_amounts"] = died.assign_attrs(long_name="deaths, by amounts")
        cells["exposure_amounts"] = exposed.assign_attrs(long_name="central exposure, by amounts")
    cells["deaths"] = deaths.assign_attrs(long_name="deaths" + ", scaled for amounts" * (amounts == "exposure"))
    cells["exposure"] = exposure.assign_attrs(
        long_name="central exposure" + ", scaled for amounts" * (amounts == "deaths")
    )
    return cells
