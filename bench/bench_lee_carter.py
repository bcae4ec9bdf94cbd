"""The Poisson Lee-Carter fit against pystmomo's, and a thousand bootstrap refits through the workflow."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pystmomo
import xarray as xr

from bench.measure import ROOT, fastest, measure_workflow, show
from oldest.numerics.counts import log_likelihood
from oldest.projection.lee_carter_fit import fit_lee_carter
from oldest.simulation.lee_carter_population import simulate_history

SIZE = {"ages": [0, 100], "years": [1961, 2011]}
STMOMO = ROOT.parent / "shared" / "reference" / "r-packages"


def fit_against_pystmomo(experience: xr.Dataset, note: str) -> float:
    deaths, exposure = (
        experience[name].transpose("age", "year").to_numpy().astype(float) for name in ("deaths", "exposure")
    )

    def peer():
        # Left to itself it drops six corner cells, and so ends 78 short of the maximum for all of them.
        labels = {"ages": experience["age"].to_numpy(), "years": experience["year"].to_numpy()}
        return pystmomo.lc().fit(deaths, exposure, wxt=np.ones_like(deaths), **labels)

    ours, theirs = fastest(lambda: fit_lee_carter(experience), peer)
    times = f"{ours:.3f} s against {theirs:.3f} s; {note}"
    show("Poisson Lee-Carter, 101 ages x 51 years: pystmomo's time / ours", theirs / ours, at_least=1, note=times)
    height = float(fit_lee_carter(experience)["log_likelihood"])
    # From its fitted deaths, so that both are scored by one formula.
    show(
        "  log-likelihood above pystmomo's",
        height - log_likelihood(deaths, peer().fitted_deaths, np.zeros(1)),
        at_least=-0.02,
    )
    return height


def bootstrap() -> None:
    study = {"projections": {"bench": {"simulate": SIZE, "draws": 1000}}}
    with tempfile.TemporaryDirectory() as name:
        measure_workflow(Path(name), study, "results/projections/bench/model.nc")
        run = measure_workflow(Path(name), study, "results/projections/bench/scale.nc")
    note = "negative binomial, 101 x 51, with the scale and its exports"
    show("1,000 bootstrap refits of each sex on two cores: seconds", run.seconds, at_most=60, note=note)
    show("  largest job, MB", run.largest_mb, at_most=500)


if __name__ == "__main__":
    if STMOMO.exists():
        males = pd.read_csv(STMOMO / "ew_male.csv", index_col=["age", "year"]).to_xarray()
        reached = fit_against_pystmomo(males, "England and Wales")
        maximum = pd.read_csv(STMOMO / "lc_summary.csv", index_col="case")["loglik"]["0_100"]
        show("  log-likelihood short of StMoMo's", maximum - reached, at_most=0.02)
    else:
        fit_against_pystmomo(simulate_history(**SIZE).sel(sex="male"), "simulated")
    bootstrap()
