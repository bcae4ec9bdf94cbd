"""The methods' errors in survivors, on real deaths and on simulated ones.

python -m bench.survivor_accuracy FOLDER
"""

import pandas as pd
import xarray as xr

import oldest
from bench.national import FITTED_ON, NINE, OTHERS, OURS, percent, triangles
from oldest.settings.validation.scenarios import ValidationSettings
from oldest.validation.scenarios import validate_scenarios


def backtests(youngest: int) -> xr.Dataset:
    scores = []
    for code in NINE:
        deaths = triangles(code).sel(age=slice(youngest, None))
        scores.append(oldest.backtest(deaths, (1962, int(deaths["year"][-1])), cuts=(1996, 2007)))
    return xr.concat(scores, "country", data_vars="all").assign_coords(country=NINE)


def main() -> None:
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


if __name__ == "__main__":
    main()
