"""Our forecast of death rates, in one call."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.model_paths import best_logs, rate_paths
from oldest.basis.stored_scales import SCALE
from oldest.datasets import attributes, packed, source_of, variable
from oldest.errors import OldestError
from oldest.numerics.arrays import Ints
from oldest.projection.cells import require_layout
from oldest.projection.cohort_model.fit import LEE_CARTER_ALONE
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.reading.labels import parse_age
from oldest.settings.base import SEXES
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.age_period_cohort import CohortModelSettings
from oldest.settings.projection.lee_carter import MOST_PATHS
from oldest.settings.scales import PATH_YEARS

_NOT_USED = (*LEE_CARTER_ALONE, "batch_size", "margins", "knot_spacing", "variance_years")


@takes_settings(CohortModelSettings, without=_NOT_USED)
def forecast_rates(
    experience: xr.Dataset, horizon: int = 20, *, fitted: xr.Dataset | None = None, **settings: object
) -> xr.Dataset:
    """Forecast mortality by our age-period-cohort model.

    The result serves as an improvement scale in `make_basis`, and in every function that takes one.

    Parameters
    ----------
    experience : xarray.Dataset
        `deaths` and central `exposure` by sex, year and age, as from `read_period_pair`. Any cell may be missing, and
        an age may be a band such as "60-64".
    horizon : int, default 20
        The number of years to forecast.
    fitted : xarray.Dataset, optional
        An earlier forecast from the same experience. Its fit is used again, which saves time.

    Returns
    -------
    xarray.Dataset
        The best estimate `m(sex, year, age)` of the central rate. `m_draws(draw, sex, year, age)` are equally likely
        futures. They include each year's shock, but not the chance variation in the number of deaths.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> forecast = oldest.forecast_rates(history, horizon=20, long_term_rate=0.015, draws=200)
    >>> int(forecast["year"][-1]), forecast.sizes["draw"]
    (2039, 200)
    """
    if isinstance(horizon, bool) or not isinstance(horizon, int | np.integer) or not 1 <= horizon <= PATH_YEARS:
        raise OldestError(f"must be a whole number of years from 1 to {PATH_YEARS}, not {horizon!r}", where="horizon")
    if isinstance(draws := settings.get("draws"), int) and draws > MOST_PATHS:
        raise OldestError(
            f"must be at most {MOST_PATHS:,}", where="draws", remedy="For more, call again with a `seed`."
        )
    history, ages = _gridded(experience)
    model, scale = forecast_scale(history, None, None, fitted, **settings)
    rates = rates_of(scale.sel(age=ages), horizon).assign_coords(age=experience["age"].to_numpy())
    return rates.assign(
        {"model_fit": model["model_fit"].variable, SCALE: packed(scale, "the scale, with its past and its draws")}
    )


def rates_of(scale: xr.Dataset, horizon: int) -> xr.Dataset:
    parts = [scale.sel(sex=sex) for sex in scale["sex"].to_numpy()]
    best = np.array([one["base"].to_numpy() * np.exp(best_logs(one, horizon)[1:]) for one in parts])
    draws = np.stack([rate_paths(one, horizon) for one in parts], axis=1)
    years = scale.attrs["base_year"] + np.arange(1, horizon + 1)
    return xr.Dataset(
        {
            "m": variable("sex year age", best, "central rate m, best estimate"),
            "m_draws": variable("draw sex year age", draws, "equally likely central rates m, with yearly shocks"),
            **{name: scale[name].variable for name in scale.data_vars if str(name).startswith("long_term_")},
        },
        coords={
            "draw": np.arange(len(draws)),
            "sex": scale["sex"].to_numpy(),
            "year": years,
            "age": scale["age"].to_numpy(),
        },
        attrs=attributes(scale.attrs) | {"base_year": scale.attrs["base_year"]},
    )


def _gridded(experience: xr.Dataset) -> tuple[xr.Dataset, Ints]:
    """The experience with every year and age in order, and the single age that stands for each age or band given."""
    require_layout(experience)
    where = source_of(experience)
    if "sex" not in experience.coords:
        raise OldestError("a projection needs the dimension `sex`", remedy='Use `.expand_dims(sex=["male"])`.')
    history = experience if "sex" in experience.dims else experience.expand_dims("sex")
    sexes = history["sex"].to_numpy().tolist()
    if not sexes or not set(sexes) <= set(SEXES) or len(set(sexes)) < len(sexes):
        raise OldestError(f"has the sexes {sexes}", where=where, remedy='Give "female", "male" or both, once each.')
    ages, years = _middles(history["age"].to_numpy(), where), history["year"].to_numpy()
    if years.dtype.kind not in "iuf" or not len(years) or (years % 1 != 0).any() or np.ptp(years) > 1000:
        raise OldestError("has years that are not calendar years", where=where, remedy="Give whole numbers, as 2019.")
    years = years.astype(int)
    counts = history[[name for name in ("deaths", "exposure", "exposure_error") if name in history]]
    every = {"year": np.arange(years.min(), years.max() + 1), "age": np.arange(ages.min(), ages.max() + 1)}
    whole = counts.assign_coords(age=ages, year=years).reindex(every, fill_value={"exposure_error": 0})
    return whole.transpose("sex", "year", "age", ...), ages


def _middles(labels: Iterable[object], where: str) -> Ints:
    """A band's rate is taken as that of its middle age, and an open group's as that of two years above its first."""
    ages = []
    for label in labels:
        try:
            first, width = parse_age(label) if isinstance(label, str) else (float(str(label)), 1)
        except ValueError:
            first = width = np.nan
        middle = first + ((5 if width == np.inf else width) - 1) // 2
        if not 0 <= middle <= limits.OLDEST_AGE or int(middle) in ages:
            remedy = 'Give each age once, in years; or bands that do not overlap, such as "60-64".'
            raise OldestError(f"has the age {str(label)!r}", where=where, remedy=remedy)
        ages.append(int(middle))
    if not ages:
        raise OldestError("has no ages", where=where)
    return np.array(ages)
