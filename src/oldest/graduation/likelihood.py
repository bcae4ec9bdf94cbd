"""Maximum likelihood for a law, and the judgment of whether a maximum was really found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import betaln, gammaln, xlogy

from oldest.graduation.laws import VANISHING, Law
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.deviance import poisson_deviance

SOUND, BOUNDARY, FAILED = "sound", "boundary", "failed"

_NO_GAIN = 1e-6  # in log-likelihood
_NO_RATE = 1e-8


@dataclass(frozen=True)
class Design:
    """A law on some cells. Coefficient j adds `columns[:, j]` times itself to the law's parameter `owners[j]`."""

    law: Law
    ages: Floats
    columns: Floats
    owners: Ints
    shares: Floats | None = None  # (age within a band, cell): a cell's rate is the law's at those ages, so weighted

    def values(self, coefficients: Floats) -> Floats:
        """The law's parameters, by cell."""
        owned = self.owners == np.arange(len(self.law.parameters))[:, None]
        return np.asarray((owned * coefficients) @ self.columns.T)

    def rate(self, coefficients: Floats) -> Floats:
        return np.asarray(self.rate_from(self.values(coefficients)))

    def rate_from(self, values: Any) -> Any:
        if self.shares is None:
            return self.law.rate(values, self.ages)
        return sum(share * self.law.rate(values, self.ages + step) for step, share in enumerate(self.shares))

    def slopes(self, coefficients: Floats) -> Floats:
        """The derivative of each cell's rate in each coefficient. A complex step gives it exactly."""
        values = self.values(coefficients)
        stepped = values[:, None, :] + 1e-30j * np.eye(len(values))[:, :, None]
        return np.asarray(self.rate_from(stepped).imag[self.owners].T * 1e30 * self.columns)


@dataclass(frozen=True)
class Deaths:
    """Negative binomial with variance f + f^2 / `size`, or Poisson where that is infinite."""

    actual: Floats
    exposure: Floats
    size: float = np.inf

    def variance(self, expected: Floats) -> Floats:
        return expected + expected**2 / self.size

    def log_likelihood(self, expected: Floats) -> float:
        d, size = self.actual, self.size
        if np.isinf(size):
            return float((xlogy(d, expected) - expected - gammaln(d + 1)).sum())
        ways = -np.log(d + size) - betaln(d + 1, size)
        return float((ways + xlogy(d, expected / (expected + size)) - size * np.log1p(expected / size)).sum())

    def residuals(self, expected: Floats) -> Floats:
        """Deviance residuals."""
        deviance = poisson_deviance(self.actual, expected)
        if np.isfinite(self.size):
            gap = self.actual - expected
            deviance = deviance - 2 * ((self.actual + self.size) * np.log1p(gap / (expected + self.size)) - gap)
        return np.asarray(np.sign(self.actual - expected) * np.sqrt(np.maximum(deviance, 0)))


@dataclass(frozen=True)
class Maximum:
    coefficients: Floats
    covariance: Floats  # NaN unless the status is SOUND
    deaths: Deaths
    status: str
    reason: str = ""


def maximise(
    design: Design, deaths: Deaths, start: Floats | None = None, *, negative_binomial: bool = False
) -> Maximum:
    """Find the best maximum from several starts. An overflow during a search only shortens its step."""
    with np.errstate(all="ignore"):
        found = _best(design, deaths, _starts(design, deaths) if start is None else [start])
        return _with_overdispersion(design, found) if negative_binomial and found.status != FAILED else found


def _best(design: Design, deaths: Deaths, starts: list[Floats]) -> Maximum:
    by_parameter = [design.columns[:, design.owners == owner] for owner in range(len(design.law.parameters))]
    if by_parameter[0].shape[1] > 1 and all(np.array_equal(each, by_parameter[0]) for each in by_parameter):
        marks = np.packbits(by_parameter[0] > 0, axis=1)
        _, first, group = np.unique(marks, axis=0, return_index=True, return_inverse=True)
        groups = by_parameter[0][first]
        if np.linalg.matrix_rank(groups) == len(groups) == groups.shape[1]:
            return _group_by_group(design, deaths, starts, groups, group.ravel())
    ends = [_descend(design, deaths, each) for each in starts]
    best = min(ends, key=lambda each: np.nan_to_num((_residuals(each, design, deaths) ** 2).sum(), nan=np.inf))
    return _judge(design, deaths, best)


