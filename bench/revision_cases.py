"""The one-year view of trend risk, against forecasts that were really fitted again a year later."""

import numpy as np
import pandas as pd
import xarray as xr

import oldest
from bench.national import statistics

AGE, INTEREST = 70, 0.03
_TERMS = np.arange(1, 31)  # to the last age fitted, so that no ending is needed
AGES = slice(60, AGE + len(_TERMS) - 1)
LEVELS = [0.05, 0.95, 0.995]


def forecast(history: xr.Dataset, draws: int = 50) -> xr.Dataset:
    return oldest.forecast_rates(history, horizon=len(_TERMS), draws=draws)


def annuity(m: xr.DataArray) -> xr.DataArray:
    """In arrears, from the first year of the rates, by sex. It uses nothing of the library's."""
    along = m.isel(year=xr.DataArray(_TERMS - 1, dims="term")).sel(age=xr.DataArray(AGE + _TERMS - 1, dims="term"))
    return (np.exp(-along.cumsum("term")) * xr.DataArray((1 + INTEREST) ** -_TERMS.astype(float), dims="term")).sum(
        "term"
    )


def revision(earlier: xr.Dataset, history: xr.Dataset, later: xr.Dataset) -> xr.DataArray:
    """Of the annuity at the same date, by the last year of `history` and the forecast that follows it."""
    came = (history["deaths"] / history["exposure"]).isel(year=[-1])
    return annuity(xr.concat([came, later["m"]], "year")) / annuity(earlier["m"]) - 1


def foreseen(earlier: xr.Dataset, sex: str) -> xr.Dataset:
    life = pd.DataFrame({"sex": [sex], "age": [AGE], "pension": [1.0]})
    terms = {"payments": "yearly_in_arrears", "valuation_year": int(earlier["year"][0]), "levels": LEVELS}
    return oldest.longevity_risk(earlier, life, INTEREST, **terms).sel(view="one_year", source="trend")


def real_revisions(code: str, years: range) -> pd.DataFrame:
    """A row for each sex and last year of data, with the `revision` that came and the quantiles foreseen."""
    data, rows = statistics(code).sel(age=AGES), []
    later = forecast(data.sel(year=slice(1970, years[0])))
    for year in years:
        history = data.sel(year=slice(1970, year + 1))
        earlier, later = later, forecast(history)
        for sex, came in revision(earlier, history, later).to_series().items():
            rows.append({"revision": came} | foreseen(earlier, str(sex))["change"].to_series().to_dict())
    return pd.DataFrame(rows)


def refitted(history: xr.Dataset, count: int) -> tuple[xr.Dataset, xr.DataArray]:
    """The forecast; and by (draw, sex), its revision by a year of deaths that is simulated from each of its draws."""
    earlier, random, found = forecast(history, count), np.random.default_rng(0), []
    exposure = history["exposure"].isel(year=[-1]).assign_coords(year=earlier["year"][:1])
    for m in earlier["m_draws"].isel(year=[0]).drop_vars("draw"):
        deaths = xr.apply_ufunc(random.poisson, exposure * m).astype(float)
        longer = xr.concat(
            [history[["deaths", "exposure"]], xr.Dataset({"deaths": deaths, "exposure": exposure})], "year"
        )
        found.append(revision(earlier, longer, forecast(longer)))
    return earlier, xr.concat(found, "draw")
