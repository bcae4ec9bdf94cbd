"""A table by Howard's recipe, compared with the mortality model's. Good data can still give a wrong table."""

from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import settings_of
from oldest.errors import OldestError
from oldest.exposure.infer import infer_exposure
from oldest.quality.checks import FLAGGED, SOUND, SWITCH, UNTESTED, Finding
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import MODEL_METHOD
from oldest.settings.tables.final import TableSettings
from oldest.tables.final import build_table

AGAINST_MODEL = "against the model"

_MATTERS = 0.04  # the relative gap in the annuity at 95 that is flagged


def against_model(cohorts: xr.Dataset, exposure: xr.Dataset, settings: TableSettings) -> list[Finding]:
    """Compare the two tables for the last year of data, so that future improvement plays no part."""
    method, stored = exposure.attrs["method"], settings_of(exposure)
    recipe: dict[str, Any] = settings.plain() | {"table_year": None}
    try:
        own = build_table(exposure, draws=False, **recipe)
        keys = {key: stored[key] for key in ("shock_years", "find_shocks", "last_year_complete") if key in stored}
        modelled = (
            exposure
            if "model_deaths" in exposure
            else infer_exposure(cohorts, MODEL_METHOD, draws=False, check_ages=False, **keys)
        )
        model = build_table(modelled, table_method="model", interest=settings.interest, step=settings.step)
    except OldestError as error:
        return [Finding(AGAINST_MODEL, "both", UNTESTED, f"The two tables could not be compared: {error.cause}.")]
    findings = []
    for sex in exposure["sex"].to_numpy().tolist():
        ours, theirs = (each.sel(sex=sex, age=FIRST_AGE) for each in (model, own))
        best, low, high = (float(ours[name]) for name in ("annuity", "annuity_low", "annuity_high"))
        annuity = float(theirs["annuity"])
        gap = annuity / best - 1
        # In a small population, the model's own annuity is too uncertain to be a benchmark.
        flagged = abs(gap) > _MATTERS and abs(annuity - best) > (high - low) / 3.29
        text = (
            f"By Howard's recipe on '{method}', the annuity at {FIRST_AGE} in {model.attrs['table_year']} is "
            f"{annuity:.3f}, {gap:+.1%} from the model's {best:.3f} (90% interval {low:.3f} to {high:.3f})."
        )
        totals = [float(each["survivors"].sel(sex=sex).to_numpy().sum()) for each in (exposure, modelled)]
        if method != MODEL_METHOD and np.isfinite(totals[0]):
            text += f" It has {totals[0]:,.0f} survivors, and the model {totals[1]:,.0f}."
        if flagged:
            text += f" Where the two differ so much, the model usually predicts later deaths better. {SWITCH}"
        findings.append(Finding(AGAINST_MODEL, sex, FLAGGED if flagged else SOUND, text))
    return findings
