"""The scale for smokers or for non-smokers, where their ratio to the aggregate has a trend."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, settings_of, variable
from oldest.errors import OldestError
from oldest.notices import serious
from oldest.settings.scales import PATH_YEARS

_LEAST_RATIO = 0.01


def scale_for_group(insured: xr.Dataset, group: str) -> xr.Dataset:
    """Give the improvement scale of insured smokers or non-smokers.

    It is the insured scale times the trend in that group's ratio to aggregate mortality, as in Li, Hardy and Tan's
    equation 4.32. The ratio is held after `variance_years`.

    Parameters
    ----------
    insured : xarray.Dataset
        From `relate_insured`, for lives whose smoker status is known.
    group : {"smoker", "non_smoker"}
        Whose scale to give.

    Returns
    -------
    xarray.Dataset
        A scale, for `make_basis` or `project_table`.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> scale = oldest.estimate_scale(model, oldest.bootstrap_projection(model, 20))
    >>> insured = oldest.relate_insured(oldest.simulate_portfolio(model), model, scale)
    >>> oldest.scale_for_group(insured, "smoker").attrs["scale"]
    'smoker'
    """
    if "l1" not in insured or insured["l1"].sel(smoker=group).isnull().any():
        raise OldestError(f"the insured lives give no ratio for the scale {group}", remedy="Use the scale `insured`.")
    one, held = insured.sel(smoker=group, drop=True), settings_of(insured)["variance_years"]
    excess = (one["ratio"].to_numpy() - 1)[:, None, :]
    growth = np.exp(
        one["ratio_growth"].to_numpy()[:, None, None] * np.minimum(np.arange(PATH_YEARS + 1), held)[:, None]
    )
    if (1 + excess * growth <= _LEAST_RATIO).any():
        raise OldestError(f"the trend of the {group} ratio takes it to zero", remedy="Use the scale `insured`.")
    warning = serious(
        "narrow_intervals",
        f"The trend of the {group.replace('_', '-')} ratio is continued for {held} years, whether or not it is "
        "significant. The intervals do not allow for error in that trend.",
    )
    adjustment = variable(
        "sex term age", np.log((1 + excess * growth) / (1 + excess)), "change in the log of the ratio"
    )
    # The formula in z would no longer give this scale.
    scale = one.drop_vars(["z", "u1", "u2"], errors="ignore").assign(
        adjustment=adjustment, base=one["base"] * one["ratio"]
    )
    return scale.assign_attrs(attributes(insured.attrs, warnings=[warning]) | {"scale": group})
