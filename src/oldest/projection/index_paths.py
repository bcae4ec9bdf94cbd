"""The future of the mortality index: its ARIMA, and the outliers that may come again (Li, Hardy and Tan 3.3)."""

from dataclasses import dataclass

import numpy as np

from oldest.numerics.arima import Arima, lasts
from oldest.numerics.arrays import Floats
from oldest.settings.projection.lee_carter import OutlierSettings
from oldest.settings.scales import PATH_YEARS


@dataclass(frozen=True)
class Event:
    """Something that may happen in any year. `effect` is on the index, from that year on."""

    effect: Floats
    chance: float
    lasting: bool
    seen: bool  # whether it occurred once in the data, so that its probability is itself uncertain


def recurring_events(arima: Arima, pandemic: Floats, ages: int, settings: OutlierSettings) -> list[Event]:
    """`pandemic` is the index's excess in each year set aside.

    Since bx sums to 1, a rise of `ages` in the index is a mean rise of 1 in ln m.
    """
    shape, chance = arima.process.shape, 1 / (len(arima.residuals) - len(arima.gaps))
    events = [
        Event(np.log1p(shock.rise) * ages * shape(shock.kind, PATH_YEARS), 1 / shock.once_in, lasts(shock.kind), False)
        for shock in settings.shocks
    ]
    if settings.recur:
        for (kind, _), size in zip(arima.outliers, arima.sizes, strict=True):
            events.append(Event(size * shape(kind, PATH_YEARS), chance, lasts(kind), True))
        if len(pandemic):
            events.append(Event(np.append(pandemic, np.zeros(PATH_YEARS))[:PATH_YEARS], chance, False, True))
    return events


def expected_change(arima: Arima, events: list[Event]) -> Floats:
    """The best estimate of the index's change after 0, 1, 2... years, in a year with no temporary shock.

    Lasting outliers that recur are part of the trend. Leaving them out would tilt it by the years that were removed.
    """
    future = arima.underlying(PATH_YEARS)[-PATH_YEARS - 1 :]
    future[1:] += sum(event.chance * np.cumsum(event.effect) for event in events if event.lasting)
    return np.asarray(future - future[0])


def draw_change(arima: Arima, events: list[Event], random: np.random.Generator, *, known: bool) -> Floats:
    """Draw one path of the index's change. Unless the parameters are taken as `known`, they are drawn too."""
    future = arima.underlying(PATH_YEARS, random, known=known)[-PATH_YEARS - 1 :]
    for event in events:
        chance = event.chance * (random.exponential() if event.seen and not known else 1)
        future[1:] += np.convolve(random.random(PATH_YEARS) < chance, event.effect)[:PATH_YEARS]
    return np.asarray(future - future[0])
