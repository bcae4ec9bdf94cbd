"""The years as they happened, as a basis."""

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.infants import lived_by_m, q_from_m
from oldest.basis.observation import Observation
from oldest.datasets import attributes, in_years, source_of, spans, variable
from oldest.errors import OldestError
from oldest.experience.periods import LONG_NAMES
from oldest.numerics.arrays import Flags, ratio
from oldest.observed.checks import odd_cells, odd_years, other_parts, short_of_the_top, unlike_the_lives
from oldest.observed.experience import experience_of
from oldest.observed.old_ages import Kannisto, is_smoothed, sex_shares
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.cohorts import CohortSettings
from oldest.settings.tables.exposure import MODEL_METHOD, ExposureSettings
from oldest.settings.tables.life_tables import Pooling

_DIMS = "sex year age"


@takes_settings(
    ExposureSettings, without=["method", "howard", "ratios", "constrain_from", "use_official", "correct_ages"]
)
def observed_rates(
    deaths: xr.Dataset,
    official: xr.Dataset | None = None,
    *,
    exposures: xr.Dataset | None = None,
    inferred: xr.Dataset | None = None,
    years: tuple[int, int] | None = None,
    pool: int = 1,
    **settings: object,
) -> xr.Dataset:
    """Find each year's rates as they happened, by the Human Mortality Database's Methods Protocol, version 6.

    Give the deaths with either `exposures` or `official` counts. With counts, the model gives the exposure from age 90,
    and the other settings are those of its fit.

    Parameters
    ----------
    deaths : xarray.Dataset
        From `read_deaths`. Or it may be from `read_period_pair`, which has its own exposure.
    official : xarray.Dataset, optional
        Counts from `read_population`.
    exposures : xarray.Dataset, optional
        From `read_exposures`.
    inferred : xarray.Dataset, optional
        From `infer_exposure`, if the model has been fitted already.
    years : tuple of int, optional
        The first and last years to use.
    pool : int, default 1
        The number of years to add together for each rate. The rate stands under the last of them.

    Returns
    -------
    xarray.Dataset
        `q`, `deaths` and `exposure` by sex, year and age. It is a basis, so `life_table` takes it.

    Examples
    --------
    >>> observed = oldest.observed_rates(oldest.read_period_pair("example:deaths", "example:exposures"))
    >>> round(float(observed["q"].sel(sex="male", year=2020, age=80)), 4)
    0.0636
    """
    ExposureSettings.checked({"method": MODEL_METHOD, **settings})
    pool, years = Pooling.checked({"pool": pool}).pool, CohortSettings.checked({"years": years}).years
    given = experience_of(deaths, official, exposures, inferred, years, settings)
    warnings = [
        *short_of_the_top(given),
        *odd_cells(given),
        *odd_years(given),
        *unlike_the_lives(given),
        *other_parts(given),
    ]
    cells = _pooled(given.reindex(age=np.arange(int(given["age"][0]), limits.OLDEST_AGE + 1)), pool)
    sexes, ages = cells["sex"].to_numpy().tolist(), cells["age"].to_numpy()
    died, exposure = cells["deaths"].to_numpy(), cells["exposure"].to_numpy()

    curve, smoothed = Kannisto.fitted(died, exposure, ages), is_smoothed(died + 0 * exposure, ages)
    m = np.where(smoothed, curve.m, ratio(died, exposure))
    q = q_from_m(m, lived_by_m(m, sexes, ages))
    _require_rates(cells, ~(q < 1))

    by_exposure = -np.nan_to_num(cells["exposure_error"].transpose("component", ...).to_numpy())
    behind = {
        "deaths": (_DIMS.split(), np.where(smoothed, np.nan, died)),
        "exposure": (_DIMS.split(), np.where(smoothed, np.nan, exposure)),
        "curve": (["parameter", *_DIMS.split()], np.moveaxis(curve.errors, -1, 0) * smoothed),
        "inferred": (["component", *_DIMS.split()], np.where(smoothed, curve.response(by_exposure), by_exposure)),
        "share": (_DIMS.split(), sex_shares(exposure, ages, smoothed)),
    }
    coords = {"sex": sexes, "year": cells["year"].to_numpy(), "age": ages}
    observation = Observation(xr.Dataset(behind, coords, {"pool": pool}))
    # Pooled years overlap, so their names differ from those of the experience that a forecast is fitted to.
    prefix, over = ("pooled_", f", and the {pool - 1} before") if pool > 1 else ("", "")
    variables = {
        "q": variable(
            _DIMS, q, f"q, the chance of dying within a year of the exact age, as it happened in the year{over}"
        ),
        f"{prefix}deaths": variable(_DIMS, died, LONG_NAMES["deaths"] + over),
        f"{prefix}exposure": variable(_DIMS, exposure, LONG_NAMES["exposure"] + over),
        "smoothed_from": variable("year", ages[smoothed.argmax(axis=1)], "first age whose rate is from a fitted curve"),
    }
    attrs = attributes(in_years(given.attrs, given["year"].to_numpy()), settings={"pool": pool}, warnings=warnings)
    attrs |= {"table_year": int(cells["year"][-1]), "pooled_years": pool, "table_method": "observed"}
    return xr.Dataset(variables | observation.stored(), coords, attrs)


def _pooled(given: xr.Dataset, pool: int) -> xr.Dataset:
    """A cell counts in a sum only if both its deaths and its exposure are known."""
    if given.sizes["year"] < pool:
        cause = f"has the years {spans(given['year'])}, too few to pool {pool}"
        raise OldestError(cause, where=source_of(given), remedy="Pool fewer, or give more years.")
    known = given["deaths"].notnull() & given["exposure"].notnull()
    parts = given.assign(exposure_error=given["exposure_error"] * given["exposure"]).where(known)
    windows = [parts.shift(year=back).isel(year=slice(pool - 1, None)) for back in range(pool)]
    sums = xr.concat(windows, "back").sum("back", min_count=1)
    return sums.assign(exposure_error=sums["exposure_error"] / sums["exposure"].where(sums["exposure"] > 0))


def _require_rates(cells: xr.Dataset, lacking: Flags) -> None:
    for sex, year, age in np.argwhere(lacking)[-1:]:
        at = cells.isel(sex=sex, year=year, age=age)
        raise OldestError(
            f"has {float(at['deaths']):,.4g} {at['sex'].item()} deaths in {float(at['exposure']):,.4g} years lived "
            f"at age {int(at['age'])} in {int(at['year'])}, which give no rate",
            where=source_of(cells),
            remedy="Check both figures. If the population is so small, add years together with `pool`.",
        )
