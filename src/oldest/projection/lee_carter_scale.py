"""The improvement scale exp(w s), and the variance v s of its logarithm (Li, Hardy and Tan 3.5)."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, attributes, settings_of, source_of, spans, variable
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.seeds import generator
from oldest.numerics.spline_regression import age_smoother, smooth_variance
from oldest.projection.each_sex import each_sex
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.lee_carter import LEE_CARTER_RECORD, ScaleSettings
from oldest.settings.projection.lee_carter import MOST_PATHS as MOST_PATHS

_MOST_FAILED = 0.1
_TRUSTED_TERM = 10


@takes_settings(ScaleSettings)
def estimate_scale(model: xr.Dataset, draws: xr.Dataset, **settings: object) -> xr.Dataset:
    """Turn a Lee-Carter model and its bootstrap into an improvement scale with margins.

    After s years, m is multiplied by exp(w s + k √(v s)), where k is the normal deviate of the confidence wanted.

    Parameters
    ----------
    model : xarray.Dataset
        From `fit_projection`.
    draws : xarray.Dataset
        From `bootstrap_projection`.

    Returns
    -------
    xarray.Dataset
        The smoothed `w` and `v` by sex and age, with the simulated paths.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> scale = oldest.estimate_scale(model, oldest.bootstrap_projection(model, 20))
    >>> round(float(scale["w"].sel(sex="male", age=70)), 3)
    -0.02
    """
    chosen = ScaleSettings.checked(settings)
    failed, count = draws["failed"].sum("draw"), draws.sizes["draw"]
    if failed.max() > _MOST_FAILED * count or count < 10:
        raise OldestError(
            f"{count - int(failed.max())} of {count} draws could be refitted, which is too few for the bootstrap",
            where=source_of(model),
            remedy="Leave out the ages with few deaths, with `ages`; or take more `draws`.",
        )
    paths = min(count - int(failed.max()), MOST_PATHS)
    scale = each_sex(model, lambda one: _one_sex(one, draws.sel(sex=one["sex"]), chosen, paths))
    if chosen.trend_change:
        scale = scale.assign(_turns(scale, chosen.trend_change, settings_of(draws)["seed"]))
    else:
        scale.attrs = attributes(scale.attrs, warnings=[note("no_trend_change", LEE_CARTER_RECORD)])
    return scale.assign_attrs(scale="lee_carter", base_year=model.attrs["base_year"], draws=count)


def _turns(scale: xr.Dataset, size: float, seed: int) -> dict[str, Variable]:
    """Draw each path's change of trend.

    It is the same at every age, and not in proportion to bx, since ages that have not improved may start to.
    """
    sexes, shape = scale["sex"].to_numpy(), tuple(scale.sizes[name] for name in ("sex", "path", "age"))
    turns = size * np.array([generator(seed, f"turn {sex}").standard_normal((shape[1], 1)) for sex in sexes])
    return {
        "trend_change": variable("sex age", np.full(shape[::2], size), "standard deviation of a lasting change in w"),
        "turn_paths": variable("sex path age", np.broadcast_to(turns, shape).astype("f4"), "each path's change in w"),
    }


def _one_sex(model: xr.Dataset, draws: xr.Dataset, chosen: ScaleSettings, paths: int) -> xr.Dataset:
    sex, ages, failed = model["sex"].item(), model["age"].to_numpy(), draws["failed"].to_numpy()
    b, change = (draws[name].to_numpy()[~failed].astype(float) for name in ("bx", "index_change"))
    terms = np.arange(1, chosen.variance_years + 1)
    through_origin = terms / (terms @ terms)
    # For a random walk this is the drift itself.
    slope = through_origin @ model["index_change"].to_numpy()[terms]
    # Each age is weighted by its precision, which is capped so that no single age can bend the spline.
    error = b.var(axis=0)
    smoother = age_smoother(ages, 1 / (error + np.median(error)), chosen.knot_spacing)
    fitted = smoother @ model["bx"].to_numpy()
    worse = fitted * slope > 0
    response = fitted if chosen.allow_worsening else np.where(worse, 0, fitted)
    response_paths = (b[:paths] @ smoother.T + response - fitted).astype("f4")

    variance = ((change**2).T @ b**2 - (change.T @ b) ** 2 / len(b)) / (len(b) - 1)
    v_raw = through_origin @ variance[terms]
    warnings = []
    if failed.any():
        warnings.append(
            serious(
                "failed_draws",
                f"{failed.sum():,} of {len(failed):,} {sex} draws could not be refitted and are left out, so the "
                "intervals may be too narrow where deaths are few.",
            )
        )
    if worse.any():
        then = (
            "The scale continues the rise, because of `allow_worsening`"
            if chosen.allow_worsening
            else "The scale holds mortality level at those ages"
        )
        warnings.append(
            note(
                "worsening",
                f"{sex.capitalize()} mortality has risen at ages {spans(ages[worse])}, which at the oldest ages may "
                f"only mean that ages used to be overstated. {then}.",
            )
        )
    # Where bx is near 0 the index has no effect, so the model's intervals are too narrow.
    v, overdispersion = smooth_variance(ages, v_raw, chosen.knot_spacing), model["stray"].to_numpy()
    if (
        narrow := smooth_variance(ages, overdispersion**2, chosen.knot_spacing)
        > _TRUSTED_TERM * v + (_TRUSTED_TERM * chosen.trend_change) ** 2
    ).any():
        warnings.append(
            serious(
                "narrow_intervals",
                f"The {sex} intervals are too narrow at ages {spans(ages[narrow])}. They allow only for error in the "
                "model's trend. Past rates at those ages departed from the trend by "
                f"{overdispersion[narrow].mean():.1%}, which is more than the standard deviation of the "
                f"{_TRUSTED_TERM}-year forecast. Allow a wider margin at those ages.",
            )
        )
    return xr.Dataset(
        {
            "w": variable("age", response * slope, "yearly change in ln m, smoothed"),
            "v": variable("age", v, "yearly growth in the variance of ln m"),
            "w_raw": variable("age", model["bx"].to_numpy() * slope, "w before smoothing"),
            "v_raw": variable("age", v_raw, "v before smoothing"),
            "variance": variable("term age", variance, "the bootstrap's variance of the log of the factor"),
            "base": model["base"],
            "response": variable("age", response, "bx, smoothed"),
            "index_change": model["index_change"],
            "response_paths": variable("path age", response_paths, "each draw's bx, smoothed"),
            "index_paths": variable("path term", change[:paths].astype("f4"), "each draw's change in the index"),
            "failed": variable("", failed.sum(), "draws that could not be refitted"),
        },
        attrs=attributes(model.attrs, draws.attrs, settings=chosen.plain(), warnings=warnings),
    )
