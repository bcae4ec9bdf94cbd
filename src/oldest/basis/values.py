"""Survival from q, and from that the expectations of life, annuities and insurances. All values are found here.

Ages run along the last axis. Whoever outlives the last rate dies in the next year.
"""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

from oldest.basis.infants import MID_YEAR
from oldest.basis.interest import Curve
from oldest.datasets import Variable, interval, variable
from oldest.numerics.arrays import Floats

# Release 0.1 had these in one module with the life-table arithmetic.
from oldest.numerics.hazard import hazard_from_q as hazard_from_q
from oldest.numerics.hazard import integrated_hazard as integrated_hazard
from oldest.numerics.hazard import q_from_hazard as q_from_hazard

MONTHLY = 11 / 24  # Woolhouse's first term, as Hustead uses it

_MEANINGS = {
    "life_expectancy": "complete expectation of life",
    "annuity": "annuity of 1 a year in arrears, at {}",
    "annuity_due": "annuity of 1 a year in advance, at {}",
    "monthly_annuity": "annuity in arrears plus 11/24, which is Woolhouse's first term for monthly payments, at {}",
    "insurance": "1 at the end of the year of death, at {}",
    "true_monthly_annuity": "annuity of 1 a year, paid monthly in arrears, at {}",
}
PERIOD = tuple(_MEANINGS)
COHORT = tuple(f"cohort_{name}" for name in PERIOD)
WITH_INTERVALS = ("life_expectancy", "annuity", "cohort_life_expectancy", "cohort_annuity")
TABLE_VALUES = (*WITH_INTERVALS[:2], "annuity_due", *WITH_INTERVALS[2:])  # those that a population's table has


def to_the_end(q: Floats) -> Floats:
    """Append one more age, at which q is 1. One sex's rates may stop before the other's, and no one outlives them."""
    q = np.concatenate([q, np.ones_like(q[..., :1]) * np.nan], axis=-1)
    return np.where(np.logical_and.accumulate(np.isnan(q[..., ::-1]), axis=-1)[..., ::-1], 1, q)


def survival(q: Floats) -> Floats:
    """From q(..., year, age), the chance that a life of each age in the first year is alive, by (..., age, time).

    Each life follows its cohort. The last year's rates continue, so a single year gives period survival.
    """
    along = _along_cohorts(q)
    return np.concatenate([np.ones_like(along[..., :1]), np.cumprod(1 - along, axis=-1)], axis=-1)


def _along_cohorts(q: Floats) -> Floats:
    years, ages = q.shape[-2:]
    time = np.arange(ages + 1)
    return to_the_end(q)[..., np.minimum(time, years - 1), np.minimum(time[:-1, None] + time, ages)]


def half_yearly_survival(hazard: Floats) -> Floats:
    """From the hazard that a life meets in each year, the chance of being alive now and after each half year.

    The force of mortality is smooth, and so is lower in a year's first half. Where q is 1, deaths are spread evenly.
    """
    closed = np.isinf(hazard)
    finite = np.where(closed, np.nan, hazard)
    slope = np.gradient(finite, axis=-1)
    first_half = np.clip(finite / 2 - np.where(np.isnan(slope), 0, slope) / 8, finite / 4, finite * 3 / 4)
    first_half[closed] = np.log(2)
    total = np.zeros_like(hazard, shape=(*hazard.shape[:-1], 2 * hazard.shape[-1] + 1))
    np.cumsum(hazard, axis=-1, out=total[..., 2::2])
    total[..., 1::2] = total[..., :-1:2] + first_half
    return np.asarray(np.exp(-total))


def within_year(times: Floats) -> Floats:
    """The weights on the values at a year's start, middle and end, for a payment of 1 at each of `times` within it.

    They come from a parabola through those three. A straight line, as in Woolhouse's first term, is 2% out at 100.
    """
    return np.asarray(np.sum([(1 - times) * (1 - 2 * times), 4 * times * (1 - times), times * (2 * times - 1)], axis=1))


