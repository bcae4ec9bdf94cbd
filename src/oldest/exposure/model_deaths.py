"""The deaths that `age_period_cohort` models, and how an exposure stores them for the table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import Variable, source_of, spans, stored_settings, unpacked, variable
from oldest.errors import OldestError
from oldest.exposure.age_errors import AgeErrors
from oldest.exposure.calendar import Calendar, grouped_share, in_triangles, spread_share, unsound_cells
from oldest.exposure.jumps import short_years, shortfalls
from oldest.exposure.model_counts import stored_counts
from oldest.mortality_model.constants import OLDEST, YEARS, YOUNGEST
from oldest.mortality_model.count_errors import Counts
from oldest.mortality_model.evidence import CohortDeaths
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import Paths, draw_survivors
from oldest.mortality_model.terms import Grid
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, Ints, ratio, smoothstep
from oldest.settings.base import FIRST_AGE, YOUNGEST_TABLE_AGE
from oldest.settings.tables.exposure import ExposureSettings

_MOST_ODD_YEARS = 2  # allowed at one age, since a fault in one calendar year affects two years of birthdays
# A cell is treated as missing by degrees. The degree rises as its age's usual deaths rise over the range _MANY, and as
# its own deaths fall from the share _FAR_SHORT of usual to none.
_MANY, _FAR_SHORT = (20, 40), 0.1
_REPORTED = 0.5  # a cell that is set aside by more than this is named in a note
_OLDEST_ALONE, _EXCESS, _BEYOND_DOUBT = 90, 0.03, 0.18  # thresholds for the warning of an incomplete last year
_DIMS = "sex model_year model_age"

PARENT = "packed_parent"  # the variable in which an exposure, or its cohorts, carry the exposure of a parent


@dataclass(frozen=True)
class ModelDeaths:
    """All the inputs of the fit. Arrays are by (sex, calendar year, age on 1 January)."""

    sexes: tuple[str, ...]
    years: Ints
    ages: Ints
    deaths: Floats
    odd: Floats  # from 0 for a reliable cell, to 1 for one whose deaths are all missing or grouped
    spread: Floats  # the share of a cell's deaths whose age is modelled
    settings: ExposureSettings
    registered: float  # the share of the last year's deaths that the file seems to hold; no estimate uses it
    counts: Counts | None = None  # official counts of the living
    stored: xr.DataArray | None = None  # the fit that an exposure keeps
    age_errors: AgeErrors | None = None  # if the ages were corrected
    parent: "ModelDeaths | None" = None  # in the same cells, if the population is modelled within another

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        source: xr.Dataset,
        settings: ExposureSettings,
        registered: float,
        counts: Counts | None = None,
    ) -> "ModelDeaths":
        """Collect the fit's inputs. `source` is the cohorts, or the exposure that was made from them."""
        spread = spread_share(source.sel(year=calendar.years - 1), calendar.ages[0])
        sexes, odd = tuple(source["sex"].to_numpy().tolist()), np.asarray(calendar.set_aside, dtype=float)
        cells = calendar.years, calendar.ages, calendar.deaths, odd, spread
        own = cls(sexes, *cells, settings, registered, counts, source.get("model_fit"), AgeErrors.of(source))
        if PARENT not in source:
            return own
        return replace(own, parent=from_store(unpacked(source[PARENT]), int(own.ages[0])).cut_to(own))

    def cut_to(self, other: "ModelDeaths") -> "ModelDeaths":
        """These deaths, cut to the other population's sexes, years and ages."""
        sexes = [self.sexes.index(sex) for sex in other.sexes]
        cells = np.ix_(sexes, other.years - self.years[0], other.ages - self.ages[0])
        cut = {name: getattr(self, name)[cells] for name in ("deaths", "odd", "spread")}
        whole = {} if other.years[-1] == self.years[-1] else {"last_year_complete": None}
        counts = self.counts and self.counts.where(np.isin(self.counts.sex, sexes))
        counts = counts and replace(counts, sex=(counts.sex[:, None] == sexes).argmax(axis=1))
        settings, parent = self.settings.model_copy(update=whole), self.parent and self.parent.cut_to(other)
        return replace(other, **cut, settings=settings, counts=counts, stored=self.stored, parent=parent)

    def as_recorded(self) -> "ModelDeaths":
        """The deaths before any correction of ages. A missing cell keeps its imputed deaths."""
        if self.age_errors is None:
            return self
        recorded = self.age_errors.recorded[:, -len(self.years) :, -len(self.ages) :]
        return replace(self, deaths=recorded + self.odd * (self.deaths - recorded), stored=None, age_errors=None)

    def survivor_draws(self, fit: Fit, errors: Paths, random: np.random.Generator) -> Floats:
        """Draw those who outlive the last year, by (draw, sex, age).

        The error in any correction of ages is included.
        """
        drawn = draw_survivors(fit, errors, random)
        if self.age_errors:
            drawn *= np.exp(self.age_errors.draws(self.age_errors.survivors[..., -len(self.ages) : -1], len(drawn)))
        return drawn

    def hazard_draws(self, horizon: int, count: int) -> Floats:
        """By (draw, sex, year, age), the error that any correction of ages adds to the fit's log hazard."""
        if self.age_errors is None:
            return np.zeros((1, 1, len(self.years) + horizon, len(self.ages) - 1))
        ahead = self.age_errors.hazard_ahead(len(self.years), horizon)
        return self.age_errors.draws(ahead[..., -len(self.ages) : -1], count)

    def fit(self, **options: Any) -> Fit:
        """A new fit. `options` are those of `Fit`."""
        return Fit(*self._evidence(), **self._options(options))

    def stored_fit(self, **options: Any) -> Fit:
        """The exposure's stored fit. A new fit is made if the deaths, the options or the release differ."""
        return Fit.resumed(self.stored, *self._evidence(), **self._options(options))

    def _options(self, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"find": self.settings.find_shocks, "parent": self.parent and self.parent.stored_fit(**given)}

    def _evidence(self) -> tuple[CohortDeaths, Flags]:
        """The evidence for the fit, and the years that are treated as temporary shocks."""
        named = np.isin(self.years, self.settings.shock_years)
        named[-1] |= self.settings.last_year_complete is False
        grid = Grid(self.sexes, int(self.years[0]), len(self.years), int(self.ages[0]), OLDEST, offset=1.0)
        counts = self.counts and self.counts.on(grid)
        counts = counts if counts and len(counts.lives) else None
        return CohortDeaths.of(grid, self.deaths, self.odd, self.spread, counts), named


