"""What an exposure implies about the living: past deaths, survivors, and future probabilities of survival."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.basis.values import project
from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.exposure.age_period_cohort import DRAWS
from oldest.exposure.model_deaths import from_store
from oldest.exposure.rebuild import closed
from oldest.mortality_model import paths
from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.tables.living import LONGEST_HORIZON
from oldest.tables.final import build_table


@dataclass(frozen=True)
class Prospects:
    """Past deaths and future survival, by age on 1 January from `youngest` to 115.

    The first draw is the best estimate, and may be the only one.
    """

    youngest: int
    deaths: Floats  # ([draw,] sex, calendar year, age); NaN where they are not known
    alive: Floats  # (draw, sex, age): those who outlive the last year
    surviving: Floats  # (draw, sex, later year, age): the chance of outliving it


def by_the_model(exposure: xr.Dataset, random: np.random.Generator) -> Prospects:
    """The model's prospects.

    They always run to the longest horizon, so a year's interval is the same for any horizon.
    """
    data, horizon = from_store(exposure), LONGEST_HORIZON + 1
    fit, later = data.stored_fit(), slice(len(data.years), None)
    errors = paths.draw_errors(fit, horizon, DRAWS, random)
    alive = np.concatenate([paths.survivors(fit)[None], data.survivor_draws(fit, errors, random)])
    shocks = np.insert(
        errors.cells(years=later) + data.hazard_draws(horizon, DRAWS)[:, :, later].astype("f4"), 0, 0, axis=0
    )
    surviving = np.exp(-np.exp(paths.underlying(fit, horizon)[:, later] + shocks))
    deaths = data.deaths
    if "calendar_deaths" in exposure:
        earlier = _calendar_deaths(exposure).reindex(calendar_age=data.ages).to_numpy()[:, : -len(data.years)]
        deaths = np.concatenate([earlier, deaths], axis=1)
    if of_ages := data.age_errors:
        drawn = of_ages.draws(of_ages.deaths[:, :, -deaths.shape[1] :, -len(data.ages) :], DRAWS)
        deaths = deaths * np.exp(np.insert(drawn, 0, 0, axis=0))
    return Prospects(int(data.ages[0]), deaths, closed(alive), closed(surviving))


def by_howards_table(exposure: xr.Dataset, years: int) -> Prospects:
    """The prospects under the table that `build_table` gives with no settings."""
    remedy = "Make it again with `infer_exposure`, and give any `years` to `assemble_cohorts`."
    if "calendar_deaths" not in exposure:
        raise OldestError(
            "this exposure was stored by an earlier release, which lacks data that are needed", remedy=remedy
        )
    last, survivors = exposure.isel(year=-1), exposure["survivors"]
    if not np.allclose(last["exposure"] - last["deaths"], survivors.fillna(0), atol=1e-6):
        raise OldestError(f"the exposure was cut to {spans(exposure['year'])} after it was inferred", remedy=remedy)
    alive = np.maximum((survivors - exposure["after_birthday"]).to_numpy(), 0)
    q = np.full((len(alive), years, LAST_AGE - FIRST_AGE + 1), np.nan)
    if years and not np.isnan(alive).any():
        table = build_table(exposure, draws=False)
        q = project(table["q"], table["improvement"], np.arange(years) + 0.5)
    # A calendar year lies half in one year of age, and half in the next.
    surviving = closed(np.sqrt((1 - q[..., :-1]) * (1 - q[..., 1:])))
    return Prospects(
        FIRST_AGE,
        _calendar_deaths(exposure).sel(calendar_age=slice(FIRST_AGE, None)).to_numpy(),
        alive[None],
        surviving[None],
    )


def _calendar_deaths(exposure: xr.Dataset) -> xr.DataArray:
    return exposure["calendar_deaths"].transpose("sex", "year", "calendar_age")
