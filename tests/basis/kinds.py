"""One of every kind of table and of scale; and for each scale, its formula on one rate, written out by hand."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import oldest
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.pspline_forecast import forecast_surface
from tests import projecting
from tests.nation import nation

CPM = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014}
AGES = np.arange(60, 116)


@cache
def published():
    return oldest.read_rates(CPM)


@cache
def exposure():
    return oldest.infer_exposure(nation().cohorts(90), "age_period_cohort")


@cache
def model_table(**settings):
    return oldest.build_table(exposure(), table_method="model", **settings)


@cache
def history():
    return projecting.history().sel(age=slice(80, None), year=slice(2000, None))


@cache
def forecast():
    return oldest.forecast_rates(history(), horizon=60, draws=100)


@cache
def our_fit():
    return forecast_scale(history(), fitted=forecast(), draws=100)


@cache
def insured():
    model, scale = our_fit()
    return oldest.relate_insured(oldest.simulate_portfolio(model, smoker_trend=0.02), model, scale)


def graduation():
    ages = np.arange(60, 100)
    rows = pd.DataFrame({"sex": "male", "age": ages, "exposure": 5000, "deaths": np.round(40 * 1.1 ** (ages - 60))})
    return oldest.graduate_experience(
        oldest.read_experience(rows, exposure="central"), models=["gompertz"]
    ).assign_attrs(table_year=2016)


def by_hand():
    q = xr.DataArray(0.01 * 1.075 ** (AGES - 60), {"age": AGES})
    return xr.Dataset({"q": q[::-1]}, {"sex": "female"}, {"table_year": 2012})


TABLES = {
    "published": published,
    "rated by sex": lambda: oldest.read_rates(CPM | {"age_rating": {"female": -3, "male": 2}}),
    "ended": lambda: oldest.end_table(published().sel(age=slice(60, 100)), "rp2014"),
    "graduation": graduation,
    "one sex by hand": by_hand,
    "Howard's": lambda: oldest.build_table(exposure(), draws=False),
    "model": model_table,
    "valued": lambda: oldest.value_table(published().sel(age=slice(70, None)), 0.01),
    "projected": lambda: oldest.project_table(published().sel(age=slice(70, None)), "vbt_2001", interest=0.01),
    "basis": lambda: oldest.make_basis(published().sel(age=slice(70, None)), 0.03),
    "standard": lambda: oldest.read_standard(CPM | {"improvement": 0.02}, [2015, 2018]),
    "forecast": forecast,
}
TABLES = {name: cache(make) for name, make in TABLES.items()}


def rates_and_year(name):
    """The rates that a scale moves, by sex and then age, and their year."""
    table = TABLES[name]()
    if name == "forecast":
        return -np.expm1(-our_fit()[1]["base"].sel(age=table["age"])).to_series(), 2019
    year, q = table.attrs.get("table_year", 2018), table["q"]
    q = q.sel(year=year) if "year" in q.dims else q.isel(group=0) if "group" in q.dims else q
    return (q if "sex" in q.dims else q.expand_dims("sex")).transpose("sex", "age").to_series().dropna(), year


def on_q(rate):
    """`rate(sex, age, year)` is the fall from the year before."""

    def moved(q, sex, age, start, year):
        later, earlier = range(start + 1, year + 1), range(year + 1, start + 1)
        return q * np.prod([1 - rate(sex, age, y) for y in later]) / np.prod([1 - rate(sex, age, y) for y in earlier])

    return moved


def tabulated(scale):
    values = scale["improvement"].transpose("sex", ..., "age").to_series().to_dict()
    ages, last = scale["age"].to_numpy(), int(scale["year"][-1]) if "year" in scale["improvement"].dims else None
    nearest = lambda age: min(max(age, ages[0]), ages[-1])  # noqa: E731
    return on_q(lambda sex, age, year: values[sex, *([min(year, last)] if last else []), nearest(age)])


def on_hazard(log_factor, first=80):
    """`log_factor(sex, age, start, year)` is at the ages fitted, which end at 99."""

    def moved(q, sex, age, start, year):
        share = min((115 - age) / 16, 1) if age < 115 else 0
        return 1 - (1 - q) ** np.exp(share * log_factor(sex, min(max(age, first), 99), start, year))

    return moved


def by_year(logs, pace=None):
    values = logs.transpose("sex", "year", "age").to_series().to_dict()
    paces = {} if pace is None else pace.to_series().to_dict()
    return lambda sex, age, start, year: (values[sex, year, age] - values[sex, start, age]) * paces.get((sex, age), 1)


def cmi_92(q, sex, age, start, year):
    floor, share = np.interp(age, [60, 110], [0.13, 1]), np.interp(age, [60, 110], [0.55, 0.29])
    now, later = (floor + (1 - floor) * (1 - share) ** ((each - 1992) / 20) for each in (start, year))
    return q * later / now


def lee_carter():
    scale = projecting.scale().isel(path=slice(20))
    w = scale["w"].to_series().to_dict()
    return scale, on_hazard(lambda sex, age, start, year: w[sex, age] * (year - start), first=60)


def p_spline():
    scale = forecast_surface(history()).isel(path=slice(20))
    # After fifty years it goes on in a straight line.
    steps = scale["log_m"].diff("year").reindex(year=range(2019, 2100), method="ffill")
    logs = by_year(steps.cumsum("year"))
    return scale, on_hazard(lambda sex, age, start, year: logs(sex, age, 2019, 2019 + year - start))


def smokers():
    scale = oldest.scale_for_group(insured(), "smoker")
    logs, more = by_year(our_fit()[1]["log_factor"], scale["pace"]), scale["adjustment"].to_series().to_dict()
    return scale, on_hazard(lambda sex, age, start, year: logs(sex, age, start, year) + more[sex, year - start, age])


def read(source):
    scale = oldest.read_scale(source)
    return scale, tabulated(scale)


def bare_forecast():
    """As release 0.2 gave one, with no past: so there is no improvement before its first year."""
    logs = by_year(np.log(forecast()["m"]))
    held = on_hazard(lambda sex, age, start, year: logs(sex, age, max(start, 2020), max(year, 2020)))
    return forecast()[["m", "m_draws"]], held


AA = {"soa": {"female": 923, "male": 924}}
SCALES = {
    "one rate": lambda: (0.015, on_q(lambda *_: 0.015)),
    "by age": lambda: read(AA),
    "by year": lambda: read({"soa": {"female": 2799, "male": 2798}}),
    "aa": lambda: ("aa", read(AA)[1]),
    "cmi_92": lambda: ("cmi_92", cmi_92),
    "a population's": lambda: (model_table(), tabulated(model_table())),
    "a basis's": lambda: (oldest.make_basis(published(), 0.02), on_q(lambda *_: 0.02)),
    "Lee-Carter": lee_carter,
    "P-splines": p_spline,
    "ours": lambda: (our_fit()[1], on_hazard(by_year(our_fit()[1]["log_factor"]))),
    "insured": lambda: (insured(), on_hazard(by_year(our_fit()[1]["log_factor"], insured()["pace"]))),
    "smokers": smokers,
    "forecast": lambda: (forecast(), on_hazard(by_year(our_fit()[1]["log_factor"]))),
    "bare forecast": bare_forecast,
}
SCALES = {name: cache(make) for name, make in SCALES.items()}