def deaths_to_model(cohorts: xr.Dataset, youngest: int = YOUNGEST) -> tuple[Calendar, list[Notice]]:
    """Choose the deaths to model: the last years, at ages above any that are often grouped or missing.

    An isolated faulty cell only gets less weight. But ages that are often faulty are left out altogether. The living
    cannot be counted from missing deaths, and tables that kept grouped ages predicted real deaths a little worse.
    """
    cohorts = cohorts.isel(year=slice(-YEARS, None))
    if PARENT in cohorts:  # there is a ratio only in the cells that the parent has
        parent = from_store(unpacked(cohorts[PARENT]), youngest)
        cohorts, youngest = cohorts.sel(year=slice(parent.years[0] - 1, None)), max(youngest, int(parent.ages[0]))
    ages, years = cohorts["age"].to_numpy(), cohorts["year"].to_numpy() + 1
    unsound = unsound_cells(cohorts) & (ages >= youngest)
    lost = ages[unsound.any(axis=0).sum(axis=0) > _MOST_ODD_YEARS]
    first = int(max(youngest, ages[0], *(lost + 1)))
    ages, notes = ages[ages >= first], []
    if len(lost):
        notes.append(
            note(
                "ages_not_modelled",
                f"The model uses ages from {first}, not {max(youngest, int(cohorts['age'][0]))}: deaths at "
                f"{spans(lost)} are grouped or missing in {spans(years[unsound.any(axis=(0, 2))] - 1)}. Younger ages "
                "would help to estimate each year's shock. To include them, give their deaths by single age, or start "
                "`years` later.",
            )
        )
    before, after = in_triangles(cohorts, first)
    odd, deaths = grouped_share(cohorts, first), before + after
    for part in (before, after):
        usual = np.median(part, axis=1, keepdims=True)
        missing = (
            smoothstep(usual, *_MANY) * (1 - smoothstep(ratio(part, usual, 1.0), 0, _FAR_SHORT)) * (ages < FIRST_AGE)
        )
        # The cohort's earlier exposure needs these deaths, so they are interpolated from the nearby years.
        for sex, age in np.argwhere(missing.any(axis=1)):
            own, its = part[sex, :, age], missing[sex, :, age]
            deaths[sex, :, age] += its * (np.interp(years, years[its == 0], own[its == 0]) - own)
        odd = np.maximum(odd, missing)
    if (reported := odd > _REPORTED).any():
        notes.append(
            note(
                "cells_not_modelled",
                f"Deaths are missing or grouped at about ages {spans(ages[reported.any(axis=(0, 1))])} in "
                f"{spans(years[reported.any(axis=(0, 2))])}. The model sets those {reported.sum()} cells aside, "
                f"and uses the rest from age {first}.",
            )
        )
    return Calendar(deaths, years, ages, after[:, -1], odd), notes


