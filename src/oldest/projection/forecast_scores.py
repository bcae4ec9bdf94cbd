"""How forecasts of death rates are scored against the deaths that came."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import variable
from oldest.numerics.arrays import Floats, ratio

_SCORES = {
    "error": "absolute error in deaths, summed over cells, as a share of actual deaths",
    "actual_to_expected": "actual deaths over those forecast",
    "coverage": "share of cells whose deaths are inside the interval",
    "width": "median half-width of the interval, as a share of the forecast",
}


def score_rows(test: xr.Dataset) -> pd.DataFrame:
    """A row for each set of lives, sex and scale, the least error first."""
    rows = test[[*_SCORES, "cells"]].to_dataframe(["lives", "sex", "scale"]).dropna(subset="error").reset_index()
    ordered = rows.sort_values(["lives", "sex", "error"], ascending=[False, True, True], ignore_index=True)
    return ordered.astype({"cells": int})


def score_forecasts(
    deaths: Floats, exposure: Floats, rates: Mapping[str, Floats], limits: Mapping[str, Floats]
) -> xr.Dataset:
    """Arrays are (year, age). Each scale has its `rates`, and their lower and upper `limits`, which may be NaN."""
    used, crude = exposure > 0, ratio(deaths, exposure)
    forecast, (lower, upper) = np.array(list(rates.values())), np.stack([limits[name] for name in rates], axis=1)
    expected = forecast * exposure
    inside = np.where(np.isnan(lower), np.nan, (crude >= lower) & (crude <= upper))
    scores = {
        "error": np.abs(expected - deaths).sum(axis=(1, 2)) / deaths.sum(),
        "actual_to_expected": deaths.sum() / expected.sum(axis=(1, 2)),
        "coverage": inside[:, used].mean(axis=1),
        "width": np.median(((upper - lower) / 2 / forecast)[:, used], axis=1),
    }
    dims = "scale year age"
    return xr.Dataset(
        {
            **{name: variable("scale", scores[name], text) for name, text in _SCORES.items()},
            "cells": variable("", used.sum(), "cells scored"),
            "yearly_actual_to_expected": variable(
                "scale year", ratio(deaths.sum(axis=1), expected.sum(axis=2)), _SCORES["actual_to_expected"]
            ),
            "actual": variable("year age", crude, "crude central rate m"),
            "forecast": variable(dims, forecast, "forecast of m"),
            "lower": variable(dims, lower, "lower end of the interval for the crude rate"),
            "upper": variable(dims, upper, "upper end of the interval for the crude rate"),
        },
        coords={"scale": list(rates)},
    )
