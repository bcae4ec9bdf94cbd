"""Signs of bad data: overstated ages, heaped ages, odd cohorts, and shocks or missing deaths near the end.

A check raises a flag only for a departure that is both too large for chance and large enough to matter.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import spans
from oldest.exposure.jumps import least_shortfall, short_years
from oldest.exposure.jumps import mortality_jumps as mortality_jumps
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.settings.base import FIRST_AGE

EXAGGERATION, HEAPING, COHORT, SHOCK = "age exaggeration", "age heaping", "odd cohort", "shock year"
MISSING = "missing deaths"
SOUND, FLAGGED, UNTESTED = "sound", "flagged", "untested"
SWITCH = "To switch, set `table_method: model` for this population, and remove any `method`."

_USUAL_RISE, _FLAT_RISE = 0.02, 0.008
_EXCESS = {105: 1.2, 110: 2.0}
_HEAP, _ODD_COHORT = 0.05, 0.05
_SHOCK = (0.07, 0.07, 0.07, 0.05, 0.05)  # a threshold for each of the last years; the latest mislead most
_SHOCK_YEARS = len(_SHOCK)
_OLDEST_ALONE = 1.4  # at the oldest ages alone, a shortfall must be this multiple of the usual threshold
_MUST_SEE = 0.2  # the test counts only if it could detect this share of a year's deaths missing
_MODELLED = 0.25


@dataclass(frozen=True)
class Finding:
    check: str
    sex: str
    verdict: str
    text: str


def _verdict(flagged: bool) -> str:
    return FLAGGED if flagged else SOUND


def rising_rates(sex: str, exposure: xr.Dataset) -> Finding:
    """The slope of the raw rates from 100 to 109, over cells whose ages were recorded."""
    cells = exposure.sel(age=slice(100, 109))
    recorded = ratio(cells["modelled"], cells["deaths"], 0.0) <= _MODELLED
    # A year is used at all of 100-104 or not at all, so that those ages pool the same years.
    recorded &= recorded[:, :5].all(axis=1, keepdims=True)
    deaths, lives = ((cells[name].to_numpy() * recorded).sum(axis=0) for name in ("deaths", "exposure"))
    seen = lives >= 10
    if seen.sum() < 4:
        return Finding(
            EXAGGERATION, sex, UNTESTED, "Too few deaths above 100 have a recorded age to show how rates rise."
        )
    weights = np.sqrt(lives[seen] / 0.24)  # q (1 - q) barely varies at these ages
    line, covariance = np.polyfit(cells["age"][seen], ratio(deaths, lives)[seen], 1, w=weights, cov="unscaled")
    rise, sd = line[0], np.sqrt(covariance[0, 0])
    flat = rise < _FLAT_RISE and rise + 3 * sd < _USUAL_RISE
    text = (
        f"From 100 to 109, q changes by {rise:+.4f} a year of age (sd {sd:.4f}). "
        f"Accurate data give about +{_USUAL_RISE}."
    )
    return Finding(
        EXAGGERATION, sex, _verdict(flat), text + " Flat or falling rates mean that ages are overstated." * int(flat)
    )


def extreme_deaths(sex: str, exposure: xr.Dataset, surface: Floats) -> Iterator[Finding]:
    """Compare deaths at 105+ and 110+ with those expected if rates rose as usual from each year's level at 100."""
    cells = exposure.sel(age=slice(100, None))
    deaths, modelled = cells["deaths"].to_numpy(), cells["modelled"].to_numpy()
    q = np.minimum(surface[:, [100 - FIRST_AGE]] + _USUAL_RISE * np.arange(deaths.shape[1]), 1)
    q[:, -1] = 1
    lives = np.zeros_like(q)
    lives[:, 0] = cells["exposure"].to_numpy()[:, 0]
    for age in range(1, q.shape[1]):
        lives[1:, age] = (lives * (1 - q))[:-1, age - 1]
    for age, limit in _EXCESS.items():
        # Count the cohorts observed at 100, in years whose open group starts no lower than this age.
        counted = (lives > 0) & (ratio(modelled, deaths, 0.0)[:, [age - 101]] <= _MODELLED)
        actual, due = ((values * counted)[:, age - 100 :].sum() for values in (deaths, lives * q))
        if due < 0.5:
            yield Finding(
                EXAGGERATION, sex, UNTESTED, f"The data are too few, or too grouped, to test deaths at {age}+."
            )
            continue
        excess = actual > limit * due and actual - due > 4 * np.sqrt(due + 1)
        text = f"There are {actual:,.0f} deaths at {age}+, where rates rising as usual from 100 would give {due:,.0f}."
        text += " So many suggest overstated ages, unless rates truly level off." * int(excess)
        yield Finding(EXAGGERATION, sex, _verdict(excess), text)


