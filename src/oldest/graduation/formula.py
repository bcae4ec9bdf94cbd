"""Graduation by formula: a law fitted by maximum likelihood, with its parameters shared or varied by group."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr

from oldest.datasets import variable
from oldest.errors import OldestError, suggest
from oldest.graduation.fitted import AGE_OFFSETS, AGES_PER_PARAMETER, Rates, band_starts, checked_cells, fitted
from oldest.graduation.laws import Law, law_named
from oldest.graduation.likelihood import BOUNDARY, FAILED, SOUND, Deaths, Design, Maximum, maximise
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.numerics.hazard import integrated_hazard
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.fitting import PERCENTAGES, SMOOTHERS, FitSettings, model_name

# The Gompertz-Makeham names of the parameters, so that one `vary` applies to every law in a ranking.
_IN_GM = {"alpha": "b0", "beta": "b1", "gamma": "b2", "epsilon": "a0"}


@takes_settings(FitSettings)
def fit_law(experience: xr.Dataset, law: str, *, start: ArrayLike | None = None, **settings: object) -> xr.Dataset:
    """Fit a law of mortality by maximum likelihood.

    Check `status` in the result. A fit that fails, or that runs to a boundary, is still returned, with its `reason`.

    Parameters
    ----------
    experience : xarray.Dataset
        `deaths` and central `exposure` by age, as from `tabulate_experience`. Any other dimension is a risk factor: see
        `vary`. Ages with no exposure are not fitted, and get the law's rates.
    law : str
        Such as `"gompertz"`, `"makeham"`, `"perks"`, `"beard"`, `"makeham_perks"`, `"makeham_beard"` or `"gm_1_3"`.
    start : array_like, optional
        The parameters to start from. By default, the best of several searches is kept.

    Returns
    -------
    xarray.Dataset
        The fitted `m` and `q` by age, each parameter's `estimate` and `standard_error`, and the statistics of the fit.

    Examples
    --------
    >>> cells = oldest.tabulate_experience(oldest.read_experience("example:cpm2014_male_lives"))
    >>> fit = oldest.fit_law(cells, "makeham_perks")
    >>> fit["status"].item(), round(float(fit["aic"]), 2)
    ('sound', 411.61)
    """
    chosen, cells, name = FitSettings.checked(settings), checked_cells(experience), _law_name(law)
    used = cells["exposure"].to_numpy().ravel() > 0
    design, labels = design_of(cells, law_named(name), chosen, used)
    first = None if start is None else np.asarray(start, dtype=float)
    if first is not None and first.shape != (len(labels),):
        raise OldestError(f"needs one number for each of {', '.join(labels)}", where="start")
    found, count = estimated(design, cells, chosen, first)
    rates = _rates(design, found, AGE_OFFSETS[chosen.age_basis], cells["deaths"].shape)
    if found.status == SOUND and np.isnan(rates.hazard.ravel()[used]).any():
        found = replace(found, status=BOUNDARY, reason="its force of mortality is negative within the ages fitted")
    fit = fitted(cells, name, chosen, rates, count, size=found.deaths.size, status=found.status, reason=found.reason)
    return with_estimates(fit, found, labels)


def estimated(
    design: Design, cells: xr.Dataset, chosen: FitSettings, start: Floats | None = None, base: Floats | None = None
) -> tuple[Maximum, int]:
    """The maximum, and the number of parameters. Each cell's rate is the law's, times any `base`."""
    exposed, deaths = _observed(design, cells, base)
    with_size, own = chosen.family == "negative_binomial", len(design.law.parameters)
    count, ages = len(design.owners) + with_size, len(set(exposed.ages))
    # With fewer ages, a law can fit the noise in the deaths, and nothing is left to test it on.
    few = ages < AGES_PER_PARAMETER * own or len(deaths.actual) < AGES_PER_PARAMETER * len(design.owners)
    if few or len(deaths.actual) <= count:
        nothing = np.full((len(design.owners),) * 2, np.nan)
        reason = f"too few ages have exposure for its {count} parameters, which need {AGES_PER_PARAMETER} each"
        return Maximum(nothing[0], nothing, deaths, FAILED, reason), count
    found = maximise(exposed, deaths, start, negative_binomial=with_size)
    if found.status == SOUND and len(set(exposed.ages[deaths.actual > 0])) <= own:
        reason = f"too few ages have deaths for its {count} parameters"
        found = replace(found, covariance=found.covariance * np.nan, status=FAILED, reason=reason)
    return found, count


def _observed(design: Design, cells: xr.Dataset, base: Floats | None) -> tuple[Design, Deaths]:
    """The cells with exposure. A band is one cell, whose rate is the mean over its ages, weighted by exposure."""
    actual, exposure = (cells[name].to_numpy().ravel() for name in ("deaths", "exposure"))
    heads = (np.arange(0, len(actual), cells.sizes["age"])[:, None] + band_starts(cells)).ravel()
    died, exposed = np.add.reduceat(actual, heads), np.add.reduceat(exposure, heads)
    used, shares = exposed > 0, None
    if base is not None or len(heads) < len(actual):
        band = np.searchsorted(heads, np.arange(len(actual)), side="right") - 1
        within = np.arange(len(actual)) - heads[band]
        weights = np.zeros((within.max() + 1, len(heads)))
        weights[within, band] = ratio(exposure, exposed[band], 0.0) * (1.0 if base is None else base)
        shares = weights[:, used]
    own = replace(design, ages=design.ages[heads[used]], columns=design.columns[heads[used]], shares=shares)
    return own, Deaths(died[used], exposed[used])


def with_estimates(fit: xr.Dataset, found: Maximum, labels: list[str], *, errors_scaled: bool = False) -> xr.Dataset:
    covariance = found.covariance * (1.0 if errors_scaled else float(fit["scale"]))
    errors = np.sqrt(np.diag(covariance))
    # Poisson errors by amounts are Ramonat and Kaufhold's, which take no account of the spread of the pensions.
    z = found.coefficients / errors / (1.0 if errors_scaled else float(fit["spread"]) ** 0.5)
    fit = fit.assign(
        estimate=variable("parameter", found.coefficients, "maximum likelihood estimate"),
        standard_error=variable("parameter", errors, "standard error, from the observed information"),
        z=variable("parameter", z, "estimate over standard error, allowing for any spread of the pensions"),
        p_value=variable("parameter", 2 * ndtr(-np.abs(z)), "two-sided p-value of z"),
        covariance=variable("parameter other_parameter", covariance, "covariance of the estimates"),
        psi=variable("", found.deaths.size, "negative binomial dispersion: the variance is f + f^2 / psi"),
    )
    return fit.assign_coords(parameter=labels, other_parameter=labels)


def parameter_names(model: str) -> set[str]:
    """The parameters that `vary` can name for a law or a percentage."""
    own = {"alpha"} if model in PERCENTAGES else set(law_named(model).parameters)
    return own | {name for name, its in _IN_GM.items() if its in own}


def _law_name(text: str) -> str:
    try:
        name = model_name(text)
    except ValueError as error:
        raise OldestError(str(error), where=repr(text)) from None
    if name in SMOOTHERS:
        raise OldestError("is a smoother, not a law", where=name, remedy="Use `fit_smoother`.")
    if name in PERCENTAGES:
        raise OldestError("is not a law", where=name, remedy="Give `graduate_experience` a standard.")
    return name


def design_of(cells: xr.Dataset, law: Law, chosen: FitSettings, used: Flags) -> tuple[Design, list[str]]:
    """The first group of each factor is the baseline, and every other has a difference from it."""
    factors = [str(dim) for dim in cells["deaths"].dims[:-1]]
    for factor in chosen.vary:
        if factor not in factors:
            remedy = suggest(factor, factors) if factors else "Its only dimension is age."
            raise OldestError(f"the experience has no dimension '{factor}'", where="vary", remedy=remedy)
    *places, age_places = (each.ravel() for each in np.indices(cells["deaths"].shape))
    labels, owners = list(law.parameters), list(range(len(law.parameters)))
    columns = [np.ones(len(used))] * len(labels)
    unseen = np.zeros(len(used), dtype=bool)
    for factor, place in zip(factors, places, strict=True):
        asked = chosen.vary.get(factor, ["alpha"])
        levels = np.unique(place[used])
        for owner, parameter in enumerate(law.parameters):
            if "all" in asked or parameter in (*asked, *map(_IN_GM.get, asked)):
                unseen |= ~np.isin(place, levels)
                for level in levels[1:]:
                    labels.append(f"{parameter}: {factor} = {cells[factor].to_numpy()[level]}")
                    owners.append(owner)
                    columns.append((place == level).astype(float))
    matrix = np.where(unseen[:, None], np.nan, np.transpose(columns))
    return Design(law, cells["age"].to_numpy()[age_places].astype(float), matrix, np.array(owners)), labels


def _rates(design: Design, found: Maximum, offset: float, shape: tuple[int, ...]) -> Rates:
    """A row's m is the force in the middle of its year of age, which fixes where the integral starts."""

    def rate(ages: Floats) -> Floats:
        values = replace(design, ages=ages).rate(found.coefficients)
        return np.where((values > 0) & np.isfinite(values), values, np.nan)

    with np.errstate(all="ignore"):  # far from the data, a polynomial may overflow
        middles = design.ages - offset
        hazard = rate(middles) if design.law.integrated else integrated_hazard(rate, middles - 0.5)
        slopes = replace(design, ages=middles).slopes(found.coefficients) / rate(middles)[:, None]
        error = np.sqrt(((slopes @ found.covariance) * slopes).sum(axis=1))
        return Rates(rate(design.ages).reshape(shape), hazard.reshape(shape), error.reshape(shape))
