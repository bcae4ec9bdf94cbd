"""Gompertz, Kannisto and logistic extensions, as in CMI Working Paper 85, section 4.2, and ELT15's regression.

All are cases of force = c + A / (exp(-b t) + k), with t the years since the join.
"""

import numpy as np
from scipy.special import expit, logit

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.hazard import hazard_from_q, integrated_hazard, q_from_hazard
from oldest.schemes.join import AGES, Join
from oldest.settings.schemes.extensions import LawExtension

_DEFAULT_AGES = 16  # the paper's 80 to 95


def extend_by_law(settings: LawExtension, join: Join) -> Floats:
    if settings.by == "derivatives":
        shape = _matched(settings.law, join)
    else:
        ages, times, m, weights = _observations(settings, join)
        if settings.law == "heligman_pollard":
            level, slope = _fit(settings, times, q_from_hazard(m), weights, ages, join)[:2]
            return np.asarray(expit(level + slope * (AGES + 0.5 - join.age)))
        shape = _four(settings.law, _fit(settings, times, m, weights, ages, join))
    return q_from_hazard(integrated_hazard(lambda t: _force(shape, t), AGES - join.age))


def lead_in(q: Floats, start: int, stop: int, graduated: bool) -> Floats:
    """Fill `q` from `start` up to `stop` by Kannisto's law.

    It starts from the last rate, with the slope of the last 16.
    """
    level = logit(hazard_from_q(np.where((q > 0) & (q < 0.6), q, np.nan)))
    known = AGES[np.isfinite(level)]
    ages = known[known < max(start, known.min(initial=start) + 8 * graduated)][-_DEFAULT_AGES:]
    if len(ages) < 3 or start - 1 not in ages or (slope := np.polyfit(ages, level[ages], 1)[0]) <= 0:
        cause = f"cannot extend the rates from {start - 1}, since they are too few or do not rise with age"
        raise OldestError(cause, remedy="Use more ages, or a percentage of a `standard`, or name the `endings`.")
    carried = q_from_hazard(expit(level[start - 1] + slope * (AGES - start + 1)))
    return np.where((start <= AGES) & (stop > AGES), carried, q)


def _force(shape: Floats, t: Floats) -> Floats:
    level, slope, constant, k = shape
    return np.asarray(constant + np.exp(level) / (np.exp(-slope * t) + k))


def _four(law: str, free: Floats) -> Floats:
    return free if law == "logistic" else np.array([*free, 0.0, 0.0 if law == "gompertz" else np.exp(free[0])])


def _matched(law: str, join: Join) -> Floats:
    force, growth, bend = join.force()
    if growth <= 0 or (law == "kannisto" and force >= 1):
        raise OldestError(
            f"cannot match a force of mortality that is {'falling' if growth <= 0 else 'above 1'} at {join.age}",
            remedy="Lower `from_age`, or extend by regression.",
        )
    if law == "kannisto":
        return _four(law, np.array([logit(force), growth / (1 - force)]))
    if law == "logistic" and bend < 0:
        k = -bend / growth**2
        return np.array([np.log(force * (1 + k)), growth * (1 + k), 0.0, k])
    if law == "logistic" and bend > 1e-5:
        join.warnings.append(
            note(
                "law_at_limit",
                "the rates at the join curve upward, which no logistic law does, so its limiting case, Gompertz, is "
                "used",
            )
        )
    return _four("gompertz", np.array([np.log(force), growth]))


def _observations(settings: LawExtension, join: Join) -> tuple[Ints, Floats, Floats, Floats]:
    """The ages to fit, their middles as years since the join, their central rates and their weights."""
    crude = settings.rates == "crude" and join.deaths is not None and join.exposure is not None
    top = min(join.age, join.last_supported)
    first, last = settings.fit_ages or (top - _DEFAULT_AGES + 1, top)
    if crude:
        assert join.deaths is not None and join.exposure is not None
        m, offset = ratio(join.deaths, join.exposure), join.age_offset
        # The reciprocal of the variance of crude q, taken at the graduated q so that chance does not set the weights.
        weights = ratio(join.exposure + join.deaths / 2, join.q * (1 - join.q))
    else:
        m, offset, weights = hazard_from_q(join.q), 0.0, np.ones(len(AGES))
    ages = AGES[first:][: max(last - first + 1, 0)] if first >= 0 else AGES[: last + 1]
    ages = ages[np.isfinite(m[ages] + weights[ages])]
    if settings.fit_ages and 0 < len(ages) <= last - first:
        join.warnings.append(
            note(
                "fewer_ages", f"its law is fitted at ages {spans(ages)}, since the rest of {first}-{last} have no data"
            )
        )
    return ages, ages + 0.5 + offset - join.age, m[ages], weights[ages]


def _fit(settings: LawExtension, times: Floats, rates: Floats, weights: Floats, ages: Ints, join: Join) -> Floats:
    link = np.log if settings.law == "gompertz" else logit
    usable = np.isfinite(link(rates))
    count = 4 if settings.law == "logistic" else 2
    if usable.sum() <= count:
        raise OldestError(f"has only {usable.sum()} usable ages to fit its law to", remedy="Widen `fit_ages`.")
    roots = np.sqrt(weights / weights.mean())
    line = np.polyfit(times[usable], link(rates[usable]), 1, w=roots[usable])[::-1]
    if settings.by == "regression":
        if not usable.all():
            join.warnings.append(
                serious(
                    "biased_regression",
                    f"its regression leaves out ages {spans(ages[~usable])}, whose crude rates are 0 or too high to "
                    "transform. That makes it biased. Use `by: least_squares` or `by: derivatives`",
                )
            )
        if count == 2:
            return np.asarray(line)
        times, rates, roots = times[usable], rates[usable], roots[usable]

    def errors(free: Floats) -> Floats:
        curve = _force(_four(settings.law, free), times)
        if settings.by == "least_squares":
            return np.asarray(roots * (curve - rates))
        return np.asarray(roots * (link(np.minimum(curve, 1 - 1e-9)) - link(rates)))

    from scipy.optimize import least_squares

    start, lowest = [*line, rates[rates > 0].min() / 100, np.exp(line[0])][:count], [-np.inf, -np.inf, 0, 0][:count]
    found = least_squares(errors, start, bounds=(lowest, np.inf), x_scale="jac", gtol=1e-14, ftol=1e-12, max_nfev=2000)
    if not found.success:
        raise OldestError("cannot fit its law: the search does not converge", remedy="Use `law: kannisto`.")
    if count == 4 and found.x[3] < 1e-6:
        join.warnings.append(
            note(
                "law_at_limit",
                "the rates show no slowing with age, so the logistic law reduces to its limiting case, Makeham's law",
            )
        )
    return np.asarray(found.x)
