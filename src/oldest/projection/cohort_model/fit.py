"""From a history of deaths and exposure to the fitted model, and what the fit shows."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.evidence import ExposedDeaths
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import best_terms, underlying
from oldest.mortality_model.terms import LARGE, PASSING, Grid
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, Ints, ratio
from oldest.projection.cells import YEARS_TO_TELL, checked_cells, in_pandemic
from oldest.projection.cohort_model.population import table_to_follow
from oldest.settings.base import LAST_AGE
from oldest.settings.projection.age_period_cohort import OURS, CohortModelSettings

FEWEST_YEARS, MOST_YEARS, FEWEST_DEATHS = 5, 70, 20
_AMPLE_YEARS = 15
_UNSETTLED = 0.05  # in the log rate, at the last pass
_MANY = 100  # deaths
_ROUGH = 0.05  # an overdispersion that no country's own statistics show below the top ages
LEE_CARTER_ALONE = ("fit", "arima", "drift_uncertainty", "allow_worsening", "trend_change")


def fit_history(
    history: xr.Dataset,
    chosen: CohortModelSettings,
    constants: Constants | None,
    table: xr.Dataset | None,
    fitted: xr.Dataset | None = None,
) -> tuple[Fit, xr.Dataset]:
    """`history` has every year and age in order. Returns the fit, and the history with what was fitted to it.

    Where it is to follow a population's `table`, the model runs on to the last age with no deaths to guide it. `fitted`
    is an earlier result, whose fit is used again if it was made from the same history.
    """
    where, sexes = source_of(history), history["sex"].to_numpy().tolist()
    followed, warnings = table_to_follow(history, table)
    warnings += _settings_without_effect(chosen)
    if history.sizes["year"] > MOST_YEARS:
        early = spans(history["year"][:-MOST_YEARS])
        warnings.append(note("cells_left_out", f"The model takes the last {MOST_YEARS} years, and leaves out {early}."))
        history = history.isel(year=slice(-MOST_YEARS, None))
    cells = [checked_cells(history.sel(sex=sex), f"{sex} ") for sex in sexes]
    deaths, exposure = np.array([each[:2] for each in cells]).transpose(1, 0, 3, 2).copy()
    warnings += [warning for each in cells for warning in each[2]]
    years, given = history["year"].to_numpy(), history["age"].to_numpy()
    ages = np.arange(given[0], max(given[-1], 0 if followed is None else LAST_AGE - 1) + 1)
    deaths, exposure = np.pad([deaths, exposure], [(0, 0)] * 3 + [(0, len(ages) - len(given))])
    history = history.reindex(age=ages)
    named = in_pandemic(history, chosen.pandemic).to_numpy()
    warnings += _enough(deaths[:, ~named], exposure[:, ~named], sexes, where)

    grid = Grid(tuple(sexes), int(years[0]), len(years), int(ages[0]), int(ages[-1]), offset=0.5)
    errors = np.zeros((*deaths.shape, 0))
    if "exposure_error" in history:
        errors = np.nan_to_num(history["exposure_error"].transpose("sex", "year", "age", ...).to_numpy().astype(float))
    evidence = ExposedDeaths(grid, deaths, 0 * deaths, errors, exposure)
    fit = Fit.resumed(
        None if fitted is None else fitted.get("model_fit"),
        evidence,
        named,
        find=chosen.find_shocks,
        constants=constants,
    )
    if np.average(np.abs(fit.last_move), weights=deaths) > _UNSETTLED:
        remedy = "Check the exposure, or leave out the odd ages or years with `ages` or `years`."
        raise OldestError("the model cannot fit a smooth surface of rates to the deaths", where=where, remedy=remedy)

    smooth, parts = np.exp(underlying(fit, 0)), best_terms(fit, 0)
    log_m = np.log(smooth) + parts.cells(*PASSING)
    # In a large nation, a slight but odd pattern by age is likely to be a shock too. That is not worth naming.
    squares = ratio((deaths * parts.cells(*LARGE) ** 2).sum(axis=(0, 2)), deaths.sum(axis=(0, 2)), 0.0)
    aside = named | ((fit.shock_chance > 0.5) & (squares > fit.constants.shock**2))
    warnings += _on_shocks(years, named, aside, deaths, exposure * smooth, chosen)
    if (rough := (fit.overdispersion > _ROUGH) & (ages < 100) & exposure.any(axis=(0, 1))).any():
        warnings.append(
            serious(
                "poor_fit",
                f"At ages {spans(ages[rough])}, rates depart from the model by {fit.overdispersion[rough].mean():.0%} "
                "beyond Poisson variation. The intervals for m allow for that. Check the exposure, and that deaths "
                "are counts of lives.",
            )
        )
    warnings += _ages_without_deaths(ages, deaths, exposure * np.exp(fit.expected))
    dims = "sex year age"
    model = history.drop_vars("exposure_error", errors="ignore").assign(
        fitted=variable(dims, np.exp(log_m), "fitted central rate m, with each year's shock"),
        smooth=variable(dims, smooth, "underlying central rate m: without shocks or anomalies of single cohorts"),
        model_fit=fit.stored(),
        set_aside=variable("year", aside, "whether the year was named as a pandemic, or probably had a large shock"),
        stray=variable(
            "age", fit.overdispersion, "standard deviation of ln m about the model, beyond Poisson variation"
        ),
        size=variable(
            "part", np.sqrt(list(fit.sizes.values())), "each fitted standard deviation, relative to its prior value"
        ),
    )
    model.attrs = attributes(history.attrs, settings=chosen.plain() | {"model": OURS}, warnings=warnings)
    model = model.assign_coords(part=list(fit.sizes))
    return fit, model.assign_attrs(base_year=int(years[-1]), first_year=int(years[0]))


def _enough(deaths: Floats, exposure: Floats, sexes: list[str], where: str) -> list[Notice]:
    years = int(exposure.any(axis=2).sum(axis=1).min())
    if not years and exposure.any():
        sex = sexes[int(exposure.any(axis=(1, 2)).argmin())]
        raise OldestError(f"has no {sex} exposure", where=where, remedy="Leave that sex out.")
    if deaths.sum() > 2 * exposure.sum():
        cause = f"has {deaths.sum():,.0f} deaths in {exposure.sum():,.0f} years lived"
        raise OldestError(cause, where=where, remedy="Are deaths and exposure swapped, or is exposure in thousands?")
    if years < FEWEST_YEARS:
        raise OldestError(
            f"has {years} years to fit, and this projection needs {FEWEST_YEARS}",
            where=where,
            remedy="Widen `years`; or project a population, and apply its scale to your own table.",
        )
    for sex, total in zip(sexes, deaths.sum(axis=(1, 2)), strict=True):
        if total < FEWEST_DEATHS:
            raise OldestError(
                f"has {total:.0f} {sex} deaths to fit, and this projection needs {FEWEST_DEATHS}",
                where=where,
                remedy="Widen `ages` or `years`, or leave that sex out.",
            )
    # The standard error of one yearly rate of improvement for all ages, from Poisson chance alone.
    by_year, time = deaths.sum(axis=(0, 2)), np.arange(deaths.shape[1])
    information = by_year @ (time - np.average(time, weights=by_year)) ** 2
    if years >= _AMPLE_YEARS and information > 0.002**-2:
        return []
    text = (
        f"With {deaths.sum():,.0f} deaths in {years} years, the data say little about improvement. The forecast "
        "therefore relies on the model's prior for a national population, in which improvement declines with age and "
        f"stops above 100. Give at least {_AMPLE_YEARS} years outside a pandemic, or a larger population."
    )
    return [serious("few_data", text)]


def _ages_without_deaths(ages: Ints, deaths: Floats, usual: Floats) -> list[Notice]:
    due = usual.sum(axis=1) * deaths.sum() / usual.sum()
    empty = (~deaths.any(axis=1) & (due > _MANY)).any(axis=0)
    text = (
        f"Nobody dies at ages {spans(ages[empty])}, where many deaths are expected. If those deaths are not known, "
        "leave those ages out."
    )
    return [serious("poor_fit", text)] if empty.any() else []


def _on_shocks(
    years: Ints, named: Flags, aside: Flags, deaths: Floats, expected: Floats, chosen: CohortModelSettings
) -> list[Notice]:
    warnings = []
    if chosen.pandemic and not named.any():
        text = f"The pandemic of {spans(chosen.pandemic)} is outside the years fitted, and changes nothing."
        warnings.append(note("setting_without_effect", text))
    if (found := aside & ~named & expected.any(axis=(0, 2))).any():
        excess = deaths[:, found].sum(axis=(0, 2)) / expected[:, found].sum(axis=(0, 2)) - 1
        each = ", ".join(f"{year} ({share:+.0%})" for year, share in zip(years[found], excess, strict=True))
        text = (
            f"The fit sets aside {each} as a shock. It does so if a year's deaths are far from their trend, and more "
            "readily straight after another shock."
        )
        since = ~aside & expected.any(axis=(0, 2)) & (years > years[found][-1])
        if since.sum() < YEARS_TO_TELL:
            text += (
                " The forecast treats the shock as temporary, but it is too soon to tell. If you agree, include those "
                "years in `pandemic`. If they were ordinary years, set `find_shocks: false`."
            )
            warnings.append(serious("recent_outlier", text))
        else:
            warnings.append(note("large_shock", f"{text} The years {spans(years[since])} show how much of it lasted."))
    return warnings


def _settings_without_effect(chosen: CohortModelSettings) -> list[Notice]:
    usual = CohortModelSettings()
    keys = [key for key in LEE_CARTER_ALONE if getattr(chosen, key) != getattr(usual, key)]
    search = ("search", "critical_value", "recur")
    keys += [f"outliers.{key}" for key in search if getattr(chosen.outliers, key) != getattr(usual.outliers, key)]
    text = (
        f"This scale takes no account of {', '.join(f'`{key}`' for key in keys)}, which only the Lee-Carter model uses."
    )
    return [serious("setting_without_effect", text)] if keys else []
