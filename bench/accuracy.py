"""The methods' errors on real deaths and on simulated ones, as docs/evidence.md gives them. Takes a few minutes.

python -m bench.accuracy FOLDER     # holds HMD's CANdeath.txt and the rest
"""

import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import oldest
from oldest.settings.validation.scenarios import ValidationSettings
from oldest.validation.scenarios import validate_scenarios

FITTED_ON = ["CAN", "JPN", "CHE", "ITA", "SWE", "DNK"]
OTHERS = ["NLD", "GBRTENW", "USA"]
OURS = "age_period_cohort"


def backtests(youngest: int) -> xr.Dataset:
    scores = []
    for code in FITTED_ON + OTHERS:
        triangles = oldest.read_deaths(Path(sys.argv[1]) / f"{code}death.txt").sel(age=slice(youngest, None))
        scores.append(oldest.backtest(triangles, (1962, int(triangles["year"][-1])), cuts=(1996, 2007)))
    return xr.concat(scores, "country", data_vars="all").assign_coords(country=FITTED_ON + OTHERS)


def percent(title: str, values: xr.DataArray) -> None:
    print(f"\n{title}, %\n{(100 * values).to_pandas().round(2)}", flush=True)


if __name__ == "__main__":
    scores = backtests(0)
    errors, covered = abs(scores["error"]).mean(["cut", "sex"]), scores["covered"].mean(["cut", "sex"])
    percent("Mean absolute error in total survivors", errors.sel(score="total"))
    for countries in (FITTED_ON, OTHERS):
        percent(f"Mean absolute errors, {countries}", errors.sel(country=countries).mean("country"))
        percent("Coverage of 90% intervals", covered.sel(country=countries, exposure_method=OURS).mean("country"))
    percent("Survivors still alive at the end", scores["unfinished"].max(["cut", "sex"]))
    few_ages = abs(backtests(95)["error"]).sel(score="total", country=FITTED_ON)
    percent("Error in total survivors, given only ages 95 and over", few_ages.mean(["country", "cut", "sex"]))

    cases = [case.rpartition(".")[0] for case in ValidationSettings().cases()] + ["canada.pandemic"]
    simulated = {
        method: [
            float(abs(validate_scenarios(f"{case}.{method}", range(100))["survivors"] - 1).mean()) for case in cases
        ]
        for method in ("howard", OURS)
    }
    print(f"\nError in total survivors in simulation, %\n{(100 * pd.DataFrame(simulated, cases)).round(2)}")
