"""The specification in docs/methods/specification.md, written out plainly with dense covariances of cells by cells."""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit, logsumexp, softmax

from tests.mortality_model.specification import documented_constants

C = SimpleNamespace(**documented_constants("specification"))

# The usual pair (a, b) comes first, and the chances are those of the eight large pairs after it.
PAIRS = np.array([(0, 0)] + [(a, b) for a in (4, 16, 64, 256) for b in (a, a / 16)])
PAIR_CHANCES = np.repeat([0.35, 0.35, 0.2, 0.1], 2) / 2
TREND_SIZES = ("swings", "pace", "turn")
TREND_MODELS = np.array([(1, 0, 0), (0.02, 1, 0), (0.02, 1, 0.015)])
TREND_CHANCES = np.array([0.87, 0.10, 0.03])


def past(x, a):
    return 4 * np.logaddexp(0, (x - a) / 4)


def square(f):
    return np.outer(f, f)


def apart_by(v):
    return np.abs(v[:, None] - v)


def bell(v, width):
    return np.exp(-0.5 * (apart_by(v) / width) ** 2)


def running_sum(points, origin, step_covariance):
    """The covariance at points one apart of a sum of steps that is nil at the origin."""
    middles = np.arange(points.min(), points.max()) + 0.5
    sums = (middles < points[:, None]).astype(float) - (middles < origin)
    return sums @ step_covariance(middles) @ sums.T


def drift(times, origin, m):
    return running_sum(times, origin, lambda z: np.exp(-apart_by(z) / m) if m else np.eye(len(z)))


def swing(k, m):
    def z(gap):
        return (1 + np.abs(gap) / m) * np.exp(-np.abs(gap) / m)

    return z(apart_by(k)) - z(k)[:, None] - z(k) + 1


def turns(k):
    """The shape r of a turn, with a column for each year before T. Here and below, k is t - T."""
    u, k = np.arange(k.min(), 0), k[:, None]
    return np.maximum(np.minimum(k, 0) - u, 0) + 4 * (1 - np.exp(-np.maximum(k, 0) / 4)) + u


def slope_errors(z):
    rough = square(C.slope + (0.04 - C.slope) * expit((z - 104) / 1.5)) * np.exp(-apart_by(z) / 4)
    return rough + square(0.03 * expit((100 - z) / 3)) * bell(z, 20)


def improvement(x):
    return C.improvement * np.interp(x, [75, C.improving_to], [1, 0])


def expected(side, k, x, step):
    y = np.minimum(x, 102)
    g = (0.0004 + expit(0.12 * (y - 101))) * np.exp(side * np.interp(y, [65, 105], [0.6, 0.1]))
    rise = 0.02 * (np.minimum(x, 105.5) - y) + 0.5 * step * np.maximum(x - 105.5, 0)
    return np.log(-np.log(np.maximum(np.exp(-g) - rise, 0.05))) - k * improvement(x)


