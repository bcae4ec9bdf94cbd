"""The fixed-smoothness graduation and one scenario, against LAPACK, a peer and dense algebra."""

from functools import partial

import numpy as np
from scipy.linalg.lapack import dpbsv
from whsmooth import WhittakerHenderson2D

import oldest
from bench.measure import fastest, show
from oldest.exposure.howard import iterate
from oldest.exposure.rebuild import extinct_cells, from_age
from oldest.numerics.seeds import generator
from oldest.numerics.whittaker import penalty_band
from oldest.settings.tables.exposure import HowardSettings
from oldest.validation.scenarios import run_scenario, simulate_case
from tests.dense import dense_whittaker

ORDER, SMOOTHNESS = (2, 3), (1000.0, 1000.0)


def grid(years: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    return random.normal(-1, 0.1, (years, 21)), random.uniform(0.5, 1.5, (years, 21))


def graduation() -> None:
    values, weights = grid(35)
    band, target = penalty_band(values.shape, ORDER, SMOOTHNESS), (weights * values).ravel()
    band[0] += weights.ravel()
    ours, bare = fastest(
        lambda: oldest.whittaker(values, weights, ORDER, SMOOTHNESS), lambda: dpbsv(band, target, lower=1), calls=200
    )
    show(
        "Whittaker-Henderson 21 x 35 / bare LAPACK banded solve", ours / bare, at_most=1.5, note=f"{1e3 * ours:.2f} ms"
    )
    peer = WhittakerHenderson2D(lam=SMOOTHNESS, order=ORDER)
    theirs, ours = fastest(
        lambda: peer.fit(values, weights=weights), lambda: oldest.whittaker(values, weights, ORDER, SMOOTHNESS), calls=5
    )
    show("whsmooth / ours, at fixed smoothness", theirs / ours, at_least=50, note=f"whsmooth {1e3 * theirs:.0f} ms")
    short, long = (partial(oldest.whittaker, *grid(years), ORDER, SMOOTHNESS) for years in (70, 700))
    short_time, long_time = fastest(short, long, calls=20)
    show("Time for 700 years / time for 70 (10 is linear)", long_time / short_time, at_most=15)


def scenario() -> None:
    def seeded() -> np.random.Generator:
        return generator(1, "bench")

    cohorts = oldest.assemble_cohorts(simulate_case("canada", "flat", seeded())[2])
    arguments = from_age(cohorts, "deaths")[0], extinct_cells(cohorts)[0], HowardSettings()
    whole, banded, dense = fastest(
        lambda: run_scenario("canada", "flat", "howard", seeded()),
        lambda: iterate(*arguments),
        lambda: iterate(*arguments, dense_whittaker),
    )
    show(
        "Howard's iteration on a dense solve / on ours", dense / banded, at_least=10, note=f"ours {1e3 * banded:.1f} ms"
    )
    show("The same dense iteration / our whole scenario", dense / whole, at_least=10, note=f"ours {1e3 * whole:.1f} ms")


if __name__ == "__main__":
    graduation()
    scenario()
