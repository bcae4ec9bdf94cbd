"""A population's rates by age, and by year and age (Howard 2.5, step 10)."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.rate_surface import rate_surface
from oldest.numerics.whittaker import whittaker
from oldest.settings.base import FIRST_AGE, LAST_GRADUATED_AGE
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.graduation import GraduationSettings

# A graduation that runs on past the last deaths can leave the range of a probability.
_LOWEST_Q, _HIGHEST_Q = 0.01, 0.99
_THIN_EXPOSURE = 10
_SURFACE_SMOOTHNESS = (1000.0, 1000.0)


@takes_settings(GraduationSettings)
def graduate_rates(exposure: xr.Dataset, **settings: object) -> xr.Dataset:
    """Graduate the rates at ages 95 to 110 by Whittaker-Henderson, over all the years together.

    Parameters
    ----------
    exposure : xarray.Dataset
        From `infer_exposure`.

    Returns
    -------
    xarray.Dataset
        The graduated `q` and the `raw` rates by sex and age, each with its standard deviation. `surface(sex, year,
        age)` is graduated over years too.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "howard")
    >>> rates = oldest.graduate_rates(exposure)
    >>> round(float(rates["q"].sel(sex="female", age=100)), 3)
    0.334
    """
    rates = rates_by_age(exposure, GraduationSettings.checked(settings))
    cells = exposure.sel(age=rates["age"])
    pairs = zip(cells["deaths"].to_numpy(), cells["exposure"].to_numpy(), strict=True)
    surface = np.clip([rate_surface(*pair, _SURFACE_SMOOTHNESS) for pair in pairs], _LOWEST_Q, _HIGHEST_Q)
    rates["surface"] = variable("sex year age", surface, "q graduated over years and ages")
    return rates.assign_coords(year=exposure["year"])


def rates_by_age(exposure: xr.Dataset, settings: GraduationSettings) -> xr.Dataset:
    """Raw and graduated rates, pooled over the years of `exposure`."""
    ages = np.arange(FIRST_AGE, LAST_GRADUATED_AGE + 1)
    deaths, lives, observed, modelled = (
        exposure[name].to_numpy()[..., : len(ages)].sum(axis=1)
        for name in ("deaths", "exposure", "observed", "modelled")
    )
    raw = ratio(deaths, lives)
    q, q_sd = np.empty_like(raw), np.empty_like(raw)
    sexes, years, warnings = exposure["sex"].to_numpy(), exposure["year"].to_numpy(), []
    for index, sex in enumerate(sexes):
        if np.count_nonzero(lives[index]) <= settings.order:
            raise OldestError(
                f"{sex}s are exposed at too few ages in {spans(years)} to graduate",
                where=source_of(exposure),
                remedy="Use more years, or another `method`.",
            )
        q[index] = graduate_by_age(deaths[index], lives[index], settings)
        q_sd[index] = graduated_sd(q[index], lives[index], settings)
        if (thin := lives[index] < _THIN_EXPOSURE).any():
            warnings.append(
                note(
                    "thin_exposure",
                    f"Fewer than {_THIN_EXPOSURE} {sex}s reached age {ages[thin][0]} in {spans(years)}. From that "
                    "age, the graduated rates only extrapolate the curve of younger ages.",
                )
            )
        if (held := (q[index] <= _LOWEST_Q) | (q[index] >= _HIGHEST_Q)).any():
            warnings.append(
                # A population within a parent gets its table from the model, so these rates are only for display.
                (note if "within" in exposure.attrs else serious)(
                    "rates_out_of_range",
                    f"Graduated {sex} rates for {spans(years)} left the range {_LOWEST_Q}-{_HIGHEST_Q} at ages "
                    f"{spans(ages[held])}, and were set to the nearer limit. Do not use them.",
                )
            )
    dims = "sex age"
    return xr.Dataset(
        {
            "q": variable(dims, q, "q, graduated"),
            "q_sd": variable(dims, q_sd, "standard deviation of graduated q, taking exposure as known"),
            "raw": variable(dims, raw, "q, raw: deaths over initial exposure"),
            "raw_sd": variable(dims, np.sqrt(ratio(raw * (1 - raw), lives)), "binomial standard deviation of raw q"),
            "deaths": variable(dims, deaths, "deaths"),
            "exposure": variable(dims, lives, "initial exposure"),
            "observed": variable(dims, ratio(observed, deaths), "share of deaths that the file gave by triangle"),
            "modelled": variable(dims, ratio(modelled, deaths, 0.0), "share of deaths whose age is modelled"),
        },
        coords={"sex": sexes, "age": ages},
        attrs=attributes(exposure.attrs, settings=settings.plain(), warnings=warnings),
    )


def graduate_by_age(deaths: Floats, lives: Floats, settings: GraduationSettings) -> Floats:
    return np.clip(whittaker(ratio(deaths, lives), lives, settings.order, settings.smoothness), _LOWEST_Q, _HIGHEST_Q)


def graduated_sd(q: Floats, lives: Floats, settings: GraduationSettings) -> Floats:
    """The standard deviation of graduated q.

    The graduation is linear in the raw rates, whose variances are binomial.
    """
    smoother = np.array([whittaker(unit, lives, settings.order, settings.smoothness) for unit in np.eye(len(lives))]).T
    return np.asarray(np.sqrt(smoother**2 @ ratio(q * (1 - q), lives, 0.0)))
