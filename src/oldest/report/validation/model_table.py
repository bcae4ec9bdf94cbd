"""The section on the model table's validation."""

import pandas as pd
import xarray as xr

from oldest.files import PathLike
from oldest.report.section import Section

_SHOWN = ["q95", "q100", "q110", "a95"]


def describe_model_validation(folder: PathLike, summary: xr.Dataset) -> None:
    with Section(folder, "Validation of the model table", summary) as section:
        section.text(
            f"The model table was built {int(summary['scenarios'].max())} times for each known truth, from the deaths "
            "of men at 95 and over alone, which is the least that it can be given. Three cases are added to Howard's: "
            "a pandemic in the last years, improvement that turns to worsening ten years before the end, and a "
            "hazard that levels off at 105."
        )
        for warning in section.warnings:
            section.notice(warning)
        tables, scales = zip(*(case.split(".") for case in summary["case"].to_numpy()), strict=True)
        columns: dict[tuple[str, str], object] = {("", "Table"): tables, ("", "Scale"): scales}
        for name in _SHOWN:
            one = summary.sel(quantity=name)
            columns |= {(name, "Bias"): one["bias"].to_numpy(), (name, "Held"): one["held"].to_numpy()}
        section.table(
            pd.DataFrame(columns),
            "Bias is the mean error against the underlying truth in the table's year. Held is how often the 90% "
            "interval had the real value. The intervals allow for turns of trend that a smooth truth lacks, so most "
            "hold more often than that.",
            {"Bias": "+.1%", "Held": ".0%"},
        )
