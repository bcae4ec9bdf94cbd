"""Forecasts from past years, against the deaths that came. Every interval is that of the exported paths."""

import numpy as np
import pandas as pd
import pytest

import oldest
from bench import national, yardsticks
from bench.forecast_cases import CUTS, FIRST_YEAR, HORIZON, SIX, cells_scored, experience, split, summary
from bench.model_constants import chosen
from evidence.pages import EVIDENCE, documented, row
from oldest.backtesting.backtest import known_at
from oldest.basis.fitted_paths import best_log_factors
from oldest.exposure.central import central_exposure
from oldest.projection.cohort_model.rates import rates_of
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.ex_post import score_ex_post
from oldest.projection.factors import path_rates
from oldest.projection.inferred_error import with_exposure_error
from oldest.projection.past_experience import assemble_history
from oldest.simulation.turning_trend import simulate_turn

PAGE = f"{EVIDENCE}/forecasts.md"
BEFORE, LEFT_OUT = (
    "**Ours, with constants chosen on years before the cut**",
    "with constants chosen without the country",
)


def ours(known, horizon, tuned=None):
    """As shipped, or with the constants chosen without a country or before a cut."""
    scale = forecast_scale(known, chosen(tuned) if tuned else None, draws=500)[1]
    rates = rates_of(scale.sel(age=known["age"]), horizon)
    return rates["m"].to_numpy(), rates["m_draws"].to_numpy()


def lee_carter(known, horizon, changes=()):
    """With the default settings; with allowances for a change of trend; and its base rates with no improvement."""
    model = oldest.fit_projection(known[["deaths", "exposure"]])
    draws, found = oldest.bootstrap_projection(model, 150), {}
    for name, change in {"Lee-Carter": 0, **{f"with `trend_change: {each}`": each for each in changes}}.items():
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
    each = (model(*one, known["age"].to_numpy(), horizon, random) for one in zip(*counts, strict=True))
    best, draws = zip(*each, strict=True)
    return np.array(best), np.stack(draws, axis=1)


def scored(later, forecasts, country, cut):
    parts = [cells_scored(later, *each).assign(model=name) for name, each in forecasts.items()]
    return pd.concat(parts).assign(country=country, cut=cut)


@pytest.mark.usefixtures("real_data")
def test_six_countries():
    found = []
    for country in SIX:
        for cut in CUTS:
            known, later = split(experience(country), cut)
            horizon = later.sizes["year"]
            tuned = {BEFORE: cut, LEFT_OUT: country, "as shipped": None}
            forecasts = {label: ours(known, horizon, each) for label, each in tuned.items()}
            forecasts["APCI"] = yardstick(yardsticks.apci, known, horizon)
            forecasts["Cairns-Blake-Dowd"] = yardstick(yardsticks.cbd, known, horizon)
            found.append(scored(later, forecasts | lee_carter(known, horizon, (0.0055, 0.01)), country, cut))
    cells = pd.concat(found)
    whole, old = summary(cells, ["model"]), summary(cells[cells["age"] >= 85], ["model"])["error"]
    worst = summary(cells, ["model", "country"])["inside"].groupby("model").min()
    for label, one in whole.iterrows():
        intervals = [] if label == "No improvement" else [one["inside"], worst[label], one["bare"], one["score"]]
        forms = ".1% .1% .1%" + " .1% .0% .1% .0%" * bool(intervals)
        row(PAGE, label, forms, one["error"], one["pooled_error"], old[label], *intervals)
    text = "is out by {:.1%} and Lee-Carter's by {:.1%}. Their 95% intervals hold {:.0%} and {:.0%}"
    documented("README.md", text, *whole.loc[[BEFORE, "Lee-Carter"], ["error", "inside"]].to_numpy().T.ravel())
    assert (whole["error"][[BEFORE, LEFT_OUT, "as shipped"]] <= [0.070, 0.060, 0.056]).all()
    assert 0.93 < whole["inside"][LEFT_OUT] < 0.98


def old_ages(label, found):
    whole = summary(pd.concat(found).query("age >= 90"), ["model"])
    models = ["ours", "Lee-Carter", "No improvement"]
    row(PAGE, label, ".1% .1% .1% .0% .0%", *whole["error"][models], *whole["inside"][models[:2]])


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize(("code", "name"), [("USA", "US"), ("GBR_NP", "UK")])
@pytest.mark.parametrize("youngest", [50, 90])
def test_the_oldest_ages(code, name, youngest):
    found = []
    for cut in CUTS:
        known, later = split(experience(code), cut, (youngest, 104))
        horizon = later.sizes["year"]
        found.append(scored(later, {"ours": ours(known, horizon, code)} | lee_carter(known, horizon), code, cut))
    old_ages(f"{name}, 90-104 | {youngest}-104", found)


@pytest.mark.usefixtures("real_data")
def test_on_inferred_exposure():
    """Fitted to the exposure as it could be inferred at the cut, and scored on what later deaths showed it to be."""
    found = []
    for code in national.NINE:
        deaths = national.triangles(code)
        truth = central_exposure(national.hindsight(code), deaths)
        for cut in CUTS:
            exposure = national.by_the_model(known_at(deaths, FIRST_YEAR, cut))
            lived = with_exposure_error(central_exposure(exposure, deaths), exposure)
            known, later = assemble_history(None, lived, ages=(95, 104)), split(truth, cut, (95, 104))[1]
            horizon = later.sizes["year"]
            found.append(scored(later, {"ours": ours(known, horizon, code)} | lee_carter(known, horizon), code, cut))
    old_ages("95-104 | 95-104, on exposure inferred at the cut", found)


@pytest.mark.usefixtures("real_data")
def test_every_scale_from_1999():
    files = [
        [national.DATA / f"hmd-stats/{code}.{item}_1x1.txt" for item in ("Deaths", "Exposures")]
        for code in ("USA", "GBR_NP")
    ]
    histories = (oldest.read_period_pair(*each).sel(year=slice(1950, 2019), age=slice(50, 100)) for each in files)
    scores = [score_ex_post(history, 1999, p_spline=False, draws=200)["error"].squeeze() for history in histories]
    labels = {"age_period_cohort": "Age-period-cohort", "lee_carter": "Lee-Carter", "aa": "Scale AA"}
    for scale, label in (labels | {"vbt_2001": "2001 VBT", "cmi_92": 'CMI "92"'}).items():
        row(f"{EVIDENCE}/lee-carter.md", label, ".1%", *np.concatenate([each.sel(scale=scale) for each in scores]))


@pytest.mark.parametrize(
    ("label", "spread"),
    [
        ("None", 0.0),
        ("Random, with a standard deviation of 0.55% a year", 0.0055),
        ("Always 1% a year, up or down", None),
    ],
)
def test_simulated_breaks(label, spread):
    places = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        turn = random.choice([-0.01, 0.01]) if spread is None else random.normal(0, spread)
        history = simulate_turn(2000, turn, ages=(60, 90), years=(1970, 2000 + HORIZON), seed=seed)
        m = oldest.forecast_rates(history.sel(year=slice(2000)), HORIZON, draws=400)["m_draws"].to_numpy()
        places.append(np.abs((m < history["true_rate"].sel(year=slice(2001, None)).to_numpy()).mean(axis=0) - 0.5) * 2)
    held = [np.mean(np.array(places) <= level) for level in (0.5, 0.8, 0.95)]
    row(PAGE, label, ".0%", *held)
    assert held[-1] > 0.85
