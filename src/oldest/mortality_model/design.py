"""The terms' patterns on a whole surface of cells, without ever forming them all.

A term over calendar years is a product of a pattern by age and one by sex and year, so sums over its cells can be taken
over age first. That makes a fit to 7,000 cells some twenty times as quick as plain least squares.
"""

from collections.abc import Sequence

import numpy as np

from oldest.mortality_model.terms import Grid, Term, products
from oldest.numerics.arrays import Floats, Ints


class Design:
    """The matrix X of patterns over the cells (sex, year, age) of the data.

    `others` are further patterns, as (sex, year, age, pattern). They come last, and belong to term -1.
    """

    def __init__(self, grid: Grid, terms: Sequence[Term], others: Floats | None = None) -> None:
        self.grid, self.terms = grid, terms
        self.products = [products(term, term.course.seen, grid.years) for term in terms]
        order = sorted(range(len(terms)), key=lambda place: terms[place].by_cohort)
        shapes: list[Floats] = []
        over, shape_of, full = [], [], []
        for place in order:
            term, (j, i, k) = terms[place], self.products[place]
            in_time = term.by_sex[:, None, i] * term.course.seen[:, j]
            if term.by_cohort:
                full.append(in_time[:, cohort_places(grid)[: grid.years]] * term.by_age[:, k])
            else:
                shape_of.append(k + sum(each.shape[1] for each in shapes))
                shapes.append(term.by_age)
                over.append(in_time[:, : grid.years].reshape(grid.sexes * grid.years, -1))
        self._shapes, self._over, self._shape_of = np.hstack(shapes), np.hstack(over), np.concatenate(shape_of)
        cells = (grid.sexes, grid.years, len(grid.ages))
        others = np.zeros((*cells, 0)) if others is None else others
        self._full = np.concatenate([*full, others], axis=-1).reshape(len(self._over), cells[-1], -1)
        self._cells, self._split = cells, len(self._shape_of)
        self.term: Ints = np.concatenate(
            [*(np.full(len(self.products[place][0]), place) for place in order), np.full(others.shape[-1], -1)]
        )

    def times(self, weights: Floats) -> Floats:
        """X w, by cell."""
        by_period = (self._over * weights[: self._split]) @ self._shapes[:, self._shape_of].T
        return np.asarray(by_period + self._full @ weights[self._split :]).reshape(self._cells)

    def project(self, values: Floats) -> Floats:
        """X' y, for y by cell."""
        rows = values.reshape(len(self._over), -1)
        by_period = (self._over * (rows @ self._shapes)[:, self._shape_of]).sum(axis=0)
        return np.concatenate([by_period, np.tensordot(rows, self._full, 2)])

    def normal(self, weight: Floats) -> Floats:
        """X' W X, for the diagonal of W by cell."""
        rows, split = weight.reshape(len(self._over), -1), self._split
        weighted = self._shapes.T * rows[:, None]
        with_shapes, with_full = weighted @ self._shapes, weighted @ self._full
        normal = np.empty((len(self.term), len(self.term)))
        for shape in range(self._shapes.shape[1]):
            own = np.flatnonzero(self._shape_of == shape)
            over = self._over[:, own].T
            normal[own, :split] = over @ (self._over * with_shapes[:, shape].take(self._shape_of, axis=1))
            normal[own, split:] = over @ with_full[:, shape]
        normal[split:, :split] = normal[:split, split:].T
        rooted = (self._full * np.sqrt(rows)[..., None]).reshape(rows.size, -1)
        normal[split:, split:] = rooted.T @ rooted
        return normal


def cohort_places(grid: Grid) -> Ints:
    """Each cell's cohort by (year, age), counted from the oldest."""
    return np.asarray(np.arange(grid.years + grid.horizon)[:, None] + np.arange(len(grid.ages))[::-1])
