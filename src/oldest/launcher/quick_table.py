"""`oldest table`: a population's model table on the screen."""

from typing import Any

import xarray as xr

from oldest.exporting.export import export_population_rows
from oldest.exporting.plain_text import aligned, wrapped
from oldest.launcher.quick_look import QuickLook
from oldest.settings.tables.final import TableSettings
from oldest.tables.final import build_table
from oldest.tables.headline import headline, legend, with_interval


def print_table(values: dict[str, Any], official: xr.Dataset | None, csv: str | None) -> None:
    """`values` are a population's in a study."""
    look = QuickLook(values, official, csv)
    table = build_table(look.exposure, **look.population.plain(TableSettings))
    look.begin()
    print(f"\nThe table for {table.attrs['table_year']}" + " (SIMULATED DATA)" * bool(table.attrs["simulated"]))
    values_by_age = [row for row in headline(table) if row[0].startswith(("e", "a"))]
    print(
        aligned([*_rows(table), *(_spread(row, len(_beside(table))) for row in values_by_age)]),
        wrapped(legend(table), "  "),
        sep="\n",
    )
    look.end(table, export_population_rows)


def _beside(table: xr.Dataset) -> dict[str, str]:
    """The columns after each sex's q."""
    return ({"q_recorded": "As recorded"} if "q_recorded" in table else {}) | {"basis": "Basis"}


def _rows(table: xr.Dataset) -> list[list[str]]:
    beside, sexes = _beside(table), table["sex"].to_numpy().tolist()
    shown = table[["q", "q_low", "q_high", *beside]]
    rows = [["Age", *(text for sex in sexes for text in (f"{sex.capitalize()}s: q", *beside.values()))]]
    for age in table["age"].to_numpy():
        rows.append([str(age)])
        for at in (shown.sel(sex=sex, age=age) for sex in sexes):
            recorded = [f"{float(at['q_recorded']):.4f}"] if "q_recorded" in at else []
            rows[-1] += [with_interval(at, "q", 4), *recorded, at["basis"].item()]
    return rows


def _spread(row: list[str], beside: int) -> list[str]:
    """With an empty cell under each of those columns."""
    return [row[0], *(text for cell in row[1:] for text in (cell, *[""] * beside))]
