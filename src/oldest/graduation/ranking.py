"""Fits of the same cells, in order of merit."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from oldest.errors import OldestError
from oldest.graduation.fitted import STATISTICS
from oldest.graduation.likelihood import SOUND


def rank_fits(fits: Sequence[xr.Dataset], criterion: Literal["aic", "bic"] = "aic") -> pd.DataFrame:
    """Rank fits to the same experience by AIC or BIC.

    Quasi-Poisson fits have no likelihood, so they are ranked by QAIC and QBIC. Those divide the Poisson likelihood by
    the dispersion of the best sound fit, or by 1 if that is more.

    Parameters
    ----------
    fits : list of xarray.Dataset
        From `fit_law` or `fit_smoother`.
    criterion : {"aic", "bic"}, default "aic"
        What to rank by.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, with the best first, indexed by its place in `fits`. Fits that are not sound come last, and
        have no rank.

    Examples
    --------
    >>> cells = oldest.tabulate_experience(oldest.read_experience("example:cpm2014_male_lives"))
    >>> fits = [oldest.fit_law(cells, law) for law in ("gompertz", "makeham_perks")]
    >>> oldest.rank_fits(fits)["model"].tolist()
    ['makeham_perks', 'gompertz']
    """
    if criterion not in ("aic", "bic") or not fits:
        raise OldestError("a ranking needs at least one fit, and the criterion 'aic' or 'bic'")
    rows = pd.DataFrame([{name: fit[name].item() for name in STATISTICS} for fit in fits])
    totals = np.array([[float(fit["deaths"].sum()), float(fit["exposure"].sum())] for fit in fits])
    quasi, sound = rows["family"] == "quasi_poisson", rows["status"] == SOUND
    if rows["cells"].nunique() > 1 or not np.allclose(totals, totals[0]) or quasi.nunique() > 1:
        raise OldestError("fits cannot be ranked together if their data differ, or only some are quasi-Poisson")
    if quasi.all() and sound.any():
        scale = max(1.0, rows["scale"][rows["aic"][sound].idxmin()])
        for name in ("aic", "bic"):
            rows[name] += 2 * rows["log_likelihood"] * (1 - 1 / scale)
    for place, name in enumerate(("aic", "bic")):
        rows.insert(place, f"{name}_rank", rows[name].where(sound).rank(method="first"))
    return rows.sort_values([f"{criterion}_rank", criterion], kind="stable")
