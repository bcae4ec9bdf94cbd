"""Whittaker-Henderson in two dimensions with its smoothness chosen by REML, against PyPI's whsmooth."""

from functools import partial

import numpy as np
import xarray as xr
from whsmooth import WhittakerHenderson2D

from bench.measure import fastest, show
from oldest.graduation.formula import fit_law
from oldest.numerics.pspline import pspline, whittaker_poisson


def national(years: int) -> tuple[np.ndarray, np.ndarray]:
    """Made-up deaths and exposure at ages 80-100, of England and Wales's size, with year and cohort effects."""
    random = np.random.default_rng(0)
    age, year = np.arange(21)[:, None], np.arange(years)
    shocks = 0.02 * random.normal(size=years) + 0.01 * random.normal(size=years + 20)[year - age + 20]
    exposure = 1e5 * np.exp(-0.1 * age - 0.008 * age**2) * np.ones(years)
    rate = np.exp(-2.4 + 0.09 * age - 0.001 * age**2 + 0.15 * np.cos(year / 12) + shocks)
    return random.poisson(exposure * rate).astype(float), exposure


def by_sector(levels: int) -> xr.Dataset:
    """Made-up deaths at 60-99, with a level of mortality for each sector."""
    random, ages = np.random.default_rng(0), np.arange(60, 100)
    deaths = random.poisson(3000 * np.exp(-11 + random.normal(0, 0.1, (levels, 1)) + 0.1 * ages))
    cells = xr.Dataset({"deaths": (("sector", "age"), deaths)}, {"sector": range(levels), "age": ages})
    return cells.assign(exposure=xr.full_like(cells["deaths"], 3000))


def main() -> None:
    for law in ("gompertz", "makeham_perks"):
        fits = (partial(fit_law, by_sector(levels), law, vary={"sector": ["all"]}) for levels in (10, 100))
        few, many = fastest(*fits, rounds=3)
        show(f"{law}, 100 levels that share no parameter / 10 (10 is linear)", many / few, at_most=12)

    deaths, exposure = national(35)
    crude = np.log(deaths / exposure)
    poisson, normal, spline = fastest(
        lambda: whittaker_poisson(deaths, exposure),
        lambda: whittaker_poisson(deaths, exposure, normal=True),
        lambda: pspline(deaths, exposure),
    )
    show("Whittaker-Henderson by Poisson likelihood and REML, 21 x 35 (ms)", 1e3 * poisson)
    show("The same by least squares, as whsmooth fits it (ms)", 1e3 * normal)
    show("P-splines by Poisson likelihood and REML (ms)", 1e3 * spline)
    for criterion in ("reml", "gcv"):
        peer = WhittakerHenderson2D(lam=criterion)
        (theirs,) = fastest(lambda peer=peer: peer.fit(crude, weights=deaths), rounds=1)
        note = f"whsmooth {theirs:.1f} s"
        show(f"whsmooth with its {criterion.upper()} / our Poisson REML", theirs / poisson, at_least=50, note=note)

    short, long = national(70), national(700)
    times = fastest(lambda: whittaker_poisson(*short), lambda: whittaker_poisson(*long), rounds=3)
    show("Time for 700 years / time for 70 (10 is linear)", times[1] / times[0], at_most=15)


if __name__ == "__main__":
    main()
