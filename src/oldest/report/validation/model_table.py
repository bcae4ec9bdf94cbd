"""The section on the model table's validation."""

import pandas as pd
import xarray as xr

from oldest.files import PathLike
from oldest.report.section import Section

_SHOWN = ["q95", "q100", "q110", "a95"]


def describe_model_validation(folder: PathLike, summary: xr.Dataset) -> None:
    with Section(folder, "Validation of the model table", summary) as section:
        section.text(
            f"The model table was built {int(summary['scenarios'].max())} times for each set of known rates. It was "
            "given only the deaths of men at 95 and over, which is the least that it can use. Three cases are added to "
            "Howard's: a pandemic in the last years, improvement that turns to worsening ten years before the end, and "
            "a hazard that levels off at 105."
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
            "'Bias' is the mean error against the true underlying value in the table's year. 'Held' is how often the "
            "90% interval contained the true value. The intervals allow for changes of trend, which smooth simulated "
            "rates do not have, so most of them contain it more than 90% of the time.",
            {"Bias": "+.1%", "Held": ".0%"},
        )
