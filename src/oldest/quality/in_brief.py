"""The checks of a population's data, in a sentence or two."""

import xarray as xr

from oldest.datasets import warnings_of
from oldest.quality.checks import FLAGGED, UNTESTED


def in_brief(quality: xr.Dataset) -> str:
    """Summarise the checks. This never calls the data sound, since the checks find only some faults."""
    checks, verdicts = quality["finding_check"].to_numpy(), quality["finding_verdict"].to_numpy()
    flagged, untested = (list(dict.fromkeys(checks[verdicts == each])) for each in (FLAGGED, UNTESTED))
    notes = {warning.kind.replace("_", " ") for warning in warnings_of(quality) if warning.level == "note"}
    lists = {
        "Checks flagged": [check for check in flagged if check not in notes],
        "Found, and allowed for": [check for check in flagged if check in notes],
        "Not fully tested": untested,
    }
    texts = [f"{label}: {', '.join(names)}." for label, names in lists.items() if names]
    return " ".join(texts if flagged else ["No check of the deaths raised a flag.", *texts])
