"""The verdict on a population's data."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oldest.datasets import attributes, settings_of, source_of, variable
from oldest.deaths.official import as_counted, counts_in_years
from oldest.errors import OldestError
from oldest.exposure.calendar import Calendar, by_calendar_year
from oldest.exposure.jumps import large_shocks, shortfalls
from oldest.exposure.rebuild import rebuild_exposure
from oldest.graduation.rates import graduate_rates
from oldest.mortality_model.constants import YEARS, YOUNGEST
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats, ratio
from oldest.quality import breaks, checks
from oldest.quality.against_model import against_model
from oldest.quality.closed_cohorts import closed_cohorts
from oldest.quality.misreporting import misreporting
from oldest.settings.base import FIRST_AGE
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.final import TableSettings

_YOUNGEST = 80
_FEWEST_LIVES = 10
_OFFICIAL_GAP, _BY_CHANCE = 0.05, 3  # the second is in standard deviations of the lives that deaths show
_NO_SINGLE_AGES = f"The file gives no single ages from {FIRST_AGE} on 1 January."


@takes_settings(TableSettings)
def check_quality(
    cohorts: xr.Dataset,
    exposure: xr.Dataset,
    official: xr.Dataset | None = None,
    rates: xr.Dataset | None = None,
    **table_settings: object,
) -> xr.Dataset:
    """Check a population's deaths for wrong ages, missing deaths, shocks and breaks.

    Give it the settings that you gave to `build_table`. A table by Howard's recipe is then also compared with the
    model's.

    Parameters
    ----------
    cohorts : xarray.Dataset
        From `assemble_cohorts`.
    exposure : xarray.Dataset
        From `infer_exposure`.
    official : xarray.Dataset, optional
        Counts from `read_population`, to compare with the lives that the deaths imply.
    rates : xarray.Dataset, optional
        From `graduate_rates`, if you have it already.

    Returns
    -------
    xarray.Dataset
        The finding of each check, which `summary` lists, and the longevity of the cohorts that have died out.
        `warnings_of` gives the checks that failed.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    >>> quality = oldest.check_quality(cohorts, exposure, table_method="model")
    >>> set(oldest.summary(quality)["Verdict"])
    {'sound'}
    """
    settings = TableSettings.checked(table_settings)
    method = "model" if settings.table_method == "model" else exposure.attrs["method"]
    calendar = by_calendar_year(cohorts, _YOUNGEST)
    surfaces = (graduate_rates(exposure) if rates is None else rates)["surface"].to_numpy()
    findings = []
    for sex, surface in zip(exposure["sex"].to_numpy().tolist(), surfaces, strict=True):
        own = exposure.sel(sex=sex)
        findings += [
            checks.rising_rates(sex, own),
            *checks.extreme_deaths(sex, own, surface),
            checks.heaping(sex, cohorts.sel(sex=sex)),
            checks.odd_cohorts(sex, own, surface),
        ]
    on_ages, by_year, age_warnings = misreporting(cohorts, exposure)
    findings.append(on_ages)
    jumps, sds = checks.mortality_jumps(calendar)
    if method != "model":
        findings += against_model(cohorts, exposure, settings)
    shocks = large_shocks(jumps, sds)  # the younger ages show shocks best
    short = {int(each.ages[0]): shortfalls(each, shocks) for each in (calendar, by_calendar_year(cohorts, FIRST_AGE))}
    missing, sexes = checks.missing_deaths(calendar.years, short, method), exposure["sex"].to_numpy().tolist()
    findings += [missing, checks.shocks(calendar.years, jumps, sds, method)]
    modelled = by_calendar_year(cohorts.isel(year=slice(-YEARS, None)), YOUNGEST)
    findings += [breaks.odd_counts(modelled, sexes), breaks.lasting_breaks(modelled)]
    if missing.verdict != checks.FLAGGED:
        findings += breaks.one_sex_short(calendar, sexes)

    quality = closed_cohorts(cohorts).assign_coords(year=calendar.years)
    quality["jump"] = variable("year", jumps, "mortality relative to the trend of the years before")
    quality.update(by_year)
    if official is not None:
        corrected = _as_corrected(calendar, exposure)
        quality["against_official"] = against_official(corrected, exposure, official)
        lives, survivors = _lives(corrected, exposure)
        # The random error comes from the inferred survivors, and from the sharing of deaths between two cohorts.
        shared = 1 - float(exposure["observed"].sum() / exposure["deaths"].sum())
        findings += map(_official_finding, quality["against_official"], lives, survivors + shared * lives / 2)
    for field, meaning in (
        ("check", "what was checked"),
        ("sex", "the sex that was checked"),
        ("verdict", "sound, flagged or untested"),
        ("text", "what was found"),
    ):
        quality[f"finding_{field}"] = variable("finding", [getattr(each, field) for each in findings], meaning)
    warnings = [
        (note if method == "model" and each.check == checks.SHOCK else serious)(
            each.check.replace(" ", "_"),
            f"{each.check.capitalize()}{'' if each.sex == 'both' else f', {each.sex}s'}: {each.text}",
        )
        for each in findings
        if each.verdict == checks.FLAGGED and each is not on_ages
    ]
    return quality.assign_attrs(
        attributes(
            exposure.attrs,
            *([] if official is None else [counts_in_years(official, exposure)]),
            warnings=warnings + age_warnings,
        )
    )


def _as_corrected(calendar: Calendar, exposure: xr.Dataset) -> Calendar:
    """The deaths that go with the exposure's survivors. If it corrected their ages, it keeps them only from 90."""
    if not settings_of(exposure).get("correct_ages"):
        return calendar
    deaths = exposure["calendar_deaths"].transpose("sex", "year", ...).reindex(calendar_age=calendar.ages)
    after = exposure["after_birthday"].transpose("sex", ...).reindex(age=calendar.ages)
    return replace(calendar, deaths=deaths.to_numpy(), after_birthday=after.to_numpy())


