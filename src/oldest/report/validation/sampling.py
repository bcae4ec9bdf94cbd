"""The section on a table's sampling intervals."""

import xarray as xr

from oldest.datasets import settings_of
from oldest.files import PathLike
from oldest.report.section import Section
from oldest.report.tables.final import interval_rows
from oldest.tables.headline import headline


def describe_sampling(folder: PathLike, title: str, intervals: xr.Dataset) -> None:
    with Section(folder, f"{title}: sampling intervals", intervals) as section:
        if settings_of(intervals).get("table_method") != "model":
            section.headline(
                headline(intervals),
                "By Howard's recipe, with 90% intervals for sampling error alone. e is the expectation of life, and a "
                f"is the annuity in arrears at {settings_of(intervals)['interest']:.2%}.",
            )
        section.text(
            f"Deaths were drawn {intervals.attrs['scenarios']:,} times from this population's own rates and "
            f"improvement scale, and the table was made again from each draw. Of those, {intervals.attrs['failed']:,} "
            "failed. The intervals show sampling error alone. Real mortality is less smooth than the scale, so the "
            "true uncertainty is larger. The intervals of `table_method: model` allow for that. Only ages from 95 are "
            "simulated, so a method that also uses younger ages varies less on the real deaths than it does here."
        )
        section.table(
            interval_rows(intervals, {"q": "q", "life_expectancy": "Expectation of life", "annuity": "Annuity"}),
            "The table's values with their 90% sampling intervals.",
            ".4f",
        )
        if "q_bias" in intervals:
            names = {"q_bias": "q", "life_expectancy_bias": "Expectation of life", "annuity_bias": "Annuity"}
            rows = intervals[list(names)].sel(age=[95, 100, 105, 110]).to_dataframe(["sex", "age"]).reset_index()
            section.table(
                rows.rename(columns=names | {"sex": "Sex", "age": "Age"}),
                "The bias is the relative difference between the mean of the simulated tables and this table. It "
                "includes the method's own bias, and any gap between the table and the smooth rates that were "
                "simulated. The intervals above are centred on the table, and do not allow for it.",
                "+.2%",
            )