def covariances(side, k, age, x):
    """The covariances of the terms at size 1. Terms that have the same size and fate are added together."""
    held = x - past(x, 105)

    def fade(r):
        return square(np.exp(-r * (held + past(-x, -60) - 85)))

    # The part "both" is 1, so it is left out of the products.
    apart, men, each = square(side), square(side > 0), apart_by(side) == 0
    partly = 1 + 4 * C.own**2 * apart
    near, young, single, walk = bell(held, C.span), expit((47 - x) / 5), apart_by(k) == 0, drift(k, 0, 0)
    cohort, origin = k - age, -np.clip(85, age.min(), age.max())

    curve = partly * (1 + running_sum(x, min(x, key=lambda v: (abs(v - 95), v)), slope_errors))
    curve += square(0.5 * np.log1p(0.06 * np.maximum(x - 105.5, 0))) + each * square(young) * bell(x, 5)
    steady = square(k) * partly * C.steady**2 * fade(C.steady_fade) * near
    top = drift(k, 0, 20) * partly * square(0.004 * past(x, 100) / 5)
    common = drift(k, 0, C.common_years) * C.common**2 * fade(C.common_fade)
    trend = drift(k, 0, C.trend_years) * (partly * square(C.trend + 0.008 * young) * near + C.trend_level**2)
    gap = swing(k, C.gap_years) * apart * C.gap**2 * fade(0.035) * near
    born = drift(cohort, origin, C.cohort_years) * (partly * C.cohort**2 + men * C.men**2) * fade(C.cohort_fade)
    return SimpleNamespace(
        curve=curve,
        steady=steady + top,
        odd_age=(apart_by(x) == 0) * square(0.003 + np.interp(x, [1, 2, 3], [3, 0.7, 0])),
        pace=square(k) * (partly * 0.01**2 * bell(held, 25) + square(improvement(x))),
        swings=common + trend + gap + born,
        lasting=walk * C.lasting**2 * fade(C.lasting_fade),
        rough=walk * 0.002**2 * (apart + partly * near / 4),
        turn=turns(k) @ turns(k).T * 0.025**2,
        odd_cohort=(apart_by(cohort) == 0) * 0.003**2 * fade(C.cohort_fade),
        shock=single * C.shock**2 * ((1 + 0.04 * apart) * fade(-C.shock_rise) + partly * 0.01 * near),
        large=single * 0.02**2,
        shape=single * partly * (0.02 * C.large_shape) ** 2 * near,
    )


def within_a_parent(terms, side, x):
    held = x - past(x, 105)
    by_age = 0.08**2 + square(0.08 * np.exp(-0.05 * (np.maximum(held, 60) - 85))) + 0.05**2 * bell(held, 6)
    quarters = {name: getattr(terms, name) / 4 for name in ("shock", "odd_cohort")}
    return SimpleNamespace(**vars(terms) | quarters | {"ratio_by_age": (1 + 4 * 0.4**2 * square(side)) * by_age})


def moves_covariance(terms, sizes):
    sized = sum(sizes[name] * getattr(terms, name) for name in ("rough", *TREND_SIZES))
    return sizes.get("own_moves", 1) * (terms.steady + sized + sizes["shock"] * sizes["swings"] * terms.lasting)


def underlying_covariance(terms, sizes):
    curve = sizes["ratio_by_age"] * terms.ratio_by_age if "ratio_by_age" in sizes else terms.curve
    return curve + sizes["odd_age"] * terms.odd_age + moves_covariance(terms, sizes)


def whole_covariance(terms, sizes, ab):
    """The covariance of all the terms, where ab holds the a and b of each cell's year."""
    usual = sizes["odd_cohort"] * terms.odd_cohort + sizes["shock"] * terms.shock
    return underlying_covariance(terms, sizes) + usual + ab[:, :1] * terms.large + ab[:, 1:] * terms.shape


def cohort_evidence(deaths, h):
    """The gap, the information, G and the living cohorts' A, for hazards by sex, year and age."""
    n_sexes, n_years, n_ages = h.shape
    q, gap, information = -np.expm1(-h), np.zeros(h.shape), np.zeros(h.shape)
    g, alive = np.zeros((*h.shape, n_sexes, n_ages)), np.zeros((n_sexes, n_ages))
    for s in range(n_sexes):
        for cohort in range(1 - n_ages, n_years):
            years = np.arange(max(cohort, 0), min(cohort + n_ages, n_years))
            cells, last_age, living = (s, years, years - cohort), years[-1] - cohort, years[-1] == n_years - 1
            d = deaths[cells]
            a = d.sum() / np.expm1(h[cells].sum()) if living else deaths[s, years[-1] + 1, -1]
            lives = a + np.cumsum(d[::-1])[::-1]
            # The floor leaves a cohort without any deaths with next to no information.
            r = max(d.sum() + a, 1e-9) * np.exp(-np.cumsum(h[cells]))
            gap[cells] = (d - lives * q[cells]) / (r * h[cells])
            information[cells] = r * h[cells] ** 2 / q[cells]
            if living:
                g[(*cells, s, last_age)], alive[s, last_age] = q[cells] / (r * h[cells]), a
    return gap.ravel(), information.ravel(), g.reshape(h.size, -1), alive