def _true_monthly(q: Floats, curve: Curve) -> Floats:
    alive = half_yearly_survival(hazard_from_q(_along_cohorts(q)))
    worth = alive * curve.discount(np.arange(alive.shape[-1]) / 2)
    start, middle, end = within_year(np.arange(1, 13) / 12) / 12
    return np.asarray((start * worth[..., :-1:2] + middle * worth[..., 1::2] + end * worth[..., 2::2]).sum(axis=-1))


def values(q: Floats, curve: Curve, names: Collection[str], lived: Floats | float = MID_YEAR) -> dict[str, Floats]:
    """The named values of `PERIOD` and `COHORT`, by (..., age), for lives in the first year of q(..., year, age).

    `lived` is a(..., age) in that year, which is a half at all ages but the first.
    """
    found: dict[str, Floats] = {}
    for kind, met in ((PERIOD, q[..., :1, :]), (COHORT, q)):
        if any(name in names for name in kind):
            alive = survival(met)
            discount = curve.discount(np.arange(1, alive.shape[-1]))
            arrears, on_death = alive[..., 1:] @ discount, -np.diff(alive) @ discount
            expectation = alive[..., 1:].sum(axis=-1) + MID_YEAR + (1 - alive[..., 1]) * (lived - MID_YEAR)
            each = expectation, arrears, arrears + 1, arrears + MONTHLY, on_death
            found |= zip(kind[:-1], each, strict=True)
            if kind[-1] in names:
                found[kind[-1]] = _true_monthly(met, curve)
    return {name: found[name] for name in names}


def value_variables(
    q: Floats,
    curve: Curve,
    names: Collection[str],
    year: int | None,
    draws: Iterable[Floats] = (),
    lived: Floats | float = MID_YEAR,
) -> dict[str, Variable]:
    """`values` by sex and age, as a dataset holds them. Batches of `draws` of q give 90% intervals."""
    drawn = [values(batch, curve, [name for name in names if name in WITH_INTERVALS], lived) for batch in draws]
    variables: dict[str, Variable] = {}
    for name, best in values(q, curve, names, lived).items():
        kind, when = "cohort" if name in COHORT else "period", f" in {year}" if year else ""
        meaning = f"{kind} value{when}: {_MEANINGS[name.removeprefix('cohort_')].format(curve)}"
        variables[name] = variable("sex age", best, meaning)
        if drawn and name in WITH_INTERVALS:
            variables |= interval(name, "sex age", np.concatenate([batch[name] for batch in drawn]), meaning)
    return variables


def annuity_immediate(q: ArrayLike, interest: float) -> Floats:
    """The period annuity in arrears on q(..., age). Nobody outlives the last age.

    With one rate of interest, the sum over `survival` reduces to this recursion, which is much faster for many tables.
    """
    discounted = (1 - np.asarray(q, dtype=float)) / (1 + interest)
    value: Floats = np.zeros_like(discounted)
    for age in range(value.shape[-1] - 2, -1, -1):
        value[..., age] = discounted[..., age] * (1 + value[..., age + 1])
    return value


def life_expectancy(q: ArrayLike) -> Floats:
    """The complete period expectation of life, with deaths at mid-year on average. Nobody outlives the last age."""
    return annuity_immediate(q, 0.0) + 0.5


def insurance(annuity: Floats, interest: float) -> Floats:
    """The value of 1 paid at the end of the year of death, from the annuity in arrears: 1 - d (1 + a)."""
    return 1 - interest / (1 + interest) * (1 + annuity)


def cohort_annuity_immediate(q: ArrayLike, interest: float) -> Floats:
    """The cohort annuity in arrears on q(..., year, age). Nobody outlives the last age."""
    closed = np.array(q, dtype=float)
    closed[..., -1] = 1
    return values(closed, Curve.level(interest), ["cohort_annuity"])["cohort_annuity"]


def project(q: ArrayLike, improvement: ArrayLike, years: ArrayLike) -> Floats:
    """q(..., age) after each of `years` of a constant improvement by age, as q(..., year, age)."""
    base, scale = np.asarray(q, dtype=float), np.asarray(improvement, dtype=float)
    return np.asarray(base[..., None, :] * (1 - scale[..., None, :]) ** np.asarray(years)[:, None])
