"""The Lee-Carter model, ln m = ax + bx kt, fitted three ways (Li, Hardy and Tan 3.2 and 3.4)."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from oldest.datasets import attributes, source_of, spans, variable
from oldest.errors import OldestError, suggest
from oldest.notices import note, serious
from oldest.numerics import counts
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.bilinear import Bilinear, fit_svd, maximise, starting_points
from oldest.projection.cells import checked_cells, require_layout
from oldest.projection.cells import usable_cells as usable_cells
from oldest.projection.each_sex import each_sex
from oldest.settings.projection.lee_carter import FIT_METHODS

FEWEST_YEARS = 3
_NARROW = "Leave out the ages or years with few deaths, with `ages` or `years`; or use `model: age_period_cohort`."


def fit_lee_carter(experience: xr.Dataset, method: str = "poisson") -> xr.Dataset:
    """Fit the Lee-Carter model, ln m = ax + bx kt, where bx sums to 1 and kt to 0.

    A cell with no exposure is left out. An age or a year with too few deaths gets NaN, and a note.

    Parameters
    ----------
    experience : xarray.Dataset
        `deaths` and central `exposure` by age and year. If it has the dimension `sex`, each sex is fitted alone.
    method : {"poisson", "negative_binomial", "svd"}, default "poisson"
        How to fit it.

    Returns
    -------
    xarray.Dataset
        `ax`, `bx`, `kt`, the fitted `m`, and the statistics of the fit.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> fit = oldest.fit_lee_carter(history)
    >>> round(float(fit["bx"].sel(sex="male").sum()), 6)
    1.0
    """
    if method not in FIT_METHODS:
        raise OldestError(f"{method!r} is not a way to fit", where="method", remedy=suggest(str(method), FIT_METHODS))
    require_layout(experience)
    if "sex" in experience.dims:
        return each_sex(experience, lambda one: fit_lee_carter(one, method))
    experience = experience.sortby(["age", "year"]) if not _is_sorted(experience) else experience
    ages, years = experience["age"].to_numpy(), experience["year"].to_numpy()
    whose = f"{experience['sex'].item()} " if "sex" in experience.coords else ""
    deaths, exposure, warnings = checked_cells(experience, whose)
    has_age, has_year = estimable(deaths)
    if has_age.sum() < 2 or has_year.sum() < FEWEST_YEARS:
        raise OldestError(
            f"the {whose}deaths are too few for Lee-Carter, which needs them at 2 ages and in {FEWEST_YEARS} years",
            where=source_of(experience),
        )
    for what, left_out in (("ages", ages[~has_age]), ("years", years[~has_year])):
        if len(left_out):
            warnings.append(
                note(
                    "cells_left_out",
                    f"The {whose}fit leaves out the {what} {spans(left_out)}, which have too few deaths or no data.",
                )
            )
    deaths, exposure = deaths[np.ix_(has_age, has_year)], exposure[np.ix_(has_age, has_year)]

    fit, is_highest = _best_fit(deaths, exposure, method)
    if not fit.converged:
        goal = "cannot match each year's deaths" if method == "svd" else "finds no maximum of the likelihood"
        raise OldestError(f"the {method} fit to the {whose}deaths {goal}", where=source_of(experience), remedy=_NARROW)
    if abs(fit.b.sum()) < 1e-6 * np.abs(fit.b).sum():
        raise OldestError(f"the {whose}rates rise at some ages as they fall at others, so bx cannot sum to 1")
    if not is_highest:
        warnings.append(
            serious(
                "unsound_fit",
                f"The {whose}fit is only a local maximum: the likelihood is higher when some rates tend to zero. "
                f"{_NARROW}",
            )
        )
    fit = fit.identified()
    mean, cells = fit.expected(exposure), int((exposure > 0).sum())
    height = counts.log_likelihood(deaths, mean, fit.dispersion)
    parameters = len(fit.a) * (3 if method == "negative_binomial" else 2) + len(fit.k) - 2
    ax, bx, kt = _spread(fit.a, has_age), _spread(fit.b, has_age), _spread(fit.k, has_year)
    return xr.Dataset(
        {
            "ax": variable("age", ax, "average log of the central rate m"),
            "bx": variable("age", bx, "response of ln m to the index"),
            "kt": variable("year", kt, "mortality index"),
            "dispersion": variable("age", _spread(fit.dispersion, has_age), "alpha in variance = mean + alpha mean^2"),
            "m": variable("age year", np.exp(np.minimum(ax[:, None] + bx[:, None] * kt, 50)), "fitted central rate m"),
            "log_likelihood": variable("", height, "log-likelihood, with ln d!; Poisson's for the SVD fit"),
            "deviance": variable("", counts.deviance(deaths, mean, fit.dispersion), "deviance"),
            "parameters": variable("", parameters, "free parameters"),
            "cells": variable("", cells, "cells fitted"),
            "aic": variable("", 2 * parameters - 2 * height, "Akaike's criterion; lower is better"),
            "bic": variable("", np.log(cells) * parameters - 2 * height, "Schwarz's criterion; lower is better"),
        },
        coords={"age": ages, "year": years},
        attrs=attributes(experience.attrs, settings={"fit": method}, warnings=warnings),
    )


def likelihood_ratio_test(poisson: xr.Dataset, negative_binomial: xr.Dataset) -> xr.Dataset:
    """Whether deaths vary more than Poisson counts. A dispersion cannot be negative, so the p-value is conservative."""
    statistic = np.maximum(2 * (negative_binomial["log_likelihood"] - poisson["log_likelihood"]), 0)
    freedom = negative_binomial["parameters"] - poisson["parameters"]
    if (freedom <= 0).any() or (negative_binomial["cells"] != poisson["cells"]).any():
        raise OldestError("the test needs a Poisson fit and then a negative binomial fit, of the same data")
    dims = " ".join(map(str, freedom.dims))
    return xr.Dataset(
        {
            "lr_statistic": variable(dims, np.asarray(statistic), "twice the gain in log-likelihood over Poisson"),
            "lr_freedom": variable(dims, freedom.to_numpy(), "degrees of freedom of the likelihood ratio test"),
            "lr_p_value": variable(
                dims, np.asarray(chdtrc(freedom, statistic)), "p-value of the likelihood ratio test"
            ),
        },
        coords=freedom.coords,
    )


def estimable(deaths: Floats) -> tuple[Flags, Flags]:
    """The ages with deaths in two years, which a level and a slope need, and the years with deaths at those ages."""
    has_age = (deaths > 0).sum(axis=1) >= 2
    return has_age, np.asarray((deaths[has_age] > 0).any(axis=0))


def refit(deaths: Floats, exposure: Floats, method: str, start: Bilinear) -> Bilinear:
    """The fit nearest to `start`, for deaths drawn from it."""
    if method == "svd":
        return fit_svd(deaths, exposure)
    return maximise(deaths, exposure, start, dispersed=method == "negative_binomial")


def _best_fit(deaths: Floats, exposure: Floats, method: str) -> tuple[Bilinear, bool]:
    """The highest maximum, and whether it is also higher than every search that failed to converge."""
    if method == "svd":
        return fit_svd(deaths, exposure), True

    def height(fit: Bilinear) -> float:
        return counts.log_likelihood(deaths, fit.expected(exposure), fit.dispersion)

    starts = starting_points(deaths, exposure)
    fits = [maximise(deaths, exposure, start, dispersed=False) for start in starts]
    if method == "negative_binomial":
        # The index can follow one range of ages closely and leave another dispersed, or the reverse: try both ways.
        starts = [max(fits, key=lambda fit: (fit.converged, height(fit))), *starts]
        rough = [replace(at, dispersion=counts.moment_dispersion(deaths, at.expected(exposure))) for at in starts]
        even = replace(starts[0], dispersion=np.full(len(deaths), 0.01))
        fits = [maximise(deaths, exposure, start, dispersed=True) for start in (starts[0], even, *rough)]
    heights = [height(fit) for fit in fits]
    best = max(range(len(fits)), key=lambda place: (fits[place].converged, heights[place]))
    return fits[best], not any(other > heights[best] + 0.01 for other in heights)


def _is_sorted(experience: xr.Dataset) -> bool:
    return all(experience.indexes[name].is_monotonic_increasing for name in ("age", "year"))


def _spread(values: Floats, present: Flags) -> Floats:
    spread = np.full(len(present), np.nan)
    spread[present] = values
    return spread
