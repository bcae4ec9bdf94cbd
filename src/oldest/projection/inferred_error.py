"""The error in inferred exposure, as patterns that a fit can allow for."""

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.deaths.cohorts import cohort_values
from oldest.exposure.age_errors import AgeErrors, by_birthday
from oldest.mortality_model.terms import leading
from oldest.numerics.arrays import ratio

# The relative errors in survivors for methods that give no draws, from their record in docs/methods/evidence/tables.md.
# One error is common to all, one to each sex, and one to each cohort.
_SHARED, _EACH_SEX, _EACH_COHORT = 0.05, 0.05, 0.05


def with_exposure_error(lived: xr.Dataset, exposure: xr.Dataset) -> xr.Dataset:
    """`central_exposure`'s result, with the effect on it of the error in the survivors from which it was built."""
    survivors = np.nan_to_num(exposure["survivors"].transpose("sex", "age").to_numpy())
    sexes, ages = survivors.shape
    if "survivor_draws" in exposure:
        draws = np.nan_to_num(exposure["survivor_draws"].transpose("draw", "sex", "age").to_numpy())
        covariance = np.cov(ratio(draws, survivors * (survivors >= 1), 1.0).reshape(len(draws), -1).T)
    else:
        own = _EACH_COHORT**2 + ratio(1, np.maximum(survivors, 1)).ravel()
        covariance = _SHARED**2 + _EACH_SEX**2 * np.kron(np.eye(sexes), np.ones((ages, ages))) + np.diag(own)
    more = leading(covariance, 1e-5).T.reshape(-1, sexes, ages) * survivors
    # Each extra survivor adds a life at each of the cohort's birthdays, and half a year lived on either side of it.
    earlier = np.array([cohort_values(each, exposure.sizes["year"]) for each in more])
    birthdays = np.concatenate([earlier, np.insert(more[..., :-1], 0, 0, axis=-1)[:, :, None]], axis=2)
    share = ratio((birthdays[..., 1:] + birthdays[..., :-1]) / 2, lived["exposure"].to_numpy(), 0.0)
    if of_ages := AgeErrors.of(exposure):
        # To a fit, an error in the corrected rates is the same as the opposite one in their exposure.
        hazard = by_birthday(of_ages.hazard, exposure.sizes["year"])[..., :-1]
        share = np.concatenate([share, -np.pad(hazard, ((0, 0), (0, 0), (1, 0), (0, 0)), mode="edge")])
    text = "independent errors in ln of the exposure, each of one standard deviation"
    return lived.assign(exposure_error=variable("error sex year age", np.clip(share, -1, 1).astype("f4"), text))
