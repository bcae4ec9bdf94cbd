"""Running simulated scenarios in batches, and joining them. A scenario that fails is kept, with its reason."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.numerics.seeds import generator

Scenario = Callable[[np.random.Generator], Mapping[str, Any]]


def run_batch(
    name: str,
    numbers: range,
    seed: int,
    scenario: Scenario,
    outputs: Mapping[str, tuple[str, str]],
    coords: Mapping[str, Any],
) -> xr.Dataset:
    """`outputs` gives the dimensions and meaning of each array that `scenario` returns."""
    from tqdm import tqdm  # not for the jobs that only join

    values = {
        output: np.full((len(numbers), *(len(coords[dim]) for dim in dims.split())), np.nan)
        for output, (dims, _) in outputs.items()
    }
    failures = [""] * len(numbers)
    for row, number in enumerate(tqdm(numbers, desc=name, unit="scenario", delay=10, mininterval=5, leave=False)):
        try:
            for output, value in scenario(generator(seed, f"{name}.{number}")).items():
                values[output][row] = value
        except OldestError as error:
            failures[row] = error.cause
    variables = {
        output: variable(f"scenario {dims}", values[output], meaning) for output, (dims, meaning) in outputs.items()
    }
    variables["failure"] = variable("scenario", failures, "why the scenario failed; empty if it did not")
    return xr.Dataset(variables, coords={"scenario": list(numbers), **coords})


def join_batches(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    return xr.concat(
        list(batches), "scenario", data_vars="minimal", coords="minimal", compat="override", join="exact"
    ).sortby("scenario")


def failure_warnings(name: str, scenarios: xr.Dataset) -> list[Notice]:
    failed = [str(reason) for reason in scenarios["failure"].to_numpy() if reason]
    if not failed:
        return []
    return [
        serious(
            "failed_draws",
            f"{len(failed)} of {scenarios.sizes['scenario']} scenarios of {name} failed, and are not in its figures. "
            f"The first: {failed[0]}.",
        )
    ]
