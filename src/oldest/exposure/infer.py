"""Exposure from deaths, by any of the methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import attributes, coordinates, in_order, only_sources, source_of, variable
from oldest.deaths.cohorts import cohort_values
from oldest.deaths.official import counts_in_years
from oldest.errors import OldestError
from oldest.exposure import age_period_cohort, das_gupta, extinct, howard, survivor_ratio
from oldest.exposure.age_errors import corrected_to_store, fit_ages, with_ages_corrected
from oldest.exposure.age_verdict import TESTED_FROM, on_the_ages, unsettled_ages, warnings_on_ages
from oldest.exposure.calendar import for_the_living
from oldest.exposure.parent import on_the_parent, with_parent
from oldest.exposure.rebuild import Inference, extinct_cells, from_age, rebuild_exposure
from oldest.mortality_model.constants import YOUNGEST
from oldest.notices import Notice
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.exposure import FEWEST_MODEL_YEARS as FEWEST_MODEL_YEARS
from oldest.settings.tables.exposure import MODEL_METHOD, ExposureSettings

Method = Callable[[xr.Dataset, ExposureSettings, xr.Dataset | None], Inference]

EXPOSURE_METHODS: dict[str, Method] = {
    "howard": howard.infer,
    "age_period_cohort": age_period_cohort.infer,
    "survivor_ratio": survivor_ratio.infer,
    "das_gupta": das_gupta.infer,
    "extinct": extinct.infer,
}

# At least one cohort must be observed all the way from 95 to 115.
FEWEST_YEARS = LAST_AGE - FIRST_AGE + 2
FEWEST_DEATHS = 200


@takes_settings(ExposureSettings)
def infer_exposure(
    cohorts: xr.Dataset,
    method: str = "howard",
    *,
    official: xr.Dataset | None = None,
    within: xr.Dataset | None = None,
    draws: bool = True,
    check_ages: bool = True,
    **settings: object,
) -> xr.Dataset:
    """Rebuild the exposure at ages 95 to 115 from deaths.

    A cohort's exposure is its later deaths plus its survivors, and the method estimates those survivors.

    Parameters
    ----------
    cohorts : xarray.Dataset
        Deaths from `assemble_cohorts`.
    method : {"howard", "age_period_cohort", "survivor_ratio", "das_gupta", "extinct"}, default "howard"
        How the survivors are estimated. `"age_period_cohort"` is our model, which is the most accurate.
    official : xarray.Dataset, optional
        Counts from `read_population`. They are used only with `use_official` or `constrain_from`.
    within : xarray.Dataset, optional
        The exposure of a parent population, such as a region's nation. Mortality is then modelled as the parent's times
        a smooth ratio.
    draws : bool, default True
        Whether the survivors get intervals.
    check_ages : bool, default True
        Whether the recorded ages are tested. Turn it off to save time in a loop.

    Returns
    -------
    xarray.Dataset
        `deaths` and initial `exposure` by sex, year of birthday and age, and `survivors(sex, age)`.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    >>> oldest.summary(exposure)[["figure", "lives", "estimate"]].round(-2)
    SIMULATED DATA                      figure    lives  estimate
    0               survivors above 95 in 2019  Females    8700.0
    1               survivors above 95 in 2019    Males    3000.0
    """
    chosen = ExposureSettings.checked({"method": method, **settings})
    cohorts = in_order(cohorts, "sex year age")
    try:
        _require_years(cohorts, method)
        if within is None:
            _require_deaths(cohorts)
        cohorts, on_ages, warnings = _with_ages_weighed(cohorts, chosen, check_ages=check_ages)
        if within is not None:
            cohorts = with_parent(cohorts, within, method)
            warnings += on_the_parent(within, chosen)
        inference = EXPOSURE_METHODS[method](cohorts, chosen, official)
    except OldestError as error:
        raise OldestError(error.cause, where=error.where or source_of(cohorts), remedy=error.remedy) from None
    survivors = cohort_values(inference.survivors, cohorts.sizes["year"])
    deaths = from_age(cohorts, "deaths") * ~np.isnan(survivors)
    exposure = rebuild_exposure(deaths, np.nan_to_num(inference.survivors))
    is_used = chosen.constrain_from or chosen.use_official
    parents = [cohorts.attrs, *([counts_in_years(official, cohorts)] if official is not None and is_used else [])]
    parents += [] if within is None else [only_sources(within.attrs)]
    dims = "sex year age"
    return xr.Dataset(
        {
            "deaths": variable(dims, deaths, "deaths between the birthday in this year and the next"),
            "exposure": variable(dims, exposure, "initial exposure: lives reaching the birthday in this year"),
            "survivors": variable(
                "sex age", inference.survivors, "lives inferred to outlive this age in the last year"
            ),
            "extinct": variable(dims, extinct_cells(cohorts) & (survivors < 0.5), "whether the cohort has died out"),
            **{
                name: variable(dims, from_age(cohorts, name) * ~np.isnan(survivors), cohorts[name].attrs["long_name"])
                for name in ("observed", "modelled")
                if name in cohorts
            },
            **for_the_living(cohorts),
            **on_ages,
            **inference.details,
            **(inference.intervals() if draws else {}),
        },
        coords=coordinates(cohorts["sex"].to_numpy(), cohorts["year"].to_numpy(), np.arange(FIRST_AGE, LAST_AGE + 1)),
        attrs=attributes(*parents, settings=chosen.plain(), warnings=warnings + inference.warnings)
        | {"method": method}
        | ({} if within is None else {"within": source_of(within)}),
    )


def _with_ages_weighed(
    cohorts: xr.Dataset, settings: ExposureSettings, *, check_ages: bool
) -> tuple[xr.Dataset, dict[str, Any], list[Notice]]:
    """Test and perhaps correct the ages. Return the cohorts to use, the variables to store, and the warnings.

    Cohorts that were made by hand are not tested.
    """
    if not (settings.correct_ages or (check_ages and "next_lower" in cohorts)):
        return cohorts, {}, []
    fit = fit_ages(cohorts, YOUNGEST if settings.correct_ages else TESTED_FROM)
    found = on_the_ages(fit)
    warnings = warnings_on_ages(
        xr.Dataset(found, {"year": cohorts["year"]}), settings.method, corrected=settings.correct_ages
    )
    if not settings.correct_ages:
        return cohorts, found, warnings
    corrected = with_ages_corrected(cohorts, fit)
    return corrected, found | corrected_to_store(corrected), warnings + unsettled_ages(fit)


def _require_years(cohorts: xr.Dataset, method: str) -> None:
    years = cohorts["year"].to_numpy()
    if len(years) + 1 < FEWEST_MODEL_YEARS and method == MODEL_METHOD:
        raise OldestError(
            f"the years {years[0]}-{years[-1] + 1} are too few to separate a trend in mortality from cohort sizes",
            remedy=f"Give at least {FEWEST_MODEL_YEARS} calendar years in `years`.",
        )
    if len(years) + 1 < FEWEST_YEARS and method != MODEL_METHOD:
        raise OldestError(
            f"the years {years[0]}-{years[-1] + 1} are too few: they follow no cohort from {FIRST_AGE} to extinction",
            remedy=f"Give at least {FEWEST_YEARS} calendar years in `years`, or use `table_method: model` (or "
            f"`method: age_period_cohort`), which needs {FEWEST_MODEL_YEARS}.",
        )


def _require_deaths(cohorts: xr.Dataset) -> None:
    for sex, deaths in zip(cohorts["sex"].to_numpy(), from_age(cohorts, "deaths"), strict=True):
        if deaths.sum() < FEWEST_DEATHS:
            raise OldestError(
                f"only {deaths.sum():,.0f} {sex} deaths at {FIRST_AGE}+ fall in the years used, too few for a table",
                remedy=f"At least {FEWEST_DEATHS} are needed. Use more years, or model the population within a larger "
                "one, such as its nation, by setting `within` in a study.",
            )
