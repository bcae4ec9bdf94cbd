"""The unknowns that the solver works with.

A clock is an axis of time: calendar year, year of birth, or none. All the terms on one clock lie in the span of the
same few shapes by age. So the unknowns are each sex's weights on those shapes at each time, however many terms there
are.
"""

import numpy as np
from scipy import sparse

from oldest.mortality_model.terms import CLOCKS, Clock, Grid, Term
from oldest.numerics.arrays import Floats

_SMALLEST_SHAPE = 0.01  # relative to the norm of a whole term


class Layout:
    """The unknowns of each clock by (time, sex and shape), and then the weights of the data's shared `errors`."""

    def __init__(self, grid: Grid, terms: dict[str, Term], errors: Floats) -> None:
        self.grid, sexes = grid, len(grid.sexes)
        self.basis = {clock: _basis([each for each in terms.values() if each.clock == clock]) for clock in CLOCKS}
        self.shape = {clock: (int(grid.times(clock).max()) + 1, sexes * self.basis[clock].shape[1]) for clock in CLOCKS}
        parts = [self._design(clock) for clock in CLOCKS]
        ends = np.cumsum([0, *(part.shape[1] for part in parts)])
        self.place = {clock: slice(*ends[place : place + 2]) for place, clock in enumerate(CLOCKS)}
        shared = sparse.csr_array(errors.reshape(parts[0].shape[0], errors.shape[-1]))
        self.design = sparse.hstack([*parts, shared], format="csr")  # maps the unknowns to the cells
        self.design.eliminate_zeros()
        self.size = int(self.design.shape[1])
        self.errors = np.arange(ends[-1], self.size)

    def shapes(self, term: Term) -> Floats:
        """The term's shapes, in the unknowns of one time."""
        return np.asarray(self.basis[term.clock].T @ term.shapes).reshape(-1, term.shapes.shape[-1])

    def part(self, values: Floats, clock: Clock) -> Floats:
        """Select one clock's unknowns, from (..., unknown) to (..., time, sex and shape)."""
        return values[..., self.place[clock]].reshape(*values.shape[:-1], *self.shape[clock])

    def block(self, matrix: Floats, clock: Clock) -> Floats:
        """Select one clock's block, from (unknown, unknown) to (time, time, sex and shape, sex and shape)."""
        own = self.place[clock]
        return np.ascontiguousarray(matrix[own, own].reshape(self.shape[clock] * 2).swapaxes(1, 2))

    def cells(self, weights: Floats, clock: Clock, horizon: int, years: slice, ages: slice) -> Floats:
        """Expand weights by (..., time, sex and shape) into cells by (..., sex, year, age)."""
        basis, times = self.basis[clock][ages], self.grid.times(clock, horizon)[years, ages]
        by_sex = weights.reshape(*weights.shape[:-1], len(self.grid.sexes), -1).swapaxes(-2, -3)
        if clock == "cohort":
            return np.asarray((by_sex[..., times, :] * basis).sum(axis=-1))
        return np.asarray(by_sex[..., times[:, 0], :] @ basis.T)

    def _design(self, clock: Clock) -> sparse.csr_array:
        basis, sexes = self.basis[clock], np.arange(len(self.grid.sexes))[:, None, None]
        count = basis.shape[1]
        columns = ((self.grid.times(clock) * len(sexes) + sexes) * count)[..., None] + np.arange(count)
        values, rows = np.broadcast_to(basis, columns.shape).ravel(), np.arange(0, columns.size + 1, count)
        return sparse.csr_array((values, columns.ravel(), rows), (len(rows) - 1, int(np.prod(self.shape[clock]))))


def _basis(terms: list[Term]) -> Floats:
    """Orthonormal columns by age that span the terms' shapes."""
    if terms[0].clock == "none":
        return np.eye(terms[0].shapes.shape[1])
    shapes = np.hstack([np.hstack(list(term.shapes)) / np.linalg.norm(term.shapes) for term in terms])
    columns, sizes, _ = np.linalg.svd(shapes, full_matrices=False)
    return np.asarray(columns[:, sizes > _SMALLEST_SHAPE])
