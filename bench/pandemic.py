"""Tables made in a pandemic: against Denmark's and Sweden's registers, and against simulated truths.

python -m bench.pandemic FOLDER DNK.Deaths_lexis.txt     # FOLDER also holds DNKpop.txt and SWEpop.txt
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import oldest
from bench.national import OURS, percent, triangles
from oldest.backtesting.later_deaths import Outcome, by_band, intervals_held
from oldest.exposure.rebuild import rebuild_exposure
from oldest.numerics.life_table import project
from oldest.simulation import cases
from oldest.simulation.pandemic import simulate_pandemic
from oldest.validation.scenarios import simulate_case

LAST = 2023


def by_register(deaths, register):
    """Deaths and exposure from the register's last count, less each cohort's later deaths."""
    counts = register["population"].sel(year=slice(None, LAST)).dropna("year", how="all").isel(year=-1)
    counted, cohorts = int(counts["year"]), oldest.assemble_cohorts(deaths, (1970, LAST)).sel(age=slice(95, None))
    cells = deaths["deaths"].sel(year=slice(counted, LAST))
    born = cells["year"] - cells["age"] - xr.DataArray([0, 1], dims="triangle")
    before_last_birthday = (cells["year"] < LAST) | (cells["triangle"] == "upper")
    survivors = [
        counts.reindex(age=[counted - 1 - year]).fillna(0).to_numpy()[:, 0]
        - cells.where((born == year) & before_last_birthday).sum(["year", "age", "triangle"]).to_numpy()
        for year in LAST - 1 - cohorts["age"].to_numpy()
    ]
    survivors = np.maximum(np.transpose(survivors), 0)
    lives = rebuild_exposure(cohorts["deaths"].to_numpy(), survivors)
    return cohorts.assign(exposure=cohorts["deaths"].copy(data=lives)), counted


def registers():
    for code, deaths in (("DNK", triangles(sys.argv[2])), ("SWE", triangles("SWE"))):
        truth, counted = by_register(deaths, oldest.read_population(Path(sys.argv[1]) / f"{code}pop.txt"))
        rows = {}
        for cut in range(2020, LAST + 1):
            cohorts = oldest.assemble_cohorts(deaths, (1970, cut))
            survivors = (truth["exposure"] - truth["deaths"]).sel(year=cut - 1).sum("age").to_numpy()
            # At the last cut no birthdays are left, and the latest stand in.
            after = Outcome.after(min(cut, LAST - 1), truth)
            years = after.lives.shape[1]
            for label, method in (("howard", "howard"), ("model", OURS)):
                exposure = oldest.infer_exposure(cohorts, method)
                table = oldest.build_table(exposure, table_method=label)
                q = project(table["q"], table["improvement"], np.arange(years))
                q = table["forecast"].to_numpy()[:, :years] if label == "model" else q
                found = {
                    "survivors": exposure["survivors"].sum("age").to_numpy() / survivors - 1,
                    "deaths": by_band(after.lives * q)[0] / by_band(after.deaths)[0] - 1,
                }
                if label == "model":
                    found["rates held"] = np.nanmean(intervals_held(table.drop_vars("forecast_draws"), after), axis=0)
                for what, values in found.items():
                    for sex, value in zip("FM", values, strict=True):
                        rows.setdefault((what, label), {})[f"{cut} {sex}"] = value
        frame = pd.DataFrame(rows).T.sort_index()
        percent(f"{code}, against its register of {counted}", frame.assign(mean_size=frame.abs().mean(axis=1)))


def simulated(scenarios=40):
    rows = {}
    for name, excess in {"in the last year": [0.15], "in the last two": [0.16, 0.08], "over": [0.16, 0.08, 0]}.items():
        errors = {"howard": [], "model": []}
        for seed in range(scenarios):
            deaths, underlying = simulate_pandemic(excess, np.random.default_rng(seed))
            cohorts = oldest.assemble_cohorts(deaths)
            for label, method in (("howard", "howard"), ("model", OURS)):
                table = oldest.build_table(oldest.infer_exposure(cohorts, method), table_method=label)
                errors[label].append(table["q"].sel(age=95).to_numpy() / underlying - 1)
        rows[name] = {f"{label} {what}": f(each) for label, each in errors.items() for what, f in _MEASURES.items()}
    percent("Error in the underlying q95, by when the pandemic was", pd.DataFrame(rows).T)


def howards_pandemic(scenarios=40):
    """The hardest case: a few thousand men a year, seen only from 95, whose mortality falls by 2% a year."""
    underlying, errors = cases.actual_rates("canada", "age", None)[-1, 0], []
    for seed in range(scenarios):
        cohorts = oldest.assemble_cohorts(simulate_case("canada", "pandemic", np.random.default_rng(seed))[2])
        table = oldest.build_table(oldest.infer_exposure(cohorts, OURS), table_method="model")
        errors.append(float(table["q"][0, 0]) / underlying - 1)
    percent("The same in the validation's pandemic", pd.Series({what: f(errors) for what, f in _MEASURES.items()}))


_MEASURES = {"bias": np.mean, "size": lambda errors: np.abs(errors).mean()}

if __name__ == "__main__":
    registers()
    simulated()
    howards_pandemic()