def _lives(calendar: Calendar, exposure: xr.Dataset) -> tuple[Floats, Floats]:
    """The lives by sex, year and age on 1 January, and the inferred survivors among them."""
    alive = np.full(calendar.after_birthday.shape, np.nan)
    old = calendar.ages >= FIRST_AGE
    alive[:, old] = np.maximum(exposure["survivors"].to_numpy() - calendar.after_birthday[:, old], 0)
    return rebuild_exposure(calendar.deaths, alive), rebuild_exposure(0 * calendar.deaths, alive)


def against_official(calendar: Calendar, exposure: xr.Dataset, official: xr.Dataset) -> xr.DataArray:
    """Death-based over official mortality, by age on 1 January. The deaths are the same, so it is a ratio of lives."""
    lives = _lives(calendar, exposure)[0]
    counted = official["population"].reindex(sex=exposure["sex"], year=calendar.years, age=calendar.ages)
    relative = counted.copy(data=ratio(counted, np.where(lives >= _FEWEST_LIVES, lives, 0)))
    given = as_counted(official).reindex(sex=exposure["sex"], year=np.append(calendar.years, calendar.years[-1] + 1))
    if given[["population", "at_or_above"]].to_dataarray().isnull().all():
        raise OldestError(
            "has no count for the sexes and years of the deaths",
            where=source_of(official),
            remedy="Give a file that covers those years, or remove `official`.",
        )
    return relative.assign_attrs(long_name="death-based over official mortality, by age on 1 January")


def _official_finding(relative: xr.DataArray, lives: Floats, variances: Floats) -> checks.Finding:
    cells, sex = relative.sel(age=slice(FIRST_AGE, None)).to_numpy(), relative["sex"].item()
    if np.isnan(cells).all():
        return checks.Finding("official counts", sex, checks.UNTESTED, _NO_SINGLE_AGES)
    gap = float(np.nanmedian(cells)) - 1
    text = f"At {FIRST_AGE}+, death-based mortality is typically {gap:+.1%} from that on the official counts."
    used = (relative.notnull() & (relative["age"] >= FIRST_AGE)).to_numpy()
    if _OFFICIAL_GAP < abs(gap) < _BY_CHANCE * np.sqrt(variances[used].sum()) / lives[used].sum():
        return checks.Finding("official counts", sex, checks.UNTESTED, f"{text} With so few lives, that may be chance.")
    if abs(gap) > _OFFICIAL_GAP:
        return checks.Finding("official counts", sex, checks.FLAGGED, f"{text} The counts, or the deaths, are wrong.")
    return checks.Finding("official counts", sex, checks.SOUND, text)