def solve(v, g, y):
    """M, alpha, the mean of nu and the log likelihood, where y is the measures less the expected surface."""
    factor = cho_factor(v)
    inverse = cho_solve(factor, np.eye(len(y)))
    vg = inverse @ g
    to_nu = np.linalg.solve(g.T @ vg, vg.T)
    m = inverse - vg @ to_nu
    log_determinant = 2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(g.T @ vg)[1]
    return m, m @ y, to_nu @ y, -0.5 * (log_determinant + y @ m @ y)


def large_shocks(terms, year, ab, m, alpha):
    """Each year's chance of being large, and that chance times the means of ln(1 + a) and ln(1 + b)."""
    logs = np.zeros((len(ab), len(PAIRS)))
    for t in range(len(ab)):
        block, own = np.ix_(year == t, year == t), alpha[year == t]
        for j, (more_a, more_b) in enumerate(PAIRS - ab[t]):
            # The change touches only this year's cells, so the likelihood ratio needs only their block of M.
            change = more_a * terms.large[block] + more_b * terms.shape[block]
            core = np.eye(len(own)) + m[block] @ change
            logs[t, j] = 0.5 * (own @ change @ np.linalg.solve(core, own) - np.linalg.slogdet(core)[1])
    large = logs[:, 1:] + np.log(PAIR_CHANCES)
    seen = np.column_stack([logs[:, 0], logsumexp(large, axis=1)])
    moves = np.log([[0.98, 0.02], [0.35, 0.65]])
    forward, backward = seen + moves[0], np.zeros_like(seen)
    for t in range(1, len(ab)):
        forward[t] = seen[t] + logsumexp(forward[t - 1][:, None] + moves, axis=0)
        backward[-t - 1] = logsumexp(moves + seen[-t] + backward[-t], axis=1)
    chance = softmax(forward + backward, axis=1)[:, 1]
    return chance, chance[:, None] * (softmax(large, axis=1) @ np.log1p(PAIRS[1:]))


def error_sd(terms, sizes, k, v, m, alpha):
    """The standard deviation of the underlying level's error. After T it holds only where the swings have size 1."""
    data, fitted = k <= 0, underlying_covariance(terms, sizes)
    # There is at most one more turn, so the years compete with each other and with no turn at all.
    r = 0.025 * turns(k)
    precision, score = 1 + np.diag(r[data].T @ m @ r[data]), alpha @ r[data]
    log_odds = np.log([1] + [0.3] * (len(score) - 1)) + 0.5 * (score**2 / precision - np.log(precision))
    chance = softmax(np.append(log_odds, 0))[:-1]
    extra = (r * chance * ((score / precision) ** 2 + 1 / precision)) @ r.T
    # A lasting turn is a straight line from its year on.
    lines = 0.025 * np.maximum(k[:, None] - np.arange(k.max()), 0)
    extra += 0.005 * sizes["pace"] * (r @ r.T + lines @ lines.T)
    truth, measures, weights = fitted + extra, v + extra[np.ix_(data, data)], fitted[:, data] @ m
    return np.sqrt(np.diag(truth) + ((weights @ measures - 2 * truth[:, data]) * weights).sum(axis=1))


