"""Two well-known models as yardsticks, each for one sex: Cairns, Blake and Dowd's, and the CMI's APCI.

Both take deaths and central exposure by (year, age), and give the best estimate of m and draws of it.
"""

import numpy as np
from scipy import sparse

DRAWS = 500


def cbd(deaths, exposure, ages, horizon, random):
    """logit q = k1(t) + k2(t) (x - mean), with the two indexes a random walk with drift, whose error is drawn too."""
    design, lives = np.column_stack([np.ones(len(ages)), ages - ages.mean()]), exposure + deaths / 2
    crude = np.log((deaths + 0.5) / (lives - deaths + 0.5))
    k = np.linalg.lstsq(design, crude.T, rcond=None)[0].T
    for _ in range(10):
        q = 1 / (1 + np.exp(-k @ design.T))
        information = np.einsum("ta,ai,aj->tij", lives * q * (1 - q), design, design)
        k += np.linalg.solve(information, ((deaths - lives * q) @ design)[..., None])[..., 0]
    steps = np.diff(k, axis=0)
    noise = random.multivariate_normal([0, 0], np.cov(steps.T), (DRAWS, horizon + 1))
    errors = noise[:, 1:] + noise[:, :1] / np.sqrt(len(steps))

    def rates(changes):
        q = 1 / (1 + np.exp(-(k[-1] + np.cumsum(changes, axis=-2)) @ design.T))
        return q / (1 - q / 2)

    return rates(np.tile(steps.mean(axis=0), (horizon, 1))), rates(steps.mean(axis=0) + errors)


def apci(deaths, exposure, ages, horizon, random):
    """ln m = a(x) + b(x) (t - mean) + k(t) + g(t - x), smoothed by penalties on differences.

    The CMI projects it to a long-term rate that the user chooses. Here it runs on as a stochastic model: b stays,
    k is a random walk, and the steps of g are a first-order autoregression.
    """
    (years, count), cohorts = deaths.shape, sum(deaths.shape) - 1
    t, x = np.indices(deaths.shape).reshape(2, -1)
    time = np.arange(years + horizon) - (years - 1) / 2

    def columns(place, size, values=1.0):
        return sparse.csr_array((values * np.ones(len(t)), (np.arange(len(t)), place)), shape=(len(t), size))

    design = sparse.hstack(
        [columns(x, count), columns(x, count, time[t]), columns(t, years), columns(t - x + count - 1, cohorts)]
    ).tocsr()

    def penalty(size, order, weight, powers):
        """With no polynomial of under `powers` terms, which other parts of the model can take."""
        rough = np.diff(np.eye(size), order, axis=0)
        pinned = np.vander(np.linspace(-1, 1, size), powers)
        return weight * rough.T @ rough + 1e8 * pinned @ pinned.T

    sizes = [(count, 3, 1e4, 0), (count, 3, 1e9, 0), (years, 2, 0, 2), (cohorts, 3, 1e7, 3)]
    penalties = sparse.block_diag([penalty(*each) for each in sizes]).toarray()
    died, log_m = deaths.ravel(), np.log((deaths + 0.5) / exposure).ravel()
    for _ in range(8):
        mean = exposure.ravel() * np.exp(log_m)
        normal = (design.T @ (design * mean[:, None])).toarray() + penalties
        fitted = np.linalg.solve(normal, design.T @ (mean * log_m + died - mean))
        log_m = design @ fitted
    a, b, k, g = np.split(fitted, np.cumsum([count, count, years]))
    steps = np.diff(g)
    memory = np.clip(steps[1:] @ steps[:-1] / (steps[:-1] @ steps[:-1]), 0, 0.95)
    sizes = np.diff(k).std(), (steps[1:] - memory * steps[:-1]).std()

    def rates(noise):
        walk = k[-1] + sizes[0] * np.cumsum(noise[0, :, 1:] + noise[0, :, :1] / np.sqrt(years - 1), axis=1)
        effect, step = np.pad(np.tile(g, (noise.shape[1], 1)), ((0, 0), (0, horizon))), steps[-1]
        for ahead in range(horizon):
            step = memory * step + sizes[1] * noise[1, :, ahead]
            effect[:, cohorts + ahead] = effect[:, cohorts + ahead - 1] + step
        born = np.arange(years, years + horizon)[:, None] - np.arange(count) + count - 1
        return np.exp(a + b * time[years:, None] + walk[..., None] + effect[:, born])

    return rates(np.zeros((2, 1, horizon + 1)))[0], rates(random.standard_normal((2, DRAWS, horizon + 1)))
