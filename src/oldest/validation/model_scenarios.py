"""Howard's validation, for the model table: its bias against a known truth, and how often its intervals hold."""

from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import PERCENTILES, attributes, variable
from oldest.deaths.cohorts import assemble_cohorts
from oldest.exposure.model_deaths import ModelDeaths, deaths_to_model
from oldest.notices import serious
from oldest.numerics.arrays import Floats
from oldest.numerics.life_table import annuity_immediate
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.simulation import cases
from oldest.simulation.batches import failure_warnings, join_batches, run_batch
from oldest.tables.model_rates import ModelRates
from oldest.validation.scenarios import INTEREST, simulate_case

LEAST_HELD = 0.8

_AGES = np.array([95, 100, 105, 110])
_COORDS = {"quantity": [*(f"q{age}" for age in _AGES), f"a{FIRST_AGE}"]}
_OUTPUTS = {
    "error": ("quantity", "the table's value over the underlying truth, less 1"),
    "held": ("quantity", "1 if the 90% interval held the year's real value"),
    "width": ("quantity", "that interval's width, over the table's value"),
}


def validate_model(case: str, numbers: range, seed: int = 1) -> xr.Dataset:
    """The scenarios of a case such as "canada.flat", on the very deaths that the other methods meet."""
    table, scale = case.split(".")
    batch = run_batch(case, numbers, seed, partial(_scenario, table, scale), _OUTPUTS, _COORDS)
    return batch.assign_attrs(attributes({"simulated": 1}, settings={"seed": seed}), case=case)


def summarise_model_validation(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """By case and quantity. The batches of a case must come together."""
    parts, faults = [], []
    for case, group in groupby(batches, key=lambda batch: str(batch.attrs["case"])):
        scenarios = join_batches(group)
        means, count = scenarios[list(_OUTPUTS)].mean("scenario"), scenarios.sizes["scenario"]
        summary = {
            "bias": variable("quantity", means["error"].to_numpy(), "mean error against the underlying truth"),
            "error": variable("quantity", abs(scenarios["error"]).mean("scenario").to_numpy(), "mean absolute error"),
            "held": variable("quantity", means["held"].to_numpy(), "share of the 90% intervals that held"),
            "width": variable("quantity", means["width"].to_numpy(), "their mean width, over the table's value"),
            "scenarios": variable("", count, "scenarios run"),
        }
        parts.append(xr.Dataset(summary, _COORDS).expand_dims(case=[case]))
        faults += failure_warnings(f"{case} for the model table", scenarios)
        # Beyond the chance in so many scenarios.
        if (short := means["held"] < LEAST_HELD - 2 * np.sqrt(LEAST_HELD * (1 - LEAST_HELD) / count)).any():
            each = ", ".join(f"{one['quantity'].item()} in {one.item():.0%}" for one in means["held"][short])
            text = f"The validation failed for {case}: the model table's 90% intervals held {each} of scenarios."
            faults.append(serious("validation_failed", text))
    return xr.concat(parts, "case", data_vars="all").assign_attrs(attributes(scenarios.attrs, warnings=faults))


def model_validation_rows(summary: xr.Dataset) -> pd.DataFrame:
    rows = summary.to_dataframe(["case", "quantity"]).reset_index()
    return pd.concat([rows.pop("case").str.split(".", expand=True).set_axis(["table", "scale"], axis=1), rows], axis=1)


def _scenario(table: str, scale: str, random: np.random.Generator) -> dict[str, Any]:
    actual, _, triangles = simulate_case(table, scale, random, slice(None))
    cohorts = assemble_cohorts(triangles)
    data = ModelDeaths.of(deaths_to_model(cohorts)[0], cohorts, ExposureSettings(), registered=1.0)
    rates = ModelRates(data, 0, TableSettings())
    best, real = _quantities(rates.q[0, -1]), _quantities(actual[-1])
    low, high = np.percentile(_quantities(rates.draws(rates.last).usual[:, 0, 0]), PERCENTILES, axis=0)
    truth = _quantities(cases.underlying_rates(table, scale)[-1])
    return {"error": best / truth - 1, "held": (low <= real) & (real <= high), "width": (high - low) / best}


def _quantities(q: Floats) -> Floats:
    return np.concatenate([q[..., _AGES - FIRST_AGE], annuity_immediate(q, INTEREST)[..., :1]], axis=-1)
