"""Howard's validation, for the model table: its bias against a known truth, and how often its intervals hold."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.values import annuity_immediate
from oldest.datasets import PERCENTILES, attributes
from oldest.deaths.cohorts import assemble_cohorts
from oldest.exposure.model_deaths import ModelDeaths, deaths_to_model
from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.simulation import cases
from oldest.simulation.batches import run_batch
from oldest.tables.model_rates import ModelRates
from oldest.validation.scenarios import INTEREST, simulate_case

_AGES = np.array([95, 100, 105, 110])
_COORDS = {"quantity": [*(f"q{age}" for age in _AGES), f"a{FIRST_AGE}"]}
_OUTPUTS = {
    "error": ("quantity", "the table's value over the underlying truth, less 1"),
    "held": ("quantity", "1 if the 90% interval held the year's real value"),
    "width": ("quantity", "that interval's width, over the table's value"),
}


def validate_model(case: str, numbers: range, seed: int = 1) -> xr.Dataset:
    """Run the scenarios of a case such as "canada.flat", on the same deaths as the other methods get."""
    table, scale = case.split(".")
    batch = run_batch(case, numbers, seed, partial(_scenario, table, scale), _OUTPUTS, _COORDS)
    return batch.assign_attrs(attributes({"simulated": 1}, settings={"seed": seed}), case=case)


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
