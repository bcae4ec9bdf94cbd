"""What a valuation relies on, and what it leaves out."""

import xarray as xr

from oldest.datasets import settings_of, warnings_of
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import counted
from oldest.report.section import Section


def describe_reliances(section: Section, comparison: xr.Dataset) -> None:
    section.heading("Reliances and limits")
    serious = len(briefing(warnings_of(comparison))[0])
    section.text(
        "The results rely on the files that are listed, with their SHA-256, under Sources and settings. They were "
        "checked for consistency, and were not audited. "
        + (f"This valuation has {counted(serious, 'serious warning')}, given in the summary. " * bool(serious))
        + "A warning in the summary may qualify any figure here."
    )
    if "liability" not in comparison:
        return
    section.text(
        "The liability is a best estimate of the pensions alone, with no margin. It leaves out lump sums, options such "
        "as commutation and early retirement, future service, expenses and tax. Interest and increases are taken as "
        "certain, and lives as independent. A spouse is taken to be of the other sex, and nobody marries or remarries."
    )
    if settings_of(comparison).get("improvement") is None:
        section.text(
            "The liability allows for no improvement in mortality, so it is too low if mortality goes on falling."
        )
    if "risk_change" not in comparison:
        section.text("Longevity risk was not measured. To measure it, give the scheme `risk: {}`.")
