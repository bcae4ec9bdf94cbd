"""`oldest living`: the number of the very old on the screen."""

from typing import Any

import xarray as xr

from oldest.exporting.living import export_living_rows
from oldest.exporting.plain_text import aligned, wrapped
from oldest.launcher.quick_look import QuickLook
from oldest.living.count import count_living
from oldest.living.figures import headline_years, is_forecast, legend, totals


def print_living(values: dict[str, Any], official: xr.Dataset | None, csv: str | None) -> None:
    """Print the number living. `values` are a population's settings, as a study would give them."""
    look = QuickLook(values, official, csv)
    living = count_living(look.exposure, **look.population.living.plain())
    for year in headline_years(living):
        kind = "Forecast of the living" if is_forecast(living, year) else "The living"
        print(f"{kind} on {living.attrs['counted_on']} {year}" + " (SIMULATED DATA)" * living.attrs["simulated"])
        print(aligned(totals(living, year)), end="\n\n")
    print(wrapped(legend(living), "  "))
    look.end(living, export_living_rows)
