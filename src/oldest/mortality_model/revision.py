"""How one more year of deaths would revise a fit: one linear update, with the terms' sizes held as they are."""

import numpy as np

from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import Paths, impulse_variances, term_mean, underlying
from oldest.mortality_model.terms import Clock, terms
from oldest.numerics.arrays import Floats

COMPONENTS = 24  # of the surprise in a year's deaths. The rest are too rough by age to move a forecast


def revisions(fit: Fit, exposure: Floats, horizon: int) -> Paths:
    """The change in each term, for one standard deviation of each independent component of next year's surprise.

    `exposure` is next year's, by (sex, age). In the usual notation the change is Cov(term, y) Var(y)^(-1/2).
    """
    coming = slice(fit.grid.years, fit.grid.years + 1)
    expected = exposure * np.exp(underlying(fit, 1)[:, -1])
    scaled = np.diag(np.sqrt(expected / (1 + expected * fit.stray**2)).ravel())
    # In units of each cell's noise, the variance of y is that of the model's error plus 1.
    error = _covariance(fit, scaled, 1).cells(years=coming).reshape(scaled.shape) @ scaled
    sizes, shapes = (each[..., ::-1][..., :COMPONENTS] for each in np.linalg.eigh(error))
    return _covariance(fit, (shapes / np.sqrt(1 + sizes)).T @ scaled, horizon)


def _covariance(fit: Fit, sums: Floats, horizon: int) -> Paths:
    """Of each term, given the data so far, with each weighted sum of next year's log hazards."""
    grid, layout = fit.grid, fit.layout
    by_age = sums.reshape(len(sums), len(grid.sexes), -1)
    prior: dict[tuple[str, Clock], Floats] = {}
    with_data = np.zeros((len(sums), layout.size))
    for name, term in terms(grid, fit.constants, horizon).items():
        variances = impulse_variances(fit, name, term.course.shape[1])
        variances[: len(fit.variances(name))] = fit.variances(name)  # a fit follows none of the further turns
        in_time = (term.course * variances) @ term.course[grid.times(term.clock, 1)[-1]].T
        in_shape = (by_age[..., None] * layout.basis[term.clock]).swapaxes(1, 2).reshape(len(sums), len(grid.ages), -1)
        prior[name, term.clock] = own = in_time @ (in_shape @ fit.shapes[name] @ fit.shapes[name].T)
        with_data[:, layout.place[term.clock]] += own[:, : layout.shape[term.clock][0]].reshape(len(sums), -1)
    known = with_data @ fit.precision
    return Paths(fit, horizon, {key: each - term_mean(fit, key[0], horizon, known) for key, each in prior.items()})