def _group_by_group(design: Design, deaths: Deaths, starts: list[Floats], groups: Floats, group: Ints) -> Maximum:
    """Groups that share no parameter are fitted alone, so that the time is in proportion to their number."""
    count = len(design.law.parameters)
    # From the coefficients to each group's own parameters, by (group, parameter, coefficient).
    to_own = np.zeros((len(groups), count, len(design.owners)))
    for owner in range(count):
        to_own[:, owner, design.owners == owner] = groups
    found = []
    for place, own in enumerate(to_own):
        cells = group == place
        shares = None if design.shares is None else design.shares[:, cells]
        alone = Design(design.law, design.ages[cells], np.ones((cells.sum(), count)), np.arange(count), shares)
        died = replace(deaths, actual=deaths.actual[cells], exposure=deaths.exposure[cells])
        found.append(_best(alone, died, [own @ start for start in starts]))
    back = np.linalg.inv(np.vstack(list(to_own)))
    worst = min(found, key=lambda each: (BOUNDARY, FAILED, SOUND).index(each.status))
    covariance = back @ block_diag(*(each.covariance for each in found)) @ back.T
    coefficients = back @ np.concatenate([each.coefficients for each in found])
    return Maximum(coefficients, covariance, deaths, worst.status, worst.reason)


def _starts(design: Design, deaths: Deaths) -> list[Floats]:
    ages, where = np.unique(design.ages, return_inverse=True)
    died, exposed = np.bincount(where, deaths.actual), np.bincount(where, deaths.exposure)
    some = died > 0
    beta = np.polyfit(ages[some], np.log(died / exposed)[some], 1, w=np.sqrt(died[some]))[0] if some.sum() > 1 else 0.1
    beta = float(np.clip(beta, 0.02, 0.2))
    alpha = float(np.log(died.sum() / (exposed @ np.exp(beta * ages))))
    others = np.zeros(len(design.owners) - len(design.law.parameters))
    return [np.concatenate([start, others]) for start in design.law.starts(alpha, beta, ages)]


def _residuals(coefficients: Floats, design: Design, deaths: Deaths) -> Floats:
    rate = design.rate(coefficients)
    return deaths.residuals(deaths.exposure * np.where(rate > 0, rate, np.nan))


def _descend(design: Design, deaths: Deaths, start: Floats) -> Floats:
    """The deviance is a sum of squared residuals, so a least-squares search maximises the likelihood."""

    def jacobian(coefficients: Floats, *_: Any) -> Floats:
        expected = deaths.exposure * design.rate(coefficients)
        residuals, variance = deaths.residuals(expected), deaths.variance(expected)
        slope = np.where(np.abs(residuals) > 1e-3, (expected - deaths.actual) / variance / residuals, -(variance**-0.5))
        return np.nan_to_num((slope * deaths.exposure)[:, None] * design.slopes(coefficients), posinf=0, neginf=0)

    if not np.isfinite(_residuals(start, design, deaths)).all():
        return start
    limits = {"ftol": 1e-13, "xtol": 1e-13, "gtol": None, "max_nfev": 300}
    return np.asarray(least_squares(_residuals, start, jacobian, x_scale="jac", args=(design, deaths), **limits).x)


def _judge(design: Design, deaths: Deaths, coefficients: Floats) -> Maximum:
    def unsound(status: str, reason: str) -> Maximum:
        return Maximum(coefficients, np.full((len(coefficients),) * 2, np.nan), deaths, status, reason)

    if not np.isfinite(_residuals(coefficients, design, deaths)).all():
        return unsound(FAILED, "no parameters were found that give a positive rate at every age")
    if reason := _boundary(design, deaths, coefficients):
        return unsound(BOUNDARY, reason)
    # At a true maximum Newton's steps die away at once. Along a ridge to infinity they do not.
    polished = coefficients
    for _ in range(8):
        covariance = _covariance(design, deaths, polished)
        if covariance is None:
            return unsound(FAILED, "the data do not determine all its parameters")
        step = covariance @ _score(design, deaths, polished)
        polished = polished + step
        if not np.isfinite(_residuals(polished, design, deaths)).all():
            break
        if (np.abs(step) < 1e-6 * np.minimum(np.sqrt(np.diag(covariance)), 1 + np.abs(polished))).all():
            return Maximum(polished, covariance, deaths, SOUND)
    return unsound(FAILED, "the search for a maximum did not converge")


