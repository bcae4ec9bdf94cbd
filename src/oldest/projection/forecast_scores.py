"""How forecasts of death rates are scored against the actual deaths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import variable
from oldest.numerics.arrays import Floats, Ints, ratio

_SCORES = {
    "error": "absolute error in deaths, summed over cells, as a share of actual deaths",
    "actual_to_expected": "actual deaths over those forecast",
    "coverage": "share of cells whose deaths are inside the interval",
    "width": "median half-width of the interval, as a share of the forecast",
    "interval_score": "width of the interval in deaths, plus 2 / (1 - interval) times any miss, as a share of deaths",
    "error_90": "the error at ages 90 and over",
    "coverage_90": "the coverage at ages 90 and over",
}
_HIGH_AGE = 90


def score_rows(test: xr.Dataset) -> pd.DataFrame:
    """A row for each set of lives, sex and scale, over all cuts, the least error first."""
    return _ranked(test[[name for name in (*_SCORES, "cells") if name in test]], ["lives", "sex"])


def cut_rows(test: xr.Dataset) -> pd.DataFrame:
    """The rows of `score_rows`, for each cut separately."""
    names = {f"cut_{name}": name for name in (*_SCORES, "cells")}
    return _ranked(test[list(names)].rename(names), ["lives", "sex", "cut"])


def _ranked(scores: xr.Dataset, groups: list[str]) -> pd.DataFrame:
    rows = scores.to_dataframe([*groups, "scale"]).dropna(subset="error").reset_index()
    rows = rows.sort_values([*groups, "error"], ascending=[False, *[True] * len(groups)], ignore_index=True)
    return rows.astype({"cells": int}).assign(rank=rows.groupby(groups).cumcount() + 1)


def over_cuts(tests: Mapping[int, xr.Dataset]) -> xr.Dataset:
    """The first cut's forecasts, each cut's scores, and their means weighted by cells.

    A scale that could not be made at every cut has no mean, since the cuts are not equally hard.
    """
    names = [*_SCORES, "cells"]
    scores = xr.concat([test[names] for test in tests.values()], "cut", data_vars="all", join="outer")
    scores = scores.assign_coords(cut=list(tests))
    cells = scores["cells"].fillna(0)
    means = (scores[list(_SCORES)].where(cells > 0, 0) * cells).sum("cut", skipna=False) / cells.sum("cut")
    first = next(iter(tests.values())).drop_vars(names).reindex(scale=scores["scale"])
    first = first.assign({name: means[name].assign_attrs(long_name=text) for name, text in _SCORES.items()})
    first["cells"] = cells.sum("cut").assign_attrs(long_name="cells scored")
    return first.assign({f"cut_{name}": scores[name] for name in names})


def score_forecasts(
    deaths: Floats,
    exposure: Floats,
    rates: Mapping[str, Floats],
    limits: Mapping[str, Floats],
    ages: Ints | None = None,
    interval: float = 0.95,
) -> xr.Dataset:
    """Arrays are (year, age). Each scale has its `rates`, and their lower and upper `limits`, which may be NaN."""
    used, crude = exposure > 0, ratio(deaths, exposure)
    high = used & (ages is not None and ages >= _HIGH_AGE)
    forecast, (lower, upper) = np.array(list(rates.values())), np.stack([limits[name] for name in rates], axis=1)
    expected = forecast * exposure
    inside = np.where(np.isnan(lower), np.nan, (crude >= lower) & (crude <= upper))
    # Gneiting and Raftery's score, which cannot be improved just by making an interval wider or narrower.
    penalty = upper - lower + 2 / (1 - interval) * (np.maximum(lower - crude, 0) + np.maximum(crude - upper, 0))
    scores = {
        "error": np.abs(expected - deaths).sum(axis=(1, 2)) / deaths.sum(),
        "actual_to_expected": deaths.sum() / expected.sum(axis=(1, 2)),
        "coverage": inside[:, used].mean(axis=1),
        "width": np.median(((upper - lower) / 2 / forecast)[:, used], axis=1),
        "interval_score": (penalty * exposure)[:, used].sum(axis=1) / deaths.sum(),
        "error_90": ratio(np.abs(expected - deaths)[:, high].sum(axis=1), deaths[high].sum()),
        "coverage_90": ratio(inside[:, high].sum(axis=1), high.sum()),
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