def heaping(sex: str, cohorts: xr.Dataset) -> Finding:
    """Compare deaths at round ages with a curve through the three ages on either side."""
    by_year, modelled_by_year = (cohorts[name].to_pandas() for name in ("deaths", "modelled"))
    around, excess = np.array([-3, -2, -1, 1, 2, 3]), {}
    # The weights that give a fitted parabola's value in the middle.
    middle = np.linalg.pinv(np.vander(around, 3))[-1]
    for age in (85, 90, 95, 100, 105):
        given = by_year.loc[:, : age + around[0]].sum(axis="columns") > 0  # some years may start at a higher age
        deaths, modelled = by_year[given].sum(), modelled_by_year[given].sum()
        near = deaths.reindex(age + around).to_numpy()
        if (near >= 5).all() and modelled[age + 1] <= _MODELLED * deaths[age + 1]:
            due = np.exp(middle @ np.log(near))
            excess[age] = deaths[age] / due - 1, np.sqrt(1 / due + middle**2 @ (1 / near))
    if not excess:
        return Finding(HEAPING, sex, UNTESTED, "No round age has enough recorded deaths on both sides.")
    heaps = [f"{size:+.0%} at {age}" for age, (size, sd) in excess.items() if abs(size) > max(_HEAP, 4 * sd)]
    if heaps:
        return Finding(
            HEAPING,
            sex,
            FLAGGED,
            f"Deaths stand out from those of nearby ages: {', '.join(heaps)}. Ages may have been rounded.",
        )
    return Finding(HEAPING, sex, SOUND, f"Deaths at ages {spans(list(excess))} are in line with those of nearby ages.")


def odd_cohorts(sex: str, exposure: xr.Dataset, surface: Floats) -> Finding:
    """Compare each extinct cohort's deaths with the smooth surface.

    Living cohorts are left out, since their exposure was itself fitted.
    """
    cells = exposure.isel(age=slice(surface.shape[1]))
    lives, deaths = ((cells[name] * cells["extinct"]).to_numpy() for name in ("exposure", "deaths"))
    born = (cells["year"] - cells["age"]).to_numpy()
    actual, due, variance = (
        np.bincount((born - born.min()).ravel(), values.ravel())
        for values in (deaths, lives * surface, lives * surface * (1 - surface))
    )
    gap = np.abs(actual - due)
    odd = np.flatnonzero((gap > _ODD_COHORT * due) & (gap > 4 * np.sqrt(variance)) & (due >= 30))
    if len(odd):
        listed = ", ".join(f"{born.min() + place} ({actual[place] / due[place] - 1:+.0%})" for place in odd[:8])
        text = f"Mortality is out of line for those born in {listed}. Years of birth may have been guessed or rounded."
        return Finding(COHORT, sex, FLAGGED, text)
    return Finding(COHORT, sex, SOUND, "No extinct cohort's mortality stands out from its neighbours'.")


def shocks(years: Ints, jumps: Floats, sds: Floats, method: str) -> Finding:
    """Check the last years' `mortality_jumps` for shocks. `method` is the exposure's, or "model" for a model table."""
    years, jumps, sds = years[-_SHOCK_YEARS:], jumps[-_SHOCK_YEARS:], sds[-_SHOCK_YEARS:]
    large = jumps > np.maximum(_SHOCK, 3.5 * sds)
    if not large.any():
        return Finding(SHOCK, "both", SOUND, f"No year of {spans(years)} has a jump in mortality.")
    listed = " and ".join(f"{jump:.0%} in {year}" for year, jump in zip(years[large], jumps[large], strict=True))
    advice = {
        "model": "The table leaves out the part that the model treats as temporary. The report shows how much lasts.",
        "age_period_cohort": f"The survivors allow for that, but Howard's recipe averages those years in. {SWITCH}",
        "extinct": "Extinct cohorts are barely touched by it.",
    }.get(
        method,
        f"The method '{method}' misreads such a year: recent rates can be out by several percent, either way. "
        f"The model separates temporary shocks from the trend. {SWITCH}",
    )
    return Finding(
        SHOCK, "both", FLAGGED, f"Mortality jumped above its trend by {listed}, near the end of the data. {advice}"
    )


def missing_deaths(years: Ints, by_first_age: Mapping[int, tuple[Floats, Floats]], method: str) -> Finding:
    """Check the last years for missing deaths. `by_first_age` has the `shortfalls` from each of several first ages."""
    years = years[-_SHOCK_YEARS:]
    tests = {age: (jumps[-_SHOCK_YEARS:], sds[-_SHOCK_YEARS:]) for age, (jumps, sds) in by_first_age.items()}
    for age, (jumps, sds) in tests.items():
        # The oldest ages have few deaths, and their level varies by more than chance would explain.
        if not (short := short_years(jumps / (1 if age == min(tests) else _OLDEST_ALONE), sds)).any():
            continue
        listed = " and ".join(f"{-jump:.0%} in {year}" for year, jump in zip(years[short], jumps[short], strict=True))
        advice = f"If so, complete the file, or end `years` in {years[short][0] - 1}."
        if age == min(tests) and years[short][0] == years[-1]:
            advice += " With `last_year_complete: false`, a model table allows for it."
            advice += f" {SWITCH}" * (method != "model")
        text = f"Deaths at {age}+ fall short of their trend by {listed}. Some may not be registered yet. {advice}"
        return Finding(MISSING, "both", FLAGGED, text)
    if (least := least_shortfall(tests[min(tests)][1])[-1]) > _MUST_SEE:
        return Finding(
            MISSING, "both", UNTESTED, f"Deaths are so few that {least:.0%} of a year's could be missing undetected."
        )
    return Finding(MISSING, "both", SOUND, f"No year of {spans(years)} is short of deaths.")
