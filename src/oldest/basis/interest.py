"""Discounting at one rate, or on a curve of spot rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from oldest.numerics.arrays import Floats

# What `Curve.attributes` may write.
INTEREST_ATTRIBUTES = ("discounted_at", "interest", "spot_terms", "spot_rates")


def per_cent(rate: float, places: int = 2) -> str:
    """A rate as a percentage. It gets up to four decimal places if `places` would round it."""
    return f"{rate:.{next((each for each in range(places, 4) if round(100 * rate, each) == round(100 * rate, 4)), 4)}%}"


@dataclass(frozen=True)
class Curve:
    """Yearly effective spot rates. They are linear between the terms given, and constant beyond them."""

    terms: Floats
    rates: Floats
    origin: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def level(cls, rate: float) -> "Curve":
        return cls(np.zeros(1), np.array([float(rate)]))

    @classmethod
    def stored_in(cls, attrs: Mapping[str, Any]) -> "Curve | None":
        """The curve on which a result was valued."""
        if "spot_rates" in attrs:
            return cls(np.asarray(attrs["spot_terms"]), np.asarray(attrs["spot_rates"]))
        return None if attrs.get("interest") is None else cls.level(attrs["interest"])

    def discount(self, times: Any) -> Floats:
        return np.asarray((1 + np.interp(times, self.terms, self.rates)) ** -np.asarray(times, dtype=float))

    def shifted(self, by: float) -> "Curve":
        return replace(self, rates=self.rates + by)

    def __str__(self) -> str:
        if not np.ptp(self.rates):
            return per_cent(self.rates[0])
        first, last = (f"{per_cent(self.rates[end])} at term {self.terms[end]:g}" for end in (0, -1))
        return f"spot rates from {first} to {last}"

    def attributes(self) -> dict[str, Any]:
        """The curve as a result's attributes. It gives an `interest` only if all terms have the same rate."""
        if np.ptp(self.rates):
            return {"discounted_at": str(self), "spot_terms": self.terms, "spot_rates": self.rates}
        return {"discounted_at": str(self), "interest": float(self.rates[0])}
