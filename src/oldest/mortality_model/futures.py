"""A fitted surface carried on: its best estimate, and equally likely errors of it, held as a few shapes by age."""

from dataclasses import dataclass

import numpy as np

from oldest.mortality_model.design import cohort_places
from oldest.mortality_model.long_range import SHOCKS
from oldest.mortality_model.paths import mirrored
from oldest.mortality_model.surface_fit import SurfaceFit
from oldest.mortality_model.terms import Term, products
from oldest.numerics.arrays import Floats

# Single cohorts stand out mostly through faults in exposure, and would leave streaks in any table projected.
_NOT_CARRIED = (*SHOCKS, "odd_cohort")


@dataclass(frozen=True)
class Shaped:
    """Log rates as `paths @ shapes`."""

    paths: Floats  # (sex, path, time, shape)
    shapes: Floats  # (shape, age)


@dataclass(frozen=True)
class Errors:
    """Time runs from the last year of data; for cohorts, from the oldest of that year."""

    base: Floats  # (sex, path, age), in that year
    period: Shaped
    cohort: Shaped
    shock: Shaped


def underlying(fit: SurfaceFit) -> Floats:
    """Log m without shocks by (sex, year, age), from the first year of data to the horizon."""
    total, places = fit.expected.copy(), cohort_places(fit.design.grid)
    for place, (name, term) in enumerate(fit.terms.items()):
        if name not in _NOT_CARRIED:
            own = fit.weights[None, fit.weights_of(name)]
            over_time = _over_time(term, term.course.seen, fit.design.products[place], own)[:, 0]
            total += (over_time[:, places] * term.by_age).sum(axis=-1) if term.by_cohort else over_time @ term.by_age.T
    return total


def draw_errors(fit: SurfaceFit, count: int, random: np.random.Generator) -> Errors:
    """Those of the weights, and what the future adds."""
    grid, even = fit.design.grid, count + count % 2
    last = grid.years - 1
    of_weights = (mirrored(random, even, len(fit.root)) @ fit.root)[:count]
    base = np.zeros((grid.sexes, count, len(grid.ages)))
    moving = {name: term for name, term in fit.terms.items() if np.ptp(term.course.seen, axis=0).any()}
    by_period = {name: term for name, term in moving.items() if not term.by_cohort and name not in SHOCKS}
    period, shock = (
        Shaped(np.zeros((grid.sexes, count, grid.horizon + 1, len(shapes)), "f4"), shapes)
        for shapes in (_spanning(list(by_period.values())), _spanning([fit.terms[name] for name in SHOCKS]))
    )
    cohorts = []
    for place, (name, term) in enumerate(fit.terms.items()):
        if name == "odd_cohort":
            continue
        seen = term.course.seen[last : None if name in moving else last + 1]
        paths = _over_time(term, seen.astype("f4"), fit.design.products[place], of_weights[:, fit.weights_of(name)])
        if (unseen := term.course.unseen[last:]).size:
            kept = products(term, unseen, None)
            fresh = np.sqrt(fit.sizes[name]) * mirrored(random, even, len(kept[0]))[:count]
            paths += _over_time(term, unseen.astype("f4"), kept, fresh)
        if term.by_cohort:
            base += (paths[:, :, len(grid.ages) - 1 :: -1] * term.by_age).sum(axis=-1)
            cohorts.append(Shaped(paths, term.by_age.T))
        elif name in SHOCKS:
            shock.paths[:, :, 1:] += paths[:, :, 1:] @ (shock.shapes @ term.by_age).T.astype("f4")
        else:
            base += paths[:, :, 0] @ term.by_age.T
            if name in moving:
                period.paths[...] += (paths - paths[:, :, :1]) @ (period.shapes @ term.by_age).T.astype("f4")
    cohort = Shaped(np.concatenate([c.paths for c in cohorts], axis=-1), np.vstack([c.shapes for c in cohorts]))
    return Errors(base, period, cohort, shock)


def _over_time(term: Term, course: Floats, kept: tuple[np.ndarray, ...], weights: Floats) -> Floats:
    """From weights by (path, pattern), the weight of each of the term's shapes by (sex, path, time, shape)."""
    j, i, k = kept
    full = np.zeros((term.by_sex.shape[1], len(weights), term.by_age.shape[1], course.shape[1]), course.dtype)
    full[i, :, k, j] = weights.T
    by_sex = np.tensordot(term.by_sex.astype(course.dtype), full, 1)
    return np.asarray(np.tensordot(by_sex, course, (-1, -1)).swapaxes(-1, -2))


def _spanning(terms: list[Term]) -> Floats:
    """Orthonormal rows that span the terms' shapes by age, and a level one, to a part in 300."""
    shapes = [np.ones((len(terms[0].by_age), 1)), *(term.by_age for term in terms)]
    columns, sizes, _ = np.linalg.svd(np.hstack([each / np.linalg.norm(each) for each in shapes]), full_matrices=False)
    return np.asarray(columns[:, sizes > 0.003].T)
