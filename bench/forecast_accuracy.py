"""The figures of docs/forecast.md: forecasts from past years, against the deaths that came.

    python -m bench.forecast_accuracy FOLDER [europe] [oldest] [inferred] [simulated]

FOLDER holds europe/, hmd-stats/ and hmd-input/. Every interval is that of the exported paths. Takes some minutes.
"""

import json
import sys
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

import oldest
from bench import yardsticks
from bench.forecast_cases import CUTS, FIRST_YEAR, HORIZON, SIX, cells_scored, experience, split, summary
from bench.forecast_constants import CHOSEN
from bench.national import NINE
from oldest.backtesting.backtest import known_at
from oldest.exposure.central import central_exposure
from oldest.mortality_model.long_range import LongRange
from oldest.projection.cohort_model.rates import rates_of
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.factors import best_log_factors, path_rates
from oldest.projection.inferred_error import with_exposure_error
from oldest.projection.past_experience import assemble_history
from oldest.simulation.turning_trend import simulate_turn

TREND_CHANGE = 0.0055


def ours(known, horizon, chosen=None):
    """As shipped, or with the constants chosen without a country or before a cut."""
    constants = replace(LongRange(), **json.loads(CHOSEN.read_text())[str(chosen)]) if chosen else None
    rates = rates_of(forecast_scale(known, constants, draws=500)[1].sel(age=known["age"]), horizon)
    return rates["m"].to_numpy(), rates["m_draws"].to_numpy()


def lee_carter(known, horizon):
    """With the default settings; with the allowance for a change of trend; and its base rates with no improvement."""
    model = oldest.fit_projection(known[["deaths", "exposure"]])
    draws, found = oldest.bootstrap_projection(model, 150), {}
    for name, change in (
        ("Lee-Carter", 0),
        *((f"Lee-Carter, trend_change {each}", each) for each in (TREND_CHANGE, 0.01)),
    ):
        try:
            scale = oldest.estimate_scale(model, draws, trend_change=change)
        except oldest.OldestError:  # too few draws could be refitted, so it has no intervals
            logs = (model["index_change"].sel(term=slice(1, horizon)) * model["bx"]).transpose("sex", "term", "age")
            found[name] = model["base"].to_numpy()[:, None] * np.exp(logs.to_numpy()), None
            continue
        parts = [scale.sel(sex=sex) for sex in scale["sex"].to_numpy()]
        best = np.array([one["base"].to_numpy() * np.exp(best_log_factors(one, horizon)[1:]) for one in parts])
        found[name] = best, np.stack([path_rates(one, horizon) for one in parts], axis=1)
    return found | {"No improvement": (model["base"].to_numpy()[:, None].repeat(horizon, axis=1), None)}


def yardstick(model, known, horizon):
    random, counts = np.random.default_rng(0), (known[name].to_numpy() for name in ("deaths", "exposure"))
    best, draws = zip(
        *(model(*one, known["age"].to_numpy(), horizon, random) for one in zip(*counts, strict=True)), strict=True
    )
    return np.array(best), np.stack(draws, axis=1)


def scored(later, forecasts, country, cut):
    parts = [cells_scored(later, *each).assign(model=name) for name, each in forecasts.items()]
    return pd.concat(parts).assign(country=country, cut=cut)


def show(title, frame):
    print(f"\n{title}, %\n{frame.to_string()}", flush=True)


def europe():
    found = []
    for country in SIX:
        for cut in CUTS:
            known, later = split(experience(country), cut)
            horizon = later.sizes["year"]
            forecasts = {
                "Ours": ours(known, horizon),
                "Ours, country left out": ours(known, horizon, country),
                "Ours, years before the cut": ours(known, horizon, cut),
                "CBD": yardstick(yardsticks.cbd, known, horizon),
                "APCI": yardstick(yardsticks.apci, known, horizon),
            }
            found.append(scored(later, forecasts | lee_carter(known, horizon), country, cut))
    cells = pd.concat(found)
    show("Ages 60-90", summary(cells, ["model"]))
    show("Ages 85-90", summary(cells[cells["age"] >= 85], ["model"]))
    for by in ("country", "sex", "cut"):
        show(f"By {by}", summary(cells, ["model", by])[["error", "inside", "bare"]].unstack(by))


