"""A scheme's groups and sexes, as the report names and shows them."""

from collections.abc import Mapping
from itertools import product

import xarray as xr

from oldest.report.section import Section

_MOST_SHOWN = 8


def lives_of(dataset: xr.Dataset, present: str) -> dict[str, xr.Dataset]:
    """Each group and sex for which the variable `present` has a value, under its name in the report."""
    parts = {}
    for group, sex in product(dataset["group"].to_numpy(), dataset["sex"].to_numpy()):
        part = dataset.sel(group=group, sex=sex, drop=True).assign_attrs(sex=str(sex))
        if part[present].notnull().any():
            parts[f"{str(sex).capitalize()}s" + f", {group}" * (dataset.sizes["group"] > 1)] = part
    return parts


def with_room(section: Section, lives: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The lives that fit into the figures. If some are left out, the section says so."""
    if len(lives) > _MOST_SHOWN:
        section.text(f"The figures show the first {_MOST_SHOWN} of {len(lives)} tables.")
    return first_lives(lives)


def first_lives(lives: Mapping[str, xr.Dataset], count: int = _MOST_SHOWN) -> dict[str, xr.Dataset]:
    return dict(list(lives.items())[:count])
