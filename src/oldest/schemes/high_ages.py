"""A scheme's deaths at 90 and over against the table from national deaths, as a check for those never reported.

An unreported death is missing from the deaths and stays in the exposure, so the shortfall grows with age. Real
differences between groups narrow with age instead (CMI Working Paper 85, section 6.1.4 and Appendix C).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betainc, expit, gammaincc, logit

from oldest.datasets import attributes, source_of, spans
from oldest.errors import OldestError
from oldest.experience.bands import band_of
from oldest.graduation.cells import rows_within
from oldest.graduation.fitted import AGE_OFFSETS
from oldest.graduation.standard_rates import standard_hazard
from oldest.notices import Notice, note, serious
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.schemes.actual_to_expected import BOTH, HIGH_AGE, covered_rows, poisson_interval
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.fitting import MeasuringSettings, Scope

FIRST_AGES = (HIGH_AGE, 95, 100)

_UNLIKELY = 0.005  # for each of up to six tests
_SLACK = 0.97  # for error in the tables' own shapes
_FITTED_AGES = 10
_FURTHEST_BACK = 6


def reaching_ninety(national: xr.Dataset) -> xr.Dataset:
    """Extrapolate a table down to age 90 by Kannisto's law, with the slope of its first ten ages.

    A table that is made from deaths starts at 95.
    """
    q = national["q"].transpose("sex", ..., "age")
    first = int(q["age"][0])
    if first <= HIGH_AGE:
        return national
    level = logit(hazard_from_q(q.isel(age=slice(_FITTED_AGES)).to_numpy()))
    if first > HIGH_AGE + _FURTHEST_BACK or level.shape[-1] < 3 or not np.isfinite(level).all():
        cause = f"starts at {first}, and cannot be extrapolated down to {HIGH_AGE}"
        raise OldestError(cause, where=source_of(national), remedy="Give `national` a table from age 95 or below.")
    slope = np.polyfit(np.arange(level.shape[-1]), level.reshape(-1, level.shape[-1]).T, 1)[0]
    whole = q.reindex(age=np.arange(HIGH_AGE, int(q["age"][-1]) + 1))
    line = level[..., :1] + slope.reshape(*level.shape[:-1], 1) * np.arange(HIGH_AGE - first, 0)
    whole[..., : first - HIGH_AGE] = q_from_hazard(expit(line))
    return xr.Dataset({"q": whole}, attrs=national.attrs | {"carried_back": spans(range(HIGH_AGE, first))})


@takes_settings(MeasuringSettings, without=["ages", "credibility"])
def check_high_ages(
    rows: pd.DataFrame,
    national: xr.Dataset,
    standard: xr.Dataset | None = None,
    *,
    lightest: float = 0.8,
    **settings: object,
) -> pd.DataFrame:
    """Check a scheme's deaths from age 90 against a national table, for deaths that were never reported.

    A scheme whose mortality is too light gets a serious warning of the kind `unreported_deaths`.

    Parameters
    ----------
    rows : pandas.DataFrame
        From `read_experience`.
    national : xarray.Dataset
        The national table, from `read_standard`.
    standard : xarray.Dataset, optional
        The scheme's standard, from `read_standard`. It shows whether the ratio falls at 90.
    lightest : float, default 0.8
        The lowest share of the national rates that is believed.

    Returns
    -------
    pandas.DataFrame
        Actual over expected deaths by lives, for each `sex` and each band of `ages`, with its 95% interval.
        `attrs["too_light"]` is 1 if the scheme fails the check.

    Examples
    --------
    >>> rows = oldest.read_experience("example:fund", period=("2015-01-01", "2019-12-31"))
    >>> standard = oldest.read_standard({"soa": {"female": 2791, "male": 2790}})
    >>> oldest.check_high_ages(rows, national=standard).attrs["too_light"]
    0
    """
    chosen, national = MeasuringSettings.checked(settings), reaching_ninety(national)
    rows, offset = rows_within(rows, Scope(years=chosen.years)), AGE_OFFSETS[chosen.age_basis]
    first = band_of(rows["age"].to_numpy(), rows.attrs)

    def measured(table: xr.Dataset) -> pd.DataFrame:
        hazard = standard_hazard(rows, table, offset)
        own = rows[["sex", "deaths"]].assign(age=first, expected=rows["central_exposure"] * hazard)
        return own[covered_rows(rows, hazard)]

    old = measured(national).query(f"age >= {HIGH_AGE}")
    signs = list(_signs(old, None if standard is None else measured(standard), lightest))
    result = _by_band(old)
    name = national.attrs.get("standard", source_of(national))
    warnings = list(_verdict(old, signs))
    result.attrs = attributes(rows.attrs, national.attrs, settings={"lightest": lightest}, warnings=warnings)
    result.attrs |= {
        "national": name,
        "too_light": int(bool(signs)),
        "carried_back": national.attrs.get("carried_back", ""),
    }
    return result


def _by_band(old: pd.DataFrame) -> pd.DataFrame:
    bands = {"90+": (90, 999), "90-94": (90, 94), "95-99": (95, 99), "100+": (100, 999)}
    sexes = {str(sex): own for sex, own in old.groupby("sex")} | ({BOTH: old} if old["sex"].nunique() > 1 else {})
    found = [
        (sex, name, *_sums(own[own["age"].between(*ages)]))
        for sex, own in sexes.items()
        for name, ages in bands.items()
    ]
    rows = pd.DataFrame(found, columns=["sex", "ages", "deaths", "expected"]).astype(
        {"deaths": float, "expected": float}
    )
    rows = rows[rows["expected"] > 0].reset_index(drop=True)
    low, high = (each / rows["expected"] for each in poisson_interval(rows["deaths"]))
    return rows.assign(ratio=rows["deaths"] / rows["expected"], low=low, high=high)


def _sums(rows: pd.DataFrame) -> tuple[float, float]:
    return float(rows["deaths"].sum()), float(rows["expected"].sum())


def _short_of(rows: pd.DataFrame, share: float) -> bool:
    deaths, expected = _sums(rows)
    return bool(expected and gammaincc(deaths + 1, share * expected) < _UNLIKELY)


def _falls(rows: pd.DataFrame, age: int) -> tuple[float, float] | None:
    """The ratios below `age` and from it, if the second is significantly lower. Each sex keeps its own level."""
    by_sex = rows.groupby("sex")
    level = by_sex["deaths"].transform("sum") / by_sex["expected"].transform("sum")
    older, alike = rows["age"] >= age, rows.assign(expected=rows["expected"] * level)
    (young_deaths, young), (old_deaths, old) = _sums(alike[~older]), _sums(alike[older])
    if not (young_deaths and old):
        return None
    chance = betainc(young_deaths, old_deaths + 1, young / (young + _SLACK * old))  # the p-value, given total deaths
    ratios = young_deaths / _sums(rows[~older])[1], old_deaths / _sums(rows[older])[1]
    return ratios if chance < _UNLIKELY else None


def _signs(old: pd.DataFrame, on_standard: pd.DataFrame | None, lightest: float) -> Iterator[str]:
    for age in FIRST_AGES:
        if _short_of(old[old["age"] >= age], lightest):
            yield f"from {age} they are significantly under {lightest:.0%}"
            break
    for age in FIRST_AGES[1:]:
        if _short_of(old[old["age"] >= age], 1) and (fall := _falls(old, age)):
            yield f"they fall from {fall[0]:.0%} below age {age} to {fall[1]:.0%} above"
            break
    if on_standard is not None and _short_of(old, 1) and (fall := _falls(on_standard, HIGH_AGE)) and fall[1] < 1:
        yield f"against the standard they fall from {fall[0]:.0%} below age {HIGH_AGE} to {fall[1]:.0%} above"


def _verdict(old: pd.DataFrame, signs: list[str]) -> Iterator[Notice]:
    deaths, expected = _sums(old)
    if not expected:
        return
    found = f"At ages 90 and over the scheme's {deaths:,.0f} deaths are {deaths / expected:.0%} of the national table's"
    if signs:
        yield serious(
            "unreported_deaths",
            f"{found}; {', and '.join(signs)}. That mortality is too light. The scheme probably has unreported "
            "deaths, which overstate the liability. Check that its oldest pensioners are alive. Until then, end "
            "`ages` at 89 and join the national table.",
        )
    elif _short_of(old, _SLACK):
        yield note(
            "light_at_high_ages",
            f"{found}. The shortfall is more than chance can explain, but the mortality may really be that light.",
        )
