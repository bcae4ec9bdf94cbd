"""The section on a table's sampling intervals."""

import xarray as xr

from oldest.files import PathLike
from oldest.report.section import Section
from oldest.report.tables.final import interval_rows


def describe_sampling(folder: PathLike, title: str, intervals: xr.Dataset) -> None:
    with Section(folder, f"{title}: sampling intervals", intervals) as section:
        section.text(
            f"Deaths were drawn {intervals.attrs['scenarios']:,} times from this population's own rates and "
            f"improvement scale, and the table was made again from each draw; {intervals.attrs['failed']:,} failed. "
            "The intervals show chance alone. Real mortality is less smooth than the scale, so the true uncertainty "
            "is larger: the method `age_period_cohort` gives intervals that include that."
        )
        section.table(
            interval_rows(intervals, {"q": "q", "life_expectancy": "Expectation of life", "annuity": "Annuity"}),
            "The table's values with their 90% sampling intervals.",
            ".4f",
        )
