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
                "By Howard's recipe, with 90% intervals for chance alone. e: expectation of life. a: annuity in "
                f"arrears at {settings_of(intervals)['interest']:.2%}.",
            )
        section.text(
            f"Deaths were drawn {intervals.attrs['scenarios']:,} times from this population's own rates and "
            f"improvement scale, and the table was made again from each draw; {intervals.attrs['failed']:,} failed. "
            "The intervals show chance alone. Real mortality is less smooth than the scale, so the true uncertainty "
            "is larger: the intervals of `table_method: model` include that. Only ages from 95 are simulated, so a "
            "method that also uses younger ages is steadier on the real deaths."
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
                "Bias: the mean of the simulated tables against this one. The intervals above are centred on the "
                "table, and leave it out. It is the method's own bias, and any gap between the table and the smooth "
                "rates simulated.",
                "+.2%",
            )
