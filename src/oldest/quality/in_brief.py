"""The checks of a population's data, in a sentence or two."""

import xarray as xr

from oldest.quality.checks import FLAGGED, UNTESTED


def in_brief(quality: xr.Dataset) -> str:
    """Never that the data are sound: the checks find some faults, and the reader's warnings stand beside them."""
    checks, verdicts = quality["finding_check"].to_numpy(), quality["finding_verdict"].to_numpy()
    flagged, untested = (", ".join(dict.fromkeys(checks[verdicts == each])) for each in (FLAGGED, UNTESTED))
    text = f"Checks flagged: {flagged}." if flagged else "No check of the deaths raised a flag."
    return f"{text} Not fully tested: {untested}." if untested else text
