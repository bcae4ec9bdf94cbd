"""Faults that look like real changes in mortality: a mistyped count, a lasting break, or one sex's late deaths.

Each check follows cohorts from year to year, so it needs no exposure and is not misled by their different sizes.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from oldest.exposure.calendar import Calendar
from oldest.exposure.jumps import short_years, shortfalls
from oldest.numerics.arrays import Floats
from oldest.quality.checks import FLAGGED, MISSING, SOUND, Finding

ODD_COUNT, BREAK = "odd count", "lasting break"

_NEAR_YEARS = 9
_ODD, _ODD_Z, _AMPLE = 0.4, 6.0, 50  # an outlier's least size in logs and in sd; the fewest deaths to test
_BREAK, _LASTS, _STAYS = 0.15, 3, 0.75  # a break's least size in logs; the years it must last; the share that must stay
_ONE_SEX = 1.3  # one sex's shortfall must be this multiple of the threshold for both together


def _steps(calendar: Calendar) -> tuple[Floats, Floats]:
    """The log ratio of each cell's deaths to its cohort's in the year before, less that ratio's median in nearby years.

    The second result is the larger of the two counts.
    """
    later, earlier = calendar.deaths[:, 1:, 1:], calendar.deaths[:, :-1, :-1]
    steps = np.log((later + 0.5) / (earlier + 0.5))
    usual = np.array([pd.DataFrame(own).rolling(_NEAR_YEARS, center=True, min_periods=1).median() for own in steps])
    return steps - usual, np.minimum(np.maximum(later, earlier * np.exp(usual)), np.maximum(later, earlier))


def odd_counts(calendar: Calendar, sexes: list[str]) -> Finding:
    steps, counts = _steps(calendar)
    ample = counts >= _AMPLE
    # Cells with no deaths are missing rows, and must not set the level against which the rest of their year is judged.
    sound = ample & (calendar.deaths[:, 1:, 1:] > 0) & (calendar.deaths[:, :-1, :-1] > 0)
    level = pd.DataFrame(np.where(sound, steps, np.nan).reshape(-1, steps.shape[-1])).median(axis="columns")
    steps = steps - level.fillna(0).to_numpy().reshape(*steps.shape[:2], 1)
    odd = ample & (np.abs(steps) > np.maximum(_ODD, _ODD_Z * np.sqrt(2 / np.maximum(counts, 1))))
    odd[:, 1:, 1:] &= ~odd[:, :-1, :-1]  # the return from an outlier is not a second fault
    if not odd.any():
        return Finding(ODD_COUNT, "both", SOUND, "No single count stands far out from its cohort's.")
    sex, year, age = np.unravel_index(np.abs(steps * odd).argmax(), odd.shape)
    age_then = calendar.ages[age + 1]
    return Finding(
        ODD_COUNT,
        "both",
        FLAGGED,
        f"The {sexes[sex]} deaths of {calendar.years[year + 1]} at about age {age_then}-{age_then + 1} are "
        f"{np.expm1(steps[sex, year, age]):+.0%} from the number implied by that cohort's deaths in the year before. "
        "One wrong count can move every rate: check it in the file.",
    )


def lasting_breaks(calendar: Calendar) -> Finding:
    steps, counts = _steps(calendar)
    level = (steps * counts).sum(axis=(0, 2)) / np.maximum(counts.sum(axis=(0, 2)), 1)
    least = np.maximum(_BREAK, _ODD_Z * np.sqrt(2 / np.maximum(counts.sum(axis=(0, 2)), 1)))
    for year in np.flatnonzero(np.abs(level) > least)[::-1]:
        # The change is measured from some years before, so that the end of a pandemic does not count as a break.
        since = np.cumsum(level[max(year - _LASTS, 0) : year + _LASTS + 1])[min(year, _LASTS) :]
        if len(since) > _LASTS and (since / level[year] > _STAYS).all():
            text = (
                f"Deaths change by {np.expm1(level[year]):+.0%} in {calendar.years[year + 1]}, and the change lasts. "
                "If the area or the registration changed then, every rate is wrong: start `years` in "
                f"{calendar.years[year + 1]}."
            )
            return Finding(BREAK, "both", FLAGGED, text)
    return Finding(BREAK, "both", SOUND, "No large change in deaths has lasted.")


def one_sex_short(calendar: Calendar, sexes: list[str]) -> Iterator[Finding]:
    """Check each sex for missing deaths in the last year. It is used when the two together show no shortfall."""
    for place, sex in enumerate(sexes if len(sexes) > 1 else []):
        jumps, sds = shortfalls(replace(calendar, deaths=calendar.deaths[[place]]))
        if short_years(jumps / _ONE_SEX, sds / _ONE_SEX)[-1]:
            text = (
                f"Deaths at {calendar.ages[0]}+ fall short of their trend by {-jumps[-1]:.0%} in {calendar.years[-1]}. "
                f"If some are missing, complete the file, or end `years` in {calendar.years[-1] - 1}."
            )
            yield Finding(MISSING, sex, FLAGGED, text)
