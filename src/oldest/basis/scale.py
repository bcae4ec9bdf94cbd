"""A scale: improvement by sex, year and age, from any source, with its draws."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
import xarray as xr

from oldest.basis.check import consecutive, with_sexes
from oldest.basis.fitted_paths import best_log_factors, path_log_factors
from oldest.basis.model_paths import best_logs, by_calendar_year, fitted_ages, from_year, years_of
from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.limits import FIRST_YEAR, LAST_YEAR
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.scales import PATH_YEARS, SCALE_TITLES

_BOTH_SEXES = "Name a scale for each sex. One file can serve both, as in `file: {female: a.csv, male: a.csv}`."
_LARGEST_RATE = 0.5  # the largest plausible yearly improvement; a scale with more must be in per cent
_LARGEST_LOG_FACTOR = 50
_YEARS_APART = 5  # a longer gap between a table's year and a scale's base year gets a warning


def scaled(q: Floats, factors: Floats | float) -> Floats:
    """Multiply q by the factors. A q of 1 stays at 1, and no q goes above 1."""
    return np.where(q == 1, 1.0, np.minimum(q * factors, 1))


def powered(q: Floats, log_factors: Floats) -> Floats:
    """Multiply the hazard by the factors, which raises p to their power (equation 3.59 of Li, Hardy and Tan)."""
    hazard = hazard_from_q(np.where(q == 1, 0, q))
    return np.where(q == 1, 1.0, q_from_hazard(hazard * np.exp(np.minimum(log_factors, _LARGEST_LOG_FACTOR))))


class Scale(ABC):
    """An improvement scale. In every method, `origin` is the year of the table that is moved.

    A scale of the hazard is graded to no improvement at the age in its attribute `zero_at`. A scale of q uses its last
    age's rate at all older ages.
    """

    def __init__(self, stored: xr.Dataset, *, on_hazard: bool, draws: int) -> None:
        self.stored, self.on_hazard, self.draws = stored, on_hazard, draws
        self.title = SCALE_TITLES.get(stored.attrs.get("scale", "")) or source_of(stored) or "Improvement"
        self._zero_at = int(stored.attrs.get("zero_at", LAST_AGE))

    def move(self, q: Floats, sex: str, ages: Ints, origin: int, start: int, years: Ints) -> Floats:
        """Move q(age) in the year `start` to q(year, age)."""
        one = self._of(sex)
        logs = self._at_ages(self._log_factors(one, origin, np.append(years, start)), one, ages)
        return powered(q, logs[:-1] - logs[-1]) if self.on_hazard else scaled(q, np.exp(logs[:-1] - logs[-1]))

    def errors(self, sex: str, ages: Ints, origin: int, years: Ints, draws: Ints) -> Floats:
        """Errors in the log hazard, by (draw, year, age). They are zero in the table's year."""
        one = self._of(sex)
        return self._at_ages(self._errors(one, origin, years, draws % self.draws), one, ages)

    def revisions(self, sex: str, ages: Ints, origin: int | None, years: Ints) -> Floats | None:
        """The revisions from one more year of deaths, by independent standard normal component, shaped as `errors`.

        That year's shock falls in the first of `years`. With no `origin`, the level of the table is revised too. Only
        our own forecast has revisions.
        """
        if "revision" not in (one := self._of(sex)):
            return None
        revised = one["revision"].sel(year=np.append(years, origin or years[0]), method="nearest").to_numpy()
        logs = revised[:, :-1] - revised[:, -1:] * (origin is not None)
        logs[:, 0] += one["next_shock"].to_numpy()
        return self._at_ages(logs, one, ages)

    def events(self, sex: str, ages: Ints, count: int) -> Iterator[tuple[float, Floats]]:
        """Each shock that the user set: its chance in a year, and its effect by (year from its start, age)."""
        one = self._of(sex)
        for event in range(one.sizes.get("event", 0)):
            effect = np.outer(one["event_effect"][event, :count], np.ones(one.sizes["age"]))
            yield float(one["event_chance"][event]), self._at_ages(effect, one, ages)

    def without_draws(self) -> xr.Dataset:
        """The stored scale without its draws, which is enough to move a table again."""
        best = self.stored.drop_dims(["draw", "drawn_year", "component"], errors="ignore")
        return best.isel(path=[0], missing_dims="ignore")

    def notices(self, sex: str, ages: Ints, origin: int, years: Ints) -> Iterator[Notice]:
        """Warnings about what is assumed at any of those ages and years that the scale does not cover."""
        one = self._of(sex)
        first, last = one["age"].to_numpy()[[0, -1]]
        if len(between := np.setdiff1d(ages[(ages > first) & (ages < last)], one["age"])):
            yield note(
                "scale_stretched", f"{self.title}: the scale lacks ages {spans(between)}, which are interpolated."
            )
        if (below := ages < first).any():
            text = f"the scale starts at age {first}; that age's rate is used at {spans(ages[below])}."
            yield note("scale_stretched", f"{self.title}: {text}")
        ends = f"{self.title}: the scale ends at age {last}"
        if self.on_hazard and ages[-1] > last + 1 and last < self._zero_at:
            yield note("scale_stretched", f"{ends}; above it, improvement is graded to none at {self._zero_at}.")
        elif not self.on_hazard and ages[-1] > last + 1 and one["improvement"][..., -1].any():
            text = f"{ends}; that age's rate is used at {spans(ages[ages > last])}, where most scales fall to none."
            yield (serious if last < FIRST_AGE else note)("scale_stretched", text)
        if (start := self.first_year()) and self.on_hazard and (needed := min(origin, years[0])) < start:
            text = f"{self.title}: the rates of {needed} are needed, and there is no improvement until {start}."
            yield serious("table_years_differ", text)
        if years[-1] > (end := self.stored.attrs.get("forecast_to", years[-1])):
            text = f"{self.title}: the projected rates end in {end}, and that year's improvement is continued after it."
            yield note("scale_stretched", text)

    @abstractmethod
    def first_year(self) -> int | None:
        """The earliest year to which the scale can move rates, if it is tied to calendar years."""

    @abstractmethod
    def _log_factors(self, one: xr.Dataset, origin: int, years: Ints) -> Floats:
        """The log factors by (year, the scale's age). Only their differences between years matter."""

    @abstractmethod
    def _errors(self, one: xr.Dataset, origin: int, years: Ints, draws: Ints) -> Floats: ...

    def _of(self, sex: str) -> xr.Dataset:
        if sex not in self.stored["sex"]:
            cause = f"has no improvement for {sex}s: the table has their rates, and the scale has none for that sex"
            raise OldestError(cause, where=self.title, remedy="" if self.on_hazard else _BOTH_SEXES)
        return self.stored.sel(sex=sex)

    def _at_ages(self, logs: Floats, one: xr.Dataset, ages: Ints) -> Floats:
        own = one["age"].to_numpy()
        weights = np.array([np.interp(ages, own, each) for each in np.eye(len(own))])
        if self.on_hazard:
            weights *= np.interp(ages, [own[-1], max(self._zero_at, own[-1] + 1)], [1, 0])
        return np.asarray(logs @ weights.astype(logs.dtype))