def short_last_year(calendar: Calendar, settings: ExposureSettings) -> tuple[float, list[Notice]]:
    """The share of the last year's deaths that seems to be registered, and a warning. It changes no estimate.

    The fit treats missing deaths as a temporary shock, and counts those lives among the survivors.
    """
    jumps, sds = shortfalls(calendar)
    # With only the oldest ages, the end of a pandemic looks the same as missing deaths. The checks still flag it.
    doubtful = np.maximum(jumps[-3:-1], 0).sum() > _EXCESS or jumps[-1] > -_BEYOND_DOUBT
    seen = short_years(jumps, sds)[-1] and not (doubtful and calendar.ages[0] >= _OLDEST_ALONE)
    complete, year = settings.last_year_complete, calendar.years[-1]
    if complete or (complete is None and not seen) or jumps[-1] >= 0:
        return 1.0, []
    found = f"The deaths of {year} are {-jumps[-1]:.0%} below their trend"
    if not seen:
        text = f"{found}. As `last_year_complete: false` asks, that year does not affect the underlying level."
        return float(1 + jumps[-1]), [note("incomplete_year", text)]
    effect = (
        "A table with `table_method: model` leaves the shortfall out of its underlying level, but any other table "
        "comes out too low. That year's rates as it happened are too low, and anyone whose death is missing is counted "
        "as still alive."
    )
    if complete is None and not settings.find_shocks:
        effect = "With `find_shocks: false` the shortfall lowers the table, unless you set `last_year_complete: false`."
    if_whole = " If the year is in fact complete, set `last_year_complete: true`." * (complete is None)
    verdict = "so the year looks incomplete" if complete is None else "and you have marked the year as incomplete"
    text = f"{found}, {verdict}. {effect} To avoid that, give later data or end `years` in {year - 1}.{if_whole}"
    return float(1 + jumps[-1]), [serious("incomplete_year", text)]


