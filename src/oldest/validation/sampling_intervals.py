"""A table's sampling intervals, from the tables of its simulated scenarios."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from oldest.basis.values import annuity_immediate, life_expectancy
from oldest.datasets import attributes, interval, source_of, variable
from oldest.errors import OldestError
from oldest.numerics.arrays import ratio
from oldest.simulation.batches import failure_warnings, join_batches


def sampling_intervals(table: xr.Dataset, batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """90% intervals and standard deviations, from the scenarios' spread about their mean, centred on the table.

    How far that mean is from the table is kept as `_bias`.
    """
    scenarios = join_batches(batches)
    table = table.sel(age=scenarios["age"])
    warnings = failure_warnings("the sampling intervals", scenarios)
    q = scenarios["q"].to_numpy()[scenarios["failure"].to_numpy() == ""]
    if len(q) < 2:
        raise OldestError(warnings[0], where=source_of(table), remedy="Remove `sampling`, or use another `method`.")
    variables: dict[str, Any] = {}
    for name, values in (
        ("q", q),
        ("life_expectancy", life_expectancy(q)),
        ("annuity", annuity_immediate(q, table.attrs["interest"])),
    ):
        around = table[name].to_numpy() * ratio(values, values.mean(axis=0), 1.0)
        variables[name] = table[name]
        variables[f"{name}_sd"] = variable(
            "sex age", around.std(axis=0, ddof=1), f"{name}, sampling standard deviation"
        )
        bias = ratio(values.mean(axis=0), table[name].to_numpy(), 1.0) - 1
        variables[f"{name}_bias"] = variable("sex age", bias, f"{name}: the scenarios' mean over the table's, less 1")
        variables |= interval(name, "sex age", around, name)
    attrs = attributes(scenarios.attrs, warnings=warnings)
    return xr.Dataset(
        variables,
        attrs=attrs | {"scenarios": scenarios.sizes["scenario"], "failed": scenarios.sizes["scenario"] - len(q)},
    )