class YearlyScale(Scale):
    """A scale of `improvement(sex, age)` or `improvement(sex, year, age)`, each from the year before.

    The last year's improvement continues in later years.

    It may have `error(draw, sex, drawn_year, age)` in the log of the hazard.
    """

    def __init__(self, stored: xr.Dataset) -> None:
        where = source_of(stored) or "the scale"
        stored = with_sexes(stored, "improvement", where)
        if set(stored["improvement"].dims) - {"year"} != {"sex", "age"} or stored["age"].dtype.kind not in "iuf":
            raise OldestError("needs improvement by sex and single age, or by sex, year and age", where=where)
        if "year" in stored.dims:
            stored = consecutive(stored, "year", FIRST_YEAR, 2 * LAST_YEAR, where)
        if (abs(stored["improvement"]) >= _LARGEST_RATE).any():
            cause = f"has an improvement of {float(abs(stored['improvement']).max()):g} a year"
            raise OldestError(cause, where=where, remedy="Give plain fractions: 0.015 for 1.5%.")
        stored = stored.sortby("age").transpose(..., "age")
        super().__init__(stored, on_hazard=bool(stored.attrs.get("on_hazard")), draws=stored.sizes.get("draw", 0))

    def first_year(self) -> int | None:
        if "year" not in self.stored.dims:
            return None
        return max(int(self._of(sex)["year"][0]) for sex in self.stored["sex"].to_numpy()) - 1

    def _of(self, sex: str) -> xr.Dataset:
        """One sex's part of the scale. Each sex may have its own ages and years."""
        one = super()._of(sex).dropna("age", how="all", subset=["improvement"])
        return one.dropna("year", subset=["improvement"]) if "year" in one.dims else one

    def _log_factors(self, one: xr.Dataset, origin: int, years: Ints) -> Floats:
        if "year" not in one.dims:
            return np.outer(years - origin, np.log1p(-one["improvement"].to_numpy()))
        every, covered = np.arange(years.min(), years.max() + 1), one["year"].to_numpy()
        if covered[0] > every[0] + 1 and not self.on_hazard:
            cause = f"starts in {covered[0]}, and improvement is needed from {every[0] + 1}"
            raise OldestError(cause, where=self.title, remedy="Use a scale that reaches further back.")
        rates = one["improvement"].sel(year=every, method="nearest").to_numpy() * (every >= covered[0])[:, None]
        return np.asarray(np.cumsum(np.log1p(-rates), axis=0)[years - every[0]])

    def _errors(self, one: xr.Dataset, origin: int, years: Ints, draws: Ints) -> Floats:
        drawn = one["error"].transpose("draw", "drawn_year", "age").to_numpy()[draws]
        ahead = np.maximum(np.append(years, origin) - int(one["drawn_year"][0]) + 1, 0)
        # There is no error before the first year drawn. After the last, each draw's error grows at its mean rate.
        errors = np.insert(drawn, 0, 0, axis=1)[:, np.minimum(ahead, drawn.shape[1])]
        errors *= np.maximum(ahead / drawn.shape[1], 1)[:, None]
        return np.asarray(errors[:, :-1] - errors[:, -1:])


