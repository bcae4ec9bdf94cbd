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
    print(aligned([*_rows(table), *(_spread(row) for row in values_by_age)]), wrapped(legend(table), "  "), sep="\n")
    look.end(table, export_population_rows)


def _rows(table: xr.Dataset) -> list[list[str]]:
    sexes = [table[["q", "q_low", "q_high", "basis"]].sel(sex=sex) for sex in table["sex"].to_numpy()]
    rows = [["Age", *(text for one in sexes for text in (f"{one['sex'].item().capitalize()}s: q", "Basis"))]]
    for age in table["age"].to_numpy():
        cells = [one.sel(age=age) for one in sexes]
        rows.append([str(age), *(text for at in cells for text in (with_interval(at, "q", 4), at["basis"].item()))])
    return rows


def _spread(row: list[str]) -> list[str]:
    """With an empty cell under each Basis."""
    return [row[0], *(text for cell in row[1:] for text in (cell, ""))]