def _boundary(design: Design, deaths: Deaths, coefficients: Floats) -> str:
    values, rate = design.values(coefficients), design.rate(coefficients)
    if rate.min() < _NO_RATE:
        return f"its rate runs to zero at age {design.ages[rate.argmin()]:.0f}"
    best = deaths.log_likelihood(deaths.exposure * rate)
    for index, name in enumerate(design.law.parameters):
        if name in VANISHING:
            for level in np.unique(values[index]):  # one for each group, where it varies
                without = values.copy()
                without[index, values[index] == level] = -np.inf
                if deaths.log_likelihood(deaths.exposure * design.rate_from(without)) > best - _NO_GAIN:
                    return f"{name} runs to minus infinity, so the data give no evidence for {VANISHING[name]}"
    return ""


def _score(design: Design, deaths: Deaths, coefficients: Floats) -> Floats:
    expected = deaths.exposure * design.rate(coefficients)
    weighted_residual = deaths.exposure * (deaths.actual - expected) / deaths.variance(expected)
    return np.asarray(weighted_residual @ design.slopes(coefficients))


def _covariance(design: Design, deaths: Deaths, coefficients: Floats) -> Floats | None:
    """The inverse of the observed information, differenced along axes on which the expected information is 1."""
    spread = np.sqrt(deaths.variance(deaths.exposure * design.rate(coefficients)))
    slopes = (deaths.exposure / spread)[:, None] * design.slopes(coefficients)
    lengths = np.linalg.norm(slopes, axis=0)
    if not (np.isfinite(lengths).all() and lengths.all()):
        return None
    _, sizes, turns = np.linalg.svd(slopes / lengths, full_matrices=False)
    if len(sizes) < len(coefficients) or sizes[-1] < 1e-7 * sizes[0]:
        return None
    axes, step = turns / sizes[:, None] / lengths, 1e-5
    falls = [_score(design, deaths, coefficients - h) - _score(design, deaths, coefficients + h) for h in step * axes]
    information = np.array(falls) @ axes.T / (2 * step)
    information = (information + information.T) / 2
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-6:
        return None
    return np.asarray(axes.T @ np.linalg.solve(information, axes))


def _with_overdispersion(design: Design, poisson: Maximum) -> Maximum:
    """Fit the size and the law in turn, which settles quickly because their estimates are all but uncorrelated."""
    deaths, coefficients = poisson.deaths, poisson.coefficients

    def loss(log_size: float, expected: Floats) -> float:
        return -replace(deaths, size=np.exp(log_size)).log_likelihood(expected)

    for _ in range(50):
        expected = deaths.exposure * design.rate(coefficients)
        best = minimize_scalar(loss, bounds=(-5, 16), args=(expected,), method="bounded", options={"xatol": 1e-7})
        if -best.fun < poisson.deaths.log_likelihood(expected) + _NO_GAIN:
            reason = (
                poisson.reason or "the deaths are not overdispersed, so the negative binomial reduces to the Poisson"
            )
            return replace(poisson, covariance=poisson.covariance * np.nan, status=BOUNDARY, reason=reason)
        settled = loss(np.log(deaths.size), expected) - best.fun < 1e-10
        deaths = replace(deaths, size=float(np.exp(best.x)))
        found = _best(design, deaths, [coefficients])
        coefficients = found.coefficients
        if settled:
            return _allowing_for_size(design, found)
    return Maximum(coefficients, poisson.covariance * np.nan, deaths, FAILED, "the dispersion did not converge")


def _allowing_for_size(design: Design, found: Maximum) -> Maximum:
    """Widen the covariance, since the size too was estimated. Derivatives are by differences in its log."""
    step, expected = 0.01, found.deaths.exposure * design.rate(found.coefficients)
    below, above = (replace(found.deaths, size=found.deaths.size * np.exp(h)) for h in (-step, step))
    cross = (_score(design, above, found.coefficients) - _score(design, below, found.coefficients)) / (2 * step)
    own = -np.diff([each.log_likelihood(expected) for each in (below, found.deaths, above)], 2)[0] / step**2
    carried = found.covariance @ cross
    if found.status == SOUND and not own > cross @ carried:
        reason = "the data do not determine the dispersion"
        return replace(found, covariance=found.covariance * np.nan, status=BOUNDARY, reason=reason)
    return replace(found, covariance=found.covariance + np.outer(carried, carried) / (own - cross @ carried))