def oldest_ages():
    found = []
    for country, name in (("USA", "USA"), ("GBR_NP", "UK")):
        for cut in CUTS:
            for first, youngest in ((FIRST_YEAR, 50), (1950, 50), (FIRST_YEAR, 90)):
                known, later = split(experience(country), cut, (youngest, 104), first)
                fitted = f"{youngest}-104 from {first}"
                horizon = later.sizes["year"]
                forecasts = {"Ours, country left out": ours(known, horizon, name)} | lee_carter(known, horizon)
                found.append(scored(later, forecasts, country, cut).assign(fitted=fitted))
    cells = pd.concat(found).query("age >= 90")
    show("Ages 90-104, by the ages fitted", summary(cells, ["fitted", "country", "model"]))
    show("Both countries", summary(cells, ["fitted", "model"]))


def inferred_ages():
    cells = pd.concat([inferred(code, cut) for code in NINE for cut in CUTS])
    show("Ages 95-104, on exposure inferred at the cut", summary(cells, ["model"]))
    show("By country", summary(cells, ["model", "country"])["error"].unstack("country"))


@lru_cache(maxsize=1)
def with_hindsight(code):
    deaths = oldest.read_deaths(Path(sys.argv[1]) / f"hmd-input/{code}death.txt")
    cohorts = oldest.assemble_cohorts(deaths, (FIRST_YEAR, int(deaths["year"][-1])))
    return deaths, central_exposure(oldest.infer_exposure(cohorts, "survivor_ratio"), deaths)


def inferred(code, cut):
    """Fitted to the exposure as it could be inferred at the cut, and scored on what later deaths showed it to be."""
    deaths, truth = with_hindsight(code)
    exposure = oldest.infer_exposure(known_at(deaths, FIRST_YEAR, cut), "age_period_cohort")
    lived = with_exposure_error(central_exposure(exposure, deaths), exposure)
    known, later = assemble_history(None, lived, ages=(95, 104)), split(truth, cut, (95, 104))[1]
    left_out = {"CHE": "CH", "DNK": "DK", "NLD": "NL", "SWE": "SE", "GBRTENW": "UK", "USA": "USA"}.get(code)
    forecasts = {
        "Ours": ours(known, later.sizes["year"]),
        "Ours, country left out": ours(known, later.sizes["year"], left_out),
    }
    return scored(later, forecasts | lee_carter(known, later.sizes["year"]), code, cut)


def simulated(trials=40):
    rows = []
    for name, change in (
        ("No break", 0.0),
        ("A break of sd 0.55% a year", TREND_CHANGE),
        ("A break of 1% a year", None),
    ):
        for seed in range(trials):
            random = np.random.default_rng(seed)
            turn = random.choice([-0.01, 0.01]) if change is None else random.normal(0, change)
            history = simulate_turn(2000, turn, ages=(60, 90), years=(1970, 2000 + HORIZON), seed=seed)
            m = oldest.forecast_rates(history.sel(year=slice(2000)), HORIZON, draws=400)["m_draws"].to_numpy()
            truth = history["true_rate"].sel(year=slice(2001, None)).to_numpy()
            place = np.abs((m < truth).mean(axis=0) - 0.5) * 2
            rows.append({"truth": name} | {level: (place <= level).mean() for level in (0.5, 0.8, 0.95)})
    show("True rates inside each interval", (100 * pd.DataFrame(rows).groupby("truth", sort=False).mean()).round(1))


if __name__ == "__main__":
    parts = {"europe": europe, "oldest": oldest_ages, "inferred": inferred_ages, "simulated": simulated}
    for part in sys.argv[2:] or parts:
        parts[part]()
