"""The section that sets populations side by side."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from oldest.files import PathLike
from oldest.report.section import Section
from oldest.report.style import panels
from oldest.settings.base import FIRST_AGE, LAST_AGE, SEXES


def compare_populations(folder: PathLike, tables: Mapping[str, xr.Dataset], rates: Mapping[str, xr.Dataset]) -> None:
    with Section(folder, "Populations side by side") as section:
        section.simulated = any(table.attrs["simulated"] for table in tables.values())
        rows = [
            {
                "Population": title + (" (simulated)" if table.attrs["simulated"] else ""),
                "Sex": sex,
                "Year": table.attrs["table_year"],
                **{f"q{age}": float(table["q"].sel(sex=sex, age=age)) for age in (95, 100, 105, 110)},
                "e95": float(table["life_expectancy"].sel(sex=sex, age=95)),
                "a95": float(table["annuity"].sel(sex=sex, age=95)),
                "Interest": f"{table.attrs['interest']:.2%}",
                "Table": f"Howard's, extended from {int(table['extend_from'].sel(sex=sex))}"
                if "extend_from" in table
                else "The model's",
            }
            for sex in SEXES
            for title, table in tables.items()
            if sex in table["sex"]
        ]
        section.table(
            pd.DataFrame(rows),
            "The final tables, each in its own year. A table from the model gives the underlying level, without "
            "temporary shocks.",
            ".4f",
        )
        for name, datasets, caption in (
            ("tables", tables, "The final tables."),
            (
                "rates",
                rates,
                "Graduated rates over all years, not extended. A curve that flattens suggests overstated ages.",
            ),
        ):
            figure, axes = panels([f"{sex.capitalize()}s" for sex in SEXES], "Age", "q")
            for panel, sex in zip(axes, SEXES, strict=True):
                for title, dataset in datasets.items():
                    q = dataset["q"].reindex(sex=[sex]).sel(age=slice(FIRST_AGE, LAST_AGE - 1))
                    panel.plot(q["age"], q[0], label=f" {title[:40]}")
            figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
            section.figure(figure, name, caption)
