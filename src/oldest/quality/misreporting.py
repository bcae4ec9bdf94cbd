"""The finding on misreported ages. It reuses the exposure's fit of the ages, if the exposure has one."""

import xarray as xr

from oldest.datasets import settings_of
from oldest.exposure.age_errors import fit_ages
from oldest.exposure.age_verdict import TESTED_FROM, in_words, is_doubted, on_the_ages, warnings_on_ages
from oldest.notices import Notice
from oldest.quality.checks import FLAGGED, SOUND, UNTESTED, Finding

MISREPORTED = "misreported ages"

_BY_YEAR = [name + end for name in ("share_moved", "misreporting") for end in ("", "_low", "_high")]
_UNSEEN = 0.1  # above this probability of a material error, the ages are not called sound


def misreporting(cohorts: xr.Dataset, exposure: xr.Dataset) -> tuple[Finding, xr.Dataset, list[Notice]]:
    """The finding, the fit's figures by calendar year, and its warnings."""
    found = exposure
    if "misreporting" not in found:
        found = xr.Dataset(on_the_ages(fit_ages(cohorts, TESTED_FROM)), cohorts[["sex", "year"]].coords)
    corrected = bool(settings_of(exposure).get("correct_ages"))
    warnings = warnings_on_ages(found, exposure.attrs["method"], corrected=corrected)
    verdict = FLAGGED if is_doubted(found) else UNTESTED if found["misreporting_chance"][-1] > _UNSEEN else SOUND
    text = warnings[0].removeprefix("Misreported ages: ") if warnings else in_words(found)
    by_year = found[_BY_YEAR].assign_coords(year=found["year"] + 1)
    return Finding(MISREPORTED, "both", verdict, text), by_year, warnings
