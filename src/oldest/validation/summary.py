"""Means and spreads over the scenarios of each case, and the verdict."""

import warnings
from collections.abc import Iterable
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.notices import serious
from oldest.numerics.arrays import ratio
from oldest.settings.base import FIRST_AGE
from oldest.settings.validation.scenarios import PANDEMIC
from oldest.simulation.batches import failure_warnings, join_batches

LARGEST_BIAS = 0.008
RATIOS = ("inferred/simulated", "inferred/actual", "graduated/simulated", "graduated/actual")

_PERCENTILES = [5, 25, 50, 75, 95]


def summarise_validation(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """Summarise by case, with `statistic` = mean or sd.

    A case's batches must be consecutive, since only one case is held in memory.
    """
    summaries, faults = [], []
    for case, group in groupby(batches, key=lambda batch: str(batch.attrs["case"])):
        scenarios = join_batches(group)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a quantity that no scenario gave stays NaN
            summary = _summarise(scenarios)
        summaries.append(summary.expand_dims(case=[case]))
        faults += failure_warnings(case, scenarios)
        if not summary["passed"] and case.split(".")[1] != PANDEMIC and np.isfinite(summary["bias"]):
            faults.append(
                serious(
                    "validation_failed",
                    f"The validation failed for {case}: inferred q at {FIRST_AGE} is {float(summary['bias']):+.2%} "
                    f"from the actual on average, and must be within {LARGEST_BIAS:.1%}.",
                )
            )
    return (
        xr.concat(summaries, "case", data_vars="all")
        .drop_attrs(deep=False)
        .assign_attrs(attributes(scenarios.attrs, warnings=faults))
    )


def summary_rows(summary: xr.Dataset) -> pd.DataFrame:
    """As summary.csv: table, scale, age, quantity, mean, sd. Quantities are rates unless they name a value.

    It has only the paper's cases. The pandemic case is designed to defeat the method, and is only in the dataset.
    """
    summary = summary.sel(case=[case for case in summary["case"].to_numpy() if case.split(".")[1] != PANDEMIC])
    parts = []
    for name, prefix in (("q", ""), ("annuity", "annuity "), ("insurance", "insurance ")):
        values = summary[name] if name == "q" else summary[name].expand_dims(age=[FIRST_AGE])
        rows = values.to_dataset("statistic").to_dataframe(["case", "age", "quantity"]).reset_index()
        parts.append(rows.assign(quantity=prefix + rows["quantity"]))
    rows = pd.concat(parts, ignore_index=True)
    rows[["table", "scale"]] = [case.split(".")[:2] for case in rows["case"]]
    return rows[["table", "scale", "age", "quantity", "mean", "sd"]]


def _summarise(scenarios: xr.Dataset) -> xr.Dataset:
    values = scenarios.drop_vars(["failure", "q", "annuity", "insurance", "basis"])
    for name in ("q", "annuity", "insurance"):
        by_basis = scenarios[name].to_dataset("basis")
        for label in RATIOS:
            top, bottom = (by_basis[basis] for basis in label.split("/"))
            by_basis[label] = top.copy(data=ratio(top, bottom))
        values[name] = by_basis.to_dataarray("quantity").assign_attrs(scenarios[name].attrs)
    statistics = [values.mean("scenario", keep_attrs=True), values.std("scenario", ddof=1, keep_attrs=True)]
    summary = xr.concat(statistics, "statistic", data_vars="all").assign_coords(
        statistic=["mean", "sd"], percentile=_PERCENTILES
    )

    to_actual = values["q"].sel(quantity=["simulated", "inferred", "graduated"]) / values["q"].sel(
        quantity="actual", drop=True
    )
    spread = np.nanpercentile(to_actual.transpose("scenario", "quantity", "age"), _PERCENTILES, axis=0)
    summary = summary.assign_coords(estimate=to_actual["quantity"].to_numpy())
    failed = int((scenarios["failure"] != "").sum())
    bias = float(to_actual.sel(quantity="inferred", age=FIRST_AGE).mean()) - 1
    errors = values["survivors"].to_numpy() - 1
    return summary.assign(
        spread=variable("percentile estimate age", spread, "estimated over actual q"),
        survivors_spread=variable("percentile", np.nanpercentile(errors, _PERCENTILES), "relative error in survivors"),
        survivors_error=variable("", np.nanmean(np.abs(errors)), "mean absolute relative error in survivors"),
        bias=variable("", bias, "mean relative error of inferred q at 95"),
        scenarios=variable("", scenarios.sizes["scenario"], "scenarios run"),
        failed=variable("", failed, "scenarios that failed"),
        passed=variable("", failed == 0 and abs(bias) <= LARGEST_BIAS, "whether none failed and the bias is small"),
    )
