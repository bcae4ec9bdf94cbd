"""The model table's bias and coverage over the scenarios of each case, and the verdict."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.notices import serious
from oldest.simulation.batches import failure_warnings, join_batches

LEAST_HELD = 0.8


def summarise_model_validation(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """Summarise the scenarios by case and quantity. The batches of a case must be consecutive."""
    parts, faults = [], []
    for case, group in groupby(batches, key=lambda batch: str(batch.attrs["case"])):
        scenarios = join_batches(group)
        means, count = scenarios[["error", "held", "width"]].mean("scenario"), scenarios.sizes["scenario"]
        summary = {
            "bias": variable("quantity", means["error"].to_numpy(), "mean error against the underlying truth"),
            "error": variable("quantity", abs(scenarios["error"]).mean("scenario").to_numpy(), "mean absolute error"),
            "held": variable("quantity", means["held"].to_numpy(), "share of the 90% intervals that held"),
            "width": variable("quantity", means["width"].to_numpy(), "mean interval width, over the table's value"),
            "scenarios": variable("", count, "scenarios run"),
        }
        parts.append(xr.Dataset(summary, {"quantity": means["quantity"].to_numpy()}).expand_dims(case=[case]))
        faults += failure_warnings(f"{case} for the model table", scenarios)
        # The validation fails only if coverage is low by more than the sampling error of this many scenarios.
        if (short := means["held"] < LEAST_HELD - 2 * np.sqrt(LEAST_HELD * (1 - LEAST_HELD) / count)).any():
            each = ", ".join(f"{one['quantity'].item()} in {one.item():.0%}" for one in means["held"][short])
            text = f"The validation failed for {case}: the model table's 90% intervals held {each} of scenarios."
            faults.append(serious("validation_failed", text))
    return xr.concat(parts, "case", data_vars="all").assign_attrs(attributes(scenarios.attrs, warnings=faults))


def model_validation_rows(summary: xr.Dataset) -> pd.DataFrame:
    rows = summary.to_dataframe(["case", "quantity"]).reset_index()
    return pd.concat([rows.pop("case").str.split(".", expand=True).set_axis(["table", "scale"], axis=1), rows], axis=1)