def fit(deaths, sexes, first_year, first_age, *, exposure=None, spread=None, named=(), find_shocks=True, horizon=0,
        step=0.02, parent=None):  # fmt: skip
    """Fit deaths by sex, year and age. Without exposure they are cohorts' deaths, and the last age is 115."""
    deaths, cohorts = np.asarray(deaths, float), exposure is None
    n_sexes, n_years, n_ages = shape = deaths[:, :, :-1].shape if cohorts else deaths.shape
    whole = (n_sexes, n_years + horizon, n_ages)
    sex, year, column = np.indices(whole).reshape(3, -1)
    side = np.array([{"female": -0.5, "male": 0.5}[name] for name in sexes])[sex]
    k, age = year - (n_years - 1), first_age + column
    x = age + (1 if cohorts else 0.5)
    all_mu, all_terms = expected(side, k, x, step), covariances(side, k, age, x)
    all_terms = within_a_parent(all_terms, side, x) if parent else all_terms

    def taken(sizes, passing=1):
        """From the parent, in all cells."""
        return (
            parent.by_age + np.sqrt(1 - sizes["own_moves"]) * parent.moves + passing * parent.passing
            if parent
            else 0 * k
        )

    # From here on the cells are those of the data.
    data = k <= 0
    mu, x, age, year = all_mu[data], x[data], age[data], year[data]
    terms = SimpleNamespace(**{name: term[np.ix_(data, data)] for name, term in vars(all_terms).items()})
    p = np.asarray(spread)[:, :, :-1].ravel() if cohorts and spread is not None else np.zeros(len(x))
    doubt2 = (0.02 * p) ** 2 + 0.5**2 * (age == 114) * cohorts
    shared = square(0.005 * p) + square(0.02 * p * (x - 101)) + square(0.002 * p * np.maximum(x - 104, 0) ** 2)
    years = first_year + np.arange(n_years)[:, None]
    known = 5 * np.isin(years, [2020, 2021, 2022]) + 1.5 * (years == 2023)

    def used(found):
        return np.where(np.isin(years, list(named)), 1000, np.maximum(found, known) * find_shocks)

    def one_pass(trial, sizes, ab, stray2):
        if cohorts:
            gap, information, g, alive = cohort_evidence(deaths, np.exp(trial).reshape(shape))
        else:
            information, g, alive = np.ravel(exposure) * np.exp(trial), np.zeros((len(x), 0)), None
            gap = deaths.ravel() / information - 1
        mean = mu + taken(sizes)[data]
        y, variance = trial + gap - mean, 1 / information + stray2 + doubt2
        prior = whole_covariance(terms, sizes, ab[year]) + shared
        v = prior + np.diag(variance)
        m, alpha, nu, _ = solve(v, g, y)
        trial = trial + np.clip(mean + prior @ alpha - trial, -1, 1)
        return trial, SimpleNamespace(y=y, g=g, v=v, m=m, alpha=alpha, nu=nu, alive=alive, i=information, own=variance)

    trial = mu
    if not cohorts:
        u = exposure * np.exp(mu).reshape(shape)
        u *= (deaths.sum(axis=1, keepdims=True) + 0.5) / (u.sum(axis=1, keepdims=True) + 0.5)
        trial = np.log(u * (deaths + 5) / ((u + 5) * exposure)).ravel()
    sizes = {"shock": 1, "rough": 1, "odd_age": 1, "odd_cohort": 1} | dict(
        zip(TREND_SIZES, TREND_MODELS[0], strict=True)
    )
    correlations = np.array([0.99, 0.95, 0.85, 0.6, 0])
    sizes |= {"ratio_by_age": 1, "own_moves": 1 - correlations.mean() ** 2} if parent else {}
    found = np.ones((n_years, 2))
    for overdispersion in (0.2, 0.06, 0.02, 0.006) if cohorts else (0.02, 0.006):
        trial, last = one_pass(trial, sizes, used(found), overdispersion**2)

    stray2, j = 0.006**2, bell(x, 5)
    for number in range(1, 7):
        chance, ell = large_shocks(terms, year, used(found), last.m, last.alpha)
        found = np.expm1(0.8 * ell + 0.2 * np.log1p(found))
        for name, firm in {"shock": 2, "rough": 4, "odd_age": 4, "odd_cohort": 4, "ratio_by_age": 4}.items():
            if name not in sizes:
                continue
            own = sizes.get("own_moves", 1)
            size, unit = sizes[name], getattr(terms, name) * (own if name == "rough" else 1)
            unit = unit + (own * sizes["swings"] * terms.lasting if name == "shock" else 0)
            sizes[name] = (size**2 * last.alpha @ unit @ last.alpha + firm) / (size * np.sum(last.m * unit) + firm)
        # What is left of a measure is its own variance times alpha.
        w, u = 1 / last.own, 10 / 0.03**4
        e = (last.alpha / w) ** 2 / max(np.mean(np.diag(last.m) / w), 0.2) - 1 / last.i - doubt2
        stray2 = (stray2 + np.clip((j @ (w**2 * e) + u * 0.006**2) / (j @ w**2 + u), 0.004**2, 1)) / 2
        if number == 3:
            logs = np.log(TREND_CHANCES)
            for i, trend_model in enumerate(TREND_MODELS):
                tried = sizes | dict(zip(TREND_SIZES, trend_model, strict=True))
                prior = whole_covariance(terms, tried, used(found)[year])
                logs[i] += solve(prior + shared + np.diag(last.own), last.g, last.y)[-1] * 0.75
            sizes |= dict(zip(TREND_SIZES, (softmax(logs) @ TREND_MODELS**0.25) ** 4, strict=True))
        if number == 3 and parent:
            logs = []
            for tried in (sizes | {"own_moves": 1 - each**2} for each in correlations):
                v = whole_covariance(terms, tried, used(found)[year]) + shared + np.diag(last.own)
                logs.append(solve(v, last.g, last.y + (taken(sizes) - taken(tried))[data])[-1])
            sizes["own_moves"] = 1 - (softmax(logs) @ correlations) ** 2
        trial, last = one_pass(trial, sizes, used(found), stray2)

    survivors = np.maximum(last.alive + last.nu.reshape(n_sexes, n_ages), 0) if cohorts else None
    if cohorts and step != 0.02:
        usual = fit(deaths, sexes, first_year, first_age, spread=spread, named=named, find_shocks=find_shocks)
        survivors = usual.survivors
    lasting, moves, every = (
        each[:, data] @ last.alpha
        for each in (
            underlying_covariance(all_terms, sizes),
            moves_covariance(all_terms, sizes),
            whole_covariance(all_terms, sizes, np.pad(used(found), ((0, horizon), (0, 0)))[k + n_years - 1]),
        )
    )
    return SimpleNamespace(
        by_age=lasting - moves,
        moves=moves,
        passing=every - lasting,
        underlying=(all_mu + taken(sizes, passing=0) + lasting).reshape(whole),
        underlying_sd=error_sd(all_terms, sizes, k, last.v, last.m, last.alpha).reshape(whole),
        survivors=survivors,
        shock_chance=np.where(np.isin(years[:, 0], list(named)), 1, chance * find_shocks),
        sizes={name: float(size) for name, size in sizes.items()},
    )


def table_q(underlying, first_age):
    """q by sex, birthday year and age 95 to 115. The last year of `underlying` has no birthdays of its own."""
    if first_age == 95:
        underlying, first_age = np.dstack([2 * underlying[:, :, 0] - underlying[:, :, 1], underlying]), 94
    level = underlying[:, :, 94 - first_age :]
    q = np.minimum(-np.expm1(-np.exp((level[:, :-1, :-1] + level[:, 1:, 1:]) / 2)), 0.95)
    ramp = 0.001 * np.arange(20)
    above = np.maximum.accumulate(q - ramp, axis=2)
    below = np.minimum.accumulate((q - ramp)[:, :, ::-1], axis=2)[:, :, ::-1]
    return np.dstack([(above + below) / 2 + ramp, np.ones(q.shape[:2])])
