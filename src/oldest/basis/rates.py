"""What a basis is, and the changes that can be made to one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from oldest.basis.check import odd_rates, short_ending
from oldest.basis.infants import MID_YEAR, lived_by_q
from oldest.basis.observation import OPEN_AGE, Observation
from oldest.basis.scale import Scale, powered, scaled
from oldest.basis.values import to_the_end
from oldest.datasets import attributes, spans
from oldest.errors import OldestError
from oldest.limits import FIRST_YEAR, LAST_YEAR
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints, batches, ratio
from oldest.numerics.hazard import hazard_from_q
from oldest.progress import with_progress

_DRAWS_AT_ONCE = 100


def no_table_year() -> OldestError:
    remedy = "Give `table_year` with the table: in the study, or to `read_rates` or `make_basis`."
    return OldestError("the scale cannot be applied without the rates' own year", remedy=remedy)


@dataclass(frozen=True)
class Basis:
    """Rates that are known in some years, and any scale that moves them to the others. A table has just one year.

    With no scale, the first year's rates are used for earlier years, and the last year's for later ones.
    """

    q: Floats  # (sex, year, age); NaN at the ages outside a sex's table
    sexes: tuple[str, ...]
    years: Ints
    ages: Ints
    table_year: int | None  # None where it is not known, and `years` then count from 0
    attrs: Mapping[str, Any]  # the table's attributes
    scale: Scale | None = None
    table_errors: Floats | None = None  # (draw, sex, age), in the log of the hazard
    graduation_errors: Floats | None = None  # the sampling error, by independent standard normal component
    is_forecast: bool = False  # the table is the scale's own fitted level, and is revised with it
    observation: Observation | None = None  # the data behind any observed years

    @property
    def origin(self) -> int:
        return self.table_year or 0

    @property
    def source(self) -> str:
        return str(self.attrs.get("source", "")).replace("\n", ", ")

    @property
    def improves(self) -> bool:
        return self.scale is not None or len(self.years) > 1

    @property
    def draws(self) -> int:
        return max(self.scale.draws if self.scale else 0, 0 if self.table_errors is None else len(self.table_errors))

    def lived(self, year: int) -> Floats:
        """a(sex, age): the part of a year of age lived by those who die in it. Observed rates allow for infants."""
        q = self.over(np.array([year]))[:, 0]
        return lived_by_q(q, self.sexes, self.ages) if self.observation else np.full(q.shape, MID_YEAR)

    def require_single_years(self, use: str) -> None:
        if self.observation and self.observation.pool > 1:
            cause = f"pools {self.observation.pool} years in each rate, and {use} needs single years"
            raise OldestError(cause, where=self.source, remedy="Make the rates again without `pool`.")

    def valued_in(self, asked: int | None) -> tuple[int | None, list[Notice]]:
        """The year whose rates are valued, and a warning if the one asked for cannot be reached."""
        if asked is not None and asked not in range(FIRST_YEAR, LAST_YEAR + 1):
            raise OldestError(f"must be a calendar year, such as 2025, not {asked!r}", where="valuation_year")
        if not self.improves:
            wanted = asked or self.attrs.get("valuation_year")  # a table that was valued does not keep its scale
            return self.table_year, [self.unmoved(f"A value in {wanted}")] * (wanted not in (None, self.table_year))
        if asked and not self.table_year:
            raise no_table_year()
        stated = asked or (len(self.years) > 1 and self.attrs.get("valuation_year"))
        return int(stated) if stated else self.table_year, []

    def lifetime(self, year: int | None, age: int = 0) -> Ints:
        """The years from `year` until a life of `age` reaches the last age.

        The defaults are the table's year and its first age.
        """
        return (year or self.origin) + np.arange(max(self.ages[-1] - max(age, self.ages[0]), 0) + 1)

    def over(self, years: Ints) -> Floats:
        """q(sex, year, age) in those years."""
        nearest = np.clip(years, self.years[0], self.years[-1])
        q = self.q[:, nearest - self.years[0]]
        if self.scale is None:
            return q
        for start in np.unique(nearest[nearest != years]):
            moved = (nearest == start) & (nearest != years)
            for own, sex in zip(q, self.sexes, strict=True):
                own[moved] = self.scale.move(own[moved][0], sex, self.ages, self.origin, start, years[moved])
        return q

    def drawn(self, years: Ints) -> Iterator[Floats]:
        """Equally likely q(draw, sex, year, age), a batch at a time."""
        q = self.over(years)
        for draws in with_progress(batches(self.draws, _DRAWS_AT_ONCE), "Finding intervals"):
            errors = np.zeros((len(draws), *q.shape), "f4")
            if self.table_errors is not None:
                errors += self.table_errors[draws % len(self.table_errors), :, None]
            if self.scale and self.scale.draws:
                errors += np.stack(
                    [self.scale.errors(sex, self.ages, self.origin, years, draws) for sex in self.sexes], 1
                )
            if self.observation:
                for place in np.flatnonzero(np.isin(years, self.observation.years)):
                    errors[:, :, place] = self.observation.errors(int(years[place]), draws)
            yield powered(q, errors)

    def changed(
        self, years: Ints, mortality: float = 1.0, age_rating: int = 0, improvement: float = 0.0, *, past: bool = True
    ) -> Floats:
        """q in those years, up to the closing age, after a multiplier, an age rating or extra yearly improvement.

        The extra improvement starts from the table's year. If `past` is false, it starts from the first of `years`.
        """
        every = np.arange(min(self.origin, years[0]), max(self.origin, years[-1]) + 1)
        q, table = to_the_end(self.over(every)), np.s_[:, [self.origin - every[0]]]
        rated = q[..., np.clip(np.arange(q.shape[-1]) + age_rating, 0, q.shape[-1] - 1)]
        # Those who would be rated outside the table keep their own rate.
        rated = scaled(np.where(np.isnan(rated) | np.isnan(q), q, rated), mortality)
        # The changed table gets the original table's improvement, at the true age. That improvement cannot be applied
        # where either rate is 0 or 1.
        is_seen = (np.minimum(q, rated)[table] > 0) & (np.maximum(q, rated)[table] < 1)
        was, now = (np.where(is_seen, each[table], 0.5) for each in (q, rated))
        if self.scale and self.scale.on_hazard:
            q = np.where(is_seen, powered(q, np.log(hazard_from_q(now) / hazard_from_q(was))), rated)
        else:
            q = np.where(is_seen, scaled(q, now / was), rated)
        more = np.cumprod(np.insert(1 - improvement * ratio(q[:, :-1], q[:, 1:], 1.0), 0, 1, axis=1), axis=1)
        return scaled(q, more / (more[table] if past else more[:, [years[0] - every[0]]]))[:, years - every[0]]

    def notices(self, years: Ints, *, closed: bool = True) -> list[Notice]:
        """The warnings for a user of those years. `closed` means that no one is assumed to outlive the table."""
        found: list[Notice] = []
        moved = np.union1d(np.setdiff1d(years, self.observation.years), [self.origin]) if self.observation else years
        for sex, own in zip(self.sexes, self.over(np.array([self.origin])), strict=True):
            q = pd.Series(own[0], self.ages).dropna()
            name = f"The {sex} table{f' of {self.source}' * bool(self.source)}"
            found += () if self.observation else odd_rates(q, name)  # observed rates have their own check
            found += short_ending(q, name) if closed and not (self.observation and self.ages[-1] > OPEN_AGE) else ()
            found += self.scale.notices(sex, q.index.to_numpy(), self.origin, moved) if self.scale else ()
        if self.scale is None and len(self.years) > 1 and len(outside := np.setdiff1d(years, self.years)):
            text = (
                f"The basis has rates for {spans(self.years)}, and no scale. Its nearest year's rates are used for "
                f"{spans(outside)}, with no improvement. Give `make_basis` an `improvement` to carry it on."
            )
            found.append(serious("basis_stops_short", text))
        if self.observation and self.scale and years[-1] > self.observation.years[-1]:
            found += self._carried_on(int(self.observation.years[-1]))
        return found

    def _carried_on(self, last: int) -> list[Notice]:
        assert self.scale
        if not self.is_forecast:
            text = (
                f"The scale is applied to the observed rates of {last}, so that year's random variation and any shock "
                "in it persist in every later year. A forecast from the same deaths starts from a smoothed level "
                "instead: use `forecast_rates` on them."
            )
            return [serious("chance_carried_on", text)]
        if not len(below := self.ages[self.ages < int(self.scale.stored["age"][0])]):
            return []
        text = (
            f"At ages {spans(below)}, which the forecast lacks, later years keep the random variation in the observed "
            f"rates of {last}."
        )
        return [note("chance_carried_on", text)]

    def unmoved(self, wanted: str) -> Notice:
        """The warning when another year is asked of a table that has no scale."""
        text = (
            f"{wanted} needs a scale, and none was given. The rates are the table's own"
            f"{f', for {self.table_year}' * bool(self.table_year)}. To move them, use `make_basis`. It "
            "applies a scale that you give, or a population's own improvement."
        )
        return serious("valuation_year", text)

    def provenance(self, *others: Mapping[str, Any], **own: Any) -> dict[str, Any]:
        """A result's attributes: the table's, the scale's and any others'. Keywords are those of `attributes`."""
        scale = [self.scale.stored.attrs | {"settings": "{}"}] if self.scale else []
        return attributes(self.attrs, *others, *scale, **own)
