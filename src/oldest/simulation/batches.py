"""Running simulated scenarios in batches, and joining them. A scenario that fails is kept, with its reason."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.numerics.seeds import generator
from oldest.progress import with_progress

Scenario = Callable[[np.random.Generator], Mapping[str, Any]]


def run_batch(
    name: str,
    numbers: range,
    seed: int,
    scenario: Scenario,
    outputs: Mapping[str, tuple[str, str]],
    coords: Mapping[str, Any],
    *,
    dim: str = "scenario",
    joint: str = ".",
) -> xr.Dataset:
    """Run the numbered scenarios. `outputs` gives the dimensions and meaning of each array that `scenario` returns.

    The scenarios run along `dim`. Each one's random stream is named by `name`, `joint` and its number.
    """
    values = {
        output: np.full((len(numbers), *(len(coords[each]) for each in dims.split())), np.nan)
        for output, (dims, _) in outputs.items()
    }
    failures = [""] * len(numbers)
    for row, number in enumerate(with_progress(numbers, f"Simulating {name}")):
        try:
            for output, value in scenario(generator(seed, f"{name}{joint}{number}")).items():
                values[output][row] = value
        except OldestError as error:
            failures[row] = error.cause
    variables = {
        output: variable(f"{dim} {dims}", values[output], meaning) for output, (dims, meaning) in outputs.items()
    }
    variables["failure"] = variable(dim, failures, f"why the {dim} failed; empty if it did not")
    return xr.Dataset(variables, coords={dim: list(numbers), **coords})


def join_batches(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join batches along their scenarios, or along a bootstrap's draws."""
    parts = list(batches)
    dim = "draw" if "draw" in parts[0].dims else "scenario"
    return xr.concat(parts, dim, data_vars="minimal", coords="minimal", compat="override", join="exact").sortby(dim)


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
