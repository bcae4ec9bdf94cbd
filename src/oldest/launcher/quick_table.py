"""`oldest table`: a population's model table on the screen."""

from typing import Any

import xarray as xr

from oldest.exporting.export import export_population_rows
from oldest.exporting.plain_text import aligned, wrapped
from oldest.launcher.quick_look import QuickLook
from oldest.settings.tables.final import TableSettings
from oldest.tables.final import build_table
from oldest.tables.headline import basis_in_words, heading, headline, legend, with_interval


def print_table(values: dict[str, Any], official: xr.Dataset | None, csv: str | None) -> None:
    """Print the model table. `values` are a population's settings, as a study would give them."""
    look = QuickLook(values, official, csv)
    table = build_table(look.exposure, **look.population.plain(TableSettings))
    print(f"The {heading(table)}" + " (SIMULATED DATA)" * bool(table.attrs["simulated"]))
    headings, *figures = headline(table)
    print(aligned([headings, *(row for row in figures if row[0].startswith(("e", "a")))]), end="\n\n")
    print(aligned(_rows(table)), wrapped(legend(table), "  "), sep="\n")
    look.end(table, export_population_rows)


def _beside(table: xr.Dataset) -> dict[str, str]:
    """The columns after each sex's q."""
    recorded = {"q_recorded": "As recorded"} if "q_recorded" in table else {}
    return recorded | {"q_actual": f"In {table.attrs['actual_year']}", "basis": "Basis"}


def _rows(table: xr.Dataset) -> list[list[str]]:
    beside, sexes = _beside(table), table["sex"].to_numpy().tolist()
    shown = table[["q", "q_low", "q_high", *beside]]
    rows = [["Age", *(text for sex in sexes for text in (f"{sex.capitalize()}s: underlying", *beside.values()))]]
    for age in table["age"].to_numpy():
        rows.append([str(age)])
        for at in (shown.sel(sex=sex, age=age) for sex in sexes):
            rates = [with_interval(at, name, 4) for name in ("q", *beside) if name != "basis"]
            rows[-1] += [*rates, basis_in_words(at["basis"].item())]
    return rows
