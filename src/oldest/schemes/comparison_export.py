"""Writing a scheme's tables and their comparison for other programs."""

import re
from pathlib import Path

import pandas as pd

from oldest.exporting.csv_rows import write_rows
from oldest.exporting.export import export_factors, export_scale, export_table
from oldest.files import PathLike, write_text
from oldest.graduation.stored_rows import records
from oldest.reading.labels import plain
from oldest.schemes.comparison import Comparison, liability_rows, value_rows
from oldest.schemes.valuation_rows import cash_flow_rows, sensitivity_rows, stored_statement
from oldest.tables.values import make_basis


def export_comparison(comparison: Comparison, title: str, *, tables: PathLike, values: PathLike) -> None:
    """Write each final table to the folder `tables`, and the comparison and its scale to the folder `values`."""
    summary = comparison.summary
    groups = summary["group"].to_numpy().tolist()
    for (ending, group), table in comparison.tables.items():
        name, heading = ending, f"{title}, ending {ending}"
        if len(groups) > 1:
            # The files are numbered, since two groups' names may have the same letters.
            name += "." + "-".join([str(groups.index(group) + 1), *re.findall("[a-z0-9]+", plain(group))])[:40]
            heading += f", {group}"
        export_table(table, Path(tables, f"{name}.csv"), heading, content="Annuitant Mortality")
    simulated = bool(summary.attrs["simulated"])
    if comparison.scale is not None and "improvement" in comparison.scale:
        export_scale(comparison.scale, Path(values, "improvement"), f"{title}, improvement")
    elif comparison.scale is not None:  # a fitted scale moves the hazard, so its improvement in q depends on the table
        tables_used = {group: comparison.tables[summary.attrs["base"], group] for group in groups}
        rates = {group: make_basis(each, comparison.scale)["q"].to_series() for group, each in tables_used.items()}
        write_rows(pd.concat(rates, names=["group"]).reset_index(), Path(values, "basis.csv"), simulated=simulated)
    write_rows(value_rows(summary), Path(values, "values.csv"), simulated=simulated)
    if "liability" in summary:
        for name, rows in (
            ("liabilities", liability_rows(summary)),
            ("cash_flows", cash_flow_rows(summary)),
            ("sensitivities", sensitivity_rows(summary)),
        ):
            write_rows(rows, Path(values, f"{name}.csv"), simulated=simulated)
    for name in ("membership", "disclosures", "risk"):
        if len(rows := records(summary, name)):
            write_rows(rows, Path(values, f"{name}.csv"), simulated=simulated)
    said = [f"{item}: {text}" for item, text in stored_statement(summary).items()]
    write_text(Path(values, "statement.txt"), "\n\n".join([f"{title}{' (SIMULATED DATA)' * simulated}", *said]) + "\n")
    if comparison.factors is not None:
        factors = comparison.factors.assign_attrs(simulated=int(simulated))
        export_factors(factors, Path(values, "factors"), f"{title}, annuity factors")
    if comparison.members is not None:
        write_rows(comparison.members, Path(values, "members.csv"), simulated=simulated)