def to_store(calendar: Calendar, alive: Floats, fit: Fit, registered: float) -> dict[str, Variable]:
    odd, shock_chance = np.asarray(calendar.set_aside), fit.any_shock_chance()
    return {
        "model_fit": fit.stored(),
        "model_year": variable("model_year", calendar.years, "calendar year modelled"),
        "model_age": variable("model_age", calendar.ages, "age on 1 January"),
        "model_deaths": variable(_DIMS, calendar.deaths, "deaths in the calendar year, by age on its first day"),
        "model_set_aside": variable(
            _DIMS, odd > _REPORTED, "whether the cell was mostly set aside as missing or grouped"
        ),
        "model_odd": variable(_DIMS, odd, "how far the cell was set aside, from 0 to 1"),
        "model_alive": variable("sex model_age", alive, "lives inferred to outlive the last calendar year"),
        "model_registered": variable("", registered, "share of the last year's deaths that seems to be registered"),
        "model_shock": variable("model_year", shock_chance > 0.5, "whether the year probably had a large shock"),
        "model_shock_chance": variable("model_year", shock_chance, "chance that the year had a large shock"),
    }


def younger_to_store(cohorts: xr.Dataset, modelled: Calendar) -> dict[str, Variable]:
    """The deaths at ages below those modelled, for a table that starts at a younger age."""
    whole = deaths_to_model(cohorts, YOUNGEST_TABLE_AGE - 1)[0]
    below, dims = whole.ages < modelled.ages[0], "sex model_year younger_age"
    if whole.set_aside is None or not below.any():
        return {}
    return {
        "younger_age": variable("younger_age", whole.ages[below], "age on 1 January"),
        "younger_deaths": variable(dims, whole.deaths[..., below], "as model_deaths, at younger ages"),
        "younger_set_aside": variable(
            dims, whole.set_aside[..., below] > _REPORTED, "as model_set_aside, at younger ages"
        ),
        "younger_odd": variable(dims, whole.set_aside[..., below], "as model_odd, at younger ages"),
    }


def from_store(exposure: xr.Dataset, youngest: int = YOUNGEST) -> ModelDeaths:
    """Read the model's deaths from an exposure, with any stored younger ages from `youngest` up."""
    remedy = 'Make it again with `infer_exposure(cohorts, method="age_period_cohort")`.'
    if "model_deaths" not in exposure:
        method = exposure.attrs.get("method")
        made = "was stored by an earlier release" if method == "age_period_cohort" else f"is by the method '{method}'"
        cause = f"`table_method: model` needs the deaths that `age_period_cohort` stores, and this exposure {made}"
        raise OldestError(cause, where=source_of(exposure), remedy=remedy)
    years, birthdays = exposure["model_year"].to_numpy(), exposure["year"].to_numpy()
    if not np.array_equal(birthdays[-len(years) :] + 1, years):
        raise OldestError(
            f"the exposure was cut to {spans(birthdays)} after it was inferred from the deaths to {years[-1]}",
            where=source_of(exposure),
            remedy=f"Give `years` to `assemble_cohorts`. {remedy}",
        )
    oddness = "odd" if "model_odd" in exposure else "set_aside"  # release 0.2 stored only the latter
    deaths, odd = (exposure[f"model_{name}"].transpose(*_DIMS.split()).to_numpy() for name in ("deaths", oddness))
    registered, settings = float(exposure["model_registered"]), stored_settings(exposure, ExposureSettings)
    if "model_shock_chance" not in exposure and registered < 1:
        # Release 0.1 set an incomplete last year aside, as its stored warning says. It stored that year's deaths scaled
        # up to their trend.
        deaths = deaths * np.where(years == years[-1], registered, 1)[:, None]
        settings = settings.model_copy(update={"last_year_complete": False})
    ages = exposure["model_age"].to_numpy()
    if "younger_age" in exposure:
        younger = exposure[["younger_deaths", f"younger_{oddness}"]].sel(younger_age=slice(youngest, None))
        below = (each.transpose("sex", "model_year", "younger_age").to_numpy() for each in younger.values())
        deaths, odd = (np.concatenate(pair, axis=-1) for pair in zip(below, (deaths, odd), strict=True))
        ages = np.append(younger["younger_age"], ages)
    calendar = Calendar(deaths, years, ages, 0 * deaths[:, -1], odd)
    return ModelDeaths.of(calendar, exposure, settings, registered, stored_counts(exposure))
