"""The past tables and forecasts by which the model's constants are chosen, each with what then happened."""

import zlib
from dataclasses import dataclass

import numpy as np

from bench import forecast_cases, national
from bench.national import EVEN_CUTS, LARGE, NINE, REGISTERS, SMALL, recent
from oldest.backtesting.later_deaths import by_band
from oldest.exposure.model_deaths import ModelDeaths, deaths_to_model
from oldest.mortality_model import paths
from oldest.mortality_model.evidence import ExposedDeaths
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.terms import Grid
from oldest.settings.base import SEXES
from oldest.settings.tables.exposure import ExposureSettings

# One name for each country, whichever file its deaths come from.
COUNTRIES = {"CH": "CHE", "DE": "DEU", "DK": "DNK", "NL": "NLD", "SE": "SWE", "UK": "GBR", "GBRTENW": "GBR"}
COUNTRIES |= {"GBR_NP": "GBR"}

_DRAWS = 200


def country(code):
    return COUNTRIES.get(code, code)


@dataclass(frozen=True)
class Table:
    code: str
    file: str
    cut: int
    kind: str
    youngest: int = 0

    def fit(self, constants):
        cohorts = national.known(self.file, self.cut).sel(age=slice(self.youngest, None))
        return ModelDeaths.of(deaths_to_model(cohorts)[0], cohorts, ExposureSettings(), 1.0).fit(constants=constants)

    def scores(self, fit):
        """For each measure: errors in logs, their standard deviations, and their weights."""
        cells = {"years": slice(fit.grid.years - 1, None), "ages": slice(-21, None)}
        level = paths.underlying(fit, 5)[:, cells["years"], cells["ages"]]
        q, both = _by_birthday(level), np.ones(2)
        if self.kind == "living":
            return self._living(fit)
        if self.kind == "steady":
            found = {"q95": (np.log(q[:, 0, 0]), 0.003 * both, both)}
            if self.code in REGISTERS and 2020 <= self.cut <= 2022:
                found["2023-24"] = national.error_in_2023_24(self.code, self.cut, q), 0.01 * both, both
            return found
        after = national.outcome(self.file, self.cut)
        lives, deaths = after.lives[..., :-1], after.deaths[..., :-1]
        drawn = _by_birthday(level + _errors(self, fit, 5).cells(**cells))
        actual, expected = by_band(deaths) + 0.5, by_band(lives * q) + 0.5
        errors = np.log(expected / actual)
        spread = np.sqrt(np.log(by_band(lives * drawn) + 0.5).var(axis=1) + 0.65 / expected)
        return {
            self.kind: (errors[0], spread[0], both),
            "top ages": (errors[2:].ravel(), spread[2:].ravel(), np.minimum(1, np.sqrt(actual[2:]) / 20).ravel()),
        }

    def _living(self, fit):
        found = {}
        for age in (90, 95, 100):
            ours = paths.survivors(fit)[:, fit.grid.ages >= age].sum(axis=1)
            errors = np.log(ours / national.later_living(self.code, self.cut + 1, age))
            found[f"{'living' if self.cut > 2010 else 'earlier living'} {age}+"] = errors, np.full(2, 0.03), np.ones(2)
        return found


@dataclass(frozen=True)
class Forecast:
    code: str
    cut: int
    kind: str
    oldest: int = 90
    last: int = forecast_cases.LAST_YEAR

    def _counts(self):
        history = forecast_cases.experience(self.code).sel(year=slice(None, self.last))
        parts = forecast_cases.split(history, self.cut, (60, self.oldest))
        return [(each["deaths"].to_numpy(), each["exposure"].to_numpy()) for each in parts]

    def fit(self, constants):
        (deaths, exposure), _ = self._counts()
        grid = Grid(SEXES, forecast_cases.FIRST_YEAR, deaths.shape[1], 60, self.oldest, offset=0.5)
        evidence = ExposedDeaths(grid, deaths, 0 * deaths, np.zeros((*deaths.shape, 0)), exposure)
        return Fit(evidence, np.zeros(grid.years, bool), constants=constants)

    def scores(self, fit):
        """At every second year and third age."""
        later, years, ages = self._counts()[1], slice(fit.grid.years + 1, None, 2), slice(None, None, 3)
        horizon, (deaths, exposure) = later[0].shape[1], (each[:, 1::2, ages] for each in later)
        expected = exposure * np.exp(paths.underlying(fit, horizon)[:, years, ages])
        variance = _errors(self, fit, horizon).cells(years=years, ages=ages).var(axis=0) + fit.overdispersion[ages] ** 2
        found = np.log(expected / (deaths + 0.5)), np.sqrt(variance + 1 / expected), deaths / deaths.sum()
        return {self.kind: tuple(each.ravel() for each in found)}


def all_cases():
    cases = [Table(code, code, cut, "tables") for code in NINE for cut in EVEN_CUTS]
    cases += [Table(code, code, cut, "from 95", 95) for code in NINE for cut in EVEN_CUTS[::2]]
    cases += [Table(code, code, cut, "other tables") for code in NINE for cut in (1988, 1992, 2011)]
    cases += [Table(code, recent(code), 2013, "other tables") for code in LARGE]
    others = ("EST", "LVA", "NZL_NP", "POL")
    cases += [Table(code, recent(code), cut, "other tables") for code in others for cut in (1998, 2004, 2010)]
    cases += [Table(code, recent(code), cut, "living") for code in LARGE for cut in (1996, 2002, 2008)]
    for code in (*LARGE, *SMALL):
        cuts = [cut for cut in range(2014, 2019) if cut <= national.statistics(code)["year"][-1] - 4]
        cases += [Table(code, recent(code), cut, "living") for cut in cuts[::2]]
    for code in LARGE:
        cuts = range(2014, int(national.statistics(code)["year"][-1]) + 1)
        cases += [Table(code, recent(code), cut, "steady") for cut in cuts]
    cases += [Forecast(code, cut, "forecasts") for code in forecast_cases.SIX for cut in forecast_cases.CUTS]
    oldest = {
        "USA": 104,
        "GBR_NP": 104,
    } | dict.fromkeys(("BGR", "CAN", "EST", "ITA", "JPN", "LVA", "NZL_NP", "POL"), 90)
    return cases + [Forecast(code, cut, "other forecasts", age) for code, age in oldest.items() for cut in (1996, 2006)]


def cases_before(year):
    """Forecasts that were made and scored by that year."""
    codes = (*forecast_cases.SIX, "USA")
    return [Forecast(code, year - back, "forecasts", last=year) for code in codes for back in (14, 10, 6)]


def _errors(case, fit, horizon):
    return paths.draw_errors(fit, horizon, _DRAWS, np.random.default_rng(zlib.crc32(repr(case).encode())))


def _by_birthday(cells):
    if cells.shape[-1] < 21:
        cells = np.concatenate([2 * cells[..., :1] - cells[..., 1:2], cells], axis=-1)
    return -np.expm1(-np.exp((cells[..., :-1, :-1] + cells[..., 1:, 1:]) / 2))