class FittedScale(Scale):
    """A fitted scale. Ours is tied to calendar years, while Lee-Carter's and P-splines' count from the table's year."""

    def __init__(self, stored: xr.Dataset) -> None:
        stored = fitted_ages(with_sexes(stored, "base", source_of(stored)))
        super().__init__(stored, on_hazard=True, draws=stored.sizes["path"])

    def first_year(self) -> int | None:
        return int(years_of(self.stored)[0]) if by_calendar_year(self.stored) else None

    def notices(self, sex: str, ages: Ints, origin: int, years: Ints) -> Iterator[Notice]:
        yield from super().notices(sex, ages, origin, years)
        if self.stored.attrs["scale"] == "p_spline":
            text = "this forecast is for comparison, and can run to absurd rates. See its fan chart."
            yield serious("wild_forecast", f"{self.title}: {text}")
        if not self.first_year() and abs(origin - (base := self.stored.attrs["base_year"])) > _YEARS_APART:
            text = (
                f"{self.title}: the table is for {origin} and the scale starts from {base}. The table is taken as "
                "exact in its own year, and what happened between the two is not used."
            )
            yield serious("table_years_differ", text)

    def _log_factors(self, one: xr.Dataset, origin: int, years: Ints) -> Floats:
        terms = years - origin
        ahead = best_log_factors(from_year(one, origin), PATH_YEARS)
        beyond = np.maximum(abs(terms) - PATH_YEARS, 0)[:, None] * (ahead[-1] - ahead[-2])
        logs = (ahead[np.minimum(abs(terms), PATH_YEARS)] + beyond) * np.sign(terms)[:, None]
        if by_calendar_year(one) and (earlier := terms < 0).any():  # this scale has a fitted past
            past = best_logs(from_year(one, years.min()), -terms.min())
            logs[earlier] = past[terms[earlier] - 1] - past[-1]
        return np.asarray(logs)

    def _errors(self, one: xr.Dataset, origin: int, years: Ints, draws: Ints) -> Floats:
        one, terms = from_year(one.isel(path=draws), origin), np.clip(years - origin, 0, PATH_YEARS)
        errors = path_log_factors(one, terms.max()) - best_log_factors(one, terms.max()).astype("f4")
        return np.asarray(errors[:, terms])
