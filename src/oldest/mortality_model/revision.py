"""How one more year of deaths would revise a fit: one linear update, with the variance multipliers held fixed."""

import numpy as np

from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import Paths, impulse_variances, underlying
from oldest.mortality_model.terms import LARGE, Clock
from oldest.numerics.arrays import Floats

COMPONENTS = 24  # principal components of a year's forecast error; the others are too rough by age to move a forecast


def revisions(fit: Fit, exposure: Floats, horizon: int) -> Paths:
    """The change in each term, for one standard deviation of each independent component of next year's forecast error.

    `exposure` is next year's, by (sex, age). The change is Cov(term, y) Var(y)^-1 times the forecast error in y. The
    covariance and the variance are the fit's. The forecast error has the wider distribution that the intervals use,
    since the future may be less calm than the past.
    """
    expected, coming = exposure * np.exp(underlying(fit, 1)[:, -1]), slice(fit.grid.years, None)
    scaled = np.diag(np.sqrt(expected / (1 + expected * fit.overdispersion**2)).ravel())
    # In units of each cell's noise, the variance of y is that of the model's error plus 1.
    as_fitted, as_drawn = (
        _covariance(fit, scaled, 1, drawn=each).cells(years=coming).reshape(scaled.shape) @ scaled + np.eye(len(scaled))
        for each in (False, True)
    )
    sizes, shapes = (each[..., ::-1][..., :COMPONENTS] for each in np.linalg.eigh(as_drawn))
    return _covariance(fit, np.linalg.solve(as_fitted, shapes * np.sqrt(sizes)).T @ scaled, horizon, drawn=False)


def _covariance(fit: Fit, sums: Floats, horizon: int, *, drawn: bool) -> Paths:
    """The posterior covariance of each term with each weighted sum of next year's log hazards."""
    grid, layout = fit.grid, fit.layout
    by_age = sums.reshape(len(sums), len(grid.sexes), -1)
    prior: dict[tuple[str, Clock], Floats] = {}
    with_data = np.zeros((len(sums), layout.size))
    for name, term in fit.terms_to(horizon).items():
        past, count = fit.variances(name), term.course.shape[1]
        ahead = impulse_variances(fit, name, count)[len(past) :] if drawn or name in LARGE else past[-1]
        variances = np.append(past, np.broadcast_to(ahead, count - len(past)))
        in_time = (term.course * variances) @ term.course[grid.times(term.clock, 1)[-1]].T
        in_shape = (by_age[..., None] * layout.basis[term.clock]).swapaxes(1, 2).reshape(len(sums), len(grid.ages), -1)
        prior[name, term.clock] = own = in_time @ (in_shape @ fit.shapes[name] @ fit.shapes[name].T)
        with_data[:, layout.place[term.clock]] += own[:, : layout.shape[term.clock][0]].reshape(len(sums), -1)
    known = with_data @ fit.precision
    return Paths(fit, horizon, {key: each - fit.term_mean(key[0], horizon, known) for key, each in prior.items()})
