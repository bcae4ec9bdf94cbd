"""Each way of extending a table, as q at every age from the join on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from oldest.errors import OldestError
from oldest.notices import serious
from oldest.numerics.arrays import Floats
from oldest.numerics.coale_kisker import TARGET_RATES, coale_kisker
from oldest.numerics.hazard import hazard_from_q, integrated_hazard, q_from_hazard
from oldest.schemes.join import AGES, Join
from oldest.schemes.law_extensions import extend_by_law
from oldest.settings.base import for_sex
from oldest.settings.schemes.extensions import (
    CoaleKiskerExtension,
    ConstantExtension,
    ConstraintExtension,
    CubicExtension,
    CurvatureExtension,
    GrowthExtension,
    MultipleExtension,
    PlateauExtension,
    SplineExtension,
    StepsExtension,
)

_ELT14_TARGETS = {"female": 0.65, "male": 0.75}


def polynomial_through(*conditions: tuple[float, int, float]) -> Polynomial:
    """The polynomial of least degree that meets each condition (place, order of derivative, value)."""
    powers = [Polynomial.basis(degree) for degree in range(len(conditions))]
    matrix = [[power.deriv(order)(place) for power in powers] for place, order, _ in conditions]
    return Polynomial(np.linalg.solve(matrix, [value for *_, value in conditions]))


def _since_last(join: Join) -> Floats:
    return AGES - (join.age - 1.0)


def _constant(settings: ConstantExtension, join: Join) -> Floats:
    return np.full(len(AGES), settings.q or join.kept(1)[0])


def _steps(settings: StepsExtension, join: Join) -> Floats:
    return np.asarray(join.kept(1)[0] + settings.step * _since_last(join))


def _growth(settings: GrowthExtension, join: Join) -> Floats:
    factor = np.divide(*join.kept(2)[::-1]) if settings.rate is None else 1 + settings.rate
    return np.asarray(join.kept(1)[0] * factor ** _since_last(join))


def _coale_kisker(settings: CoaleKiskerExtension, join: Join) -> Floats:
    m = hazard_from_q(join.kept(4 if settings.average else 2))
    first, target = join.age - len(m), for_sex(settings.target, join.sex) or TARGET_RATES[join.sex]
    ages = {"from_age": join.age - 1, "target_age": settings.target_age, "last_age": int(AGES[-1])}
    closed = coale_kisker(m, AGES[first:], target, average=settings.average, **ages)
    return q_from_hazard(np.concatenate([np.full(first, np.nan), closed]))


def _spline(settings: SplineExtension, join: Join) -> Floats:
    (force, growth, _), span = join.force(), join.years_to(settings.target_age)
    ends = (span, 0, settings.target), (span, 1, settings.slope)
    cubic = polynomial_through((0, 0, force), (0, 1, force * growth), *ends)
    return q_from_hazard(integrated_hazard(lambda t: cubic(np.minimum(t, span)), AGES - join.age))


def _curvature(settings: CurvatureExtension, join: Join) -> Floats:
    gap, span = settings.target - join.force()[0], join.years_to(settings.target_age)

    def force(t: Floats) -> Floats:
        return np.asarray(settings.target - gap * np.maximum(1 - t / span, 0) ** settings.curvature)

    return q_from_hazard(integrated_hazard(force, AGES - join.age))


def _plateau(settings: PlateauExtension, join: Join) -> Floats:
    before, last = join.kept(2)
    if last >= settings.q:
        join.warnings.append(
            serious(
                "above_plateau", f"q is already above its plateau of {settings.q} at {join.age - 1}. Lower `from_age`"
            )
        )
        return np.full(len(AGES), settings.q)
    given = settings.target_age
    for span in [join.years_to(given) + 1] if given else range(1, len(AGES) - join.age):
        cubic = polynomial_through((-1, 0, before), (0, 0, last), (span, 0, settings.q), (span, 1, 0))
        # A rise that would pass the level within the year is too steep for any concave curve.
        if given or 2 * last - before > settings.q or (cubic.deriv(2)(np.array([0, span])) <= 0).all():
            return np.asarray(cubic(np.minimum(_since_last(join), span)))
    raise OldestError(f"cannot level off at {settings.q} without an inflection", remedy="Give it a `target_age`.")


def _cubic(settings: CubicExtension, join: Join) -> Floats:
    quadratic = Polynomial.fit([-2, -1, 0], hazard_from_q(join.kept(3)), 2)
    target = for_sex(settings.target, join.sex) or _ELT14_TARGETS[join.sex]
    matched = [(0.0, order, float(quadratic.deriv(order)(0))) for order in range(3)]
    cubic = polynomial_through(*matched, (join.years_to(settings.target_age) + 1, 0, target))
    return q_from_hazard(cubic(_since_last(join)))


def _constraint(settings: ConstraintExtension, join: Join) -> Floats:
    """The constraint of ELT16, with m = q / (1 - q / 2), so that q = 1 is m = 2. The spline is natural at its end."""
    kept, span = join.kept(2), join.years_to(settings.target_age) + 1
    before, last = np.log(kept / (1 - kept / 2))
    cubic = polynomial_through((-1, 0, before), (0, 0, last), (span, 0, np.log(settings.target)), (span, 2, 0))
    m = np.exp(cubic(np.minimum(_since_last(join), span)))
    return np.asarray(np.round(m / (1 + m / 2), 14))


def _multiple(settings: MultipleExtension, join: Join) -> Floats:
    assert join.upper is not None
    hazard = hazard_from_q(join.upper)
    multiple = settings.multiple or hazard_from_q(join.kept(1))[0] / hazard[join.age - 1]
    if not 0 < multiple < np.inf:
        raise OldestError(
            f"cannot find its multiple: the other table has no rate between 0 and 1 at {join.age - 1}",
            remedy="Give the `multiple`, or another `from_age`.",
        )
    return q_from_hazard(multiple * hazard)


EXTENSIONS: dict[str, Callable[[Any, Join], Any]] = {
    "own": lambda _, join: join.q,
    "constant": _constant,
    "steps": _steps,
    "growth": _growth,
    "coale_kisker": _coale_kisker,
    "law": extend_by_law,
    "spline": _spline,
    "curvature": _curvature,
    "plateau": _plateau,
    "cubic": _cubic,
    "constraint": _constraint,
    "table": lambda _, join: join.upper,
    "multiple": _multiple,
}
