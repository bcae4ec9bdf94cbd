"""The parametric bootstrap: draw deaths from the fit, refit, and forecast the index (Li, Hardy and Tan 3.2)."""

import numpy as np
import xarray as xr

from oldest import limits
from oldest.datasets import attributes, stored_settings, variable
from oldest.errors import OldestError
from oldest.numerics.arima import fit_arima
from oldest.numerics.arrays import Floats
from oldest.numerics.bilinear import Bilinear
from oldest.numerics.counts import draw_deaths
from oldest.projection.each_sex import each_sex
from oldest.projection.index_paths import draw_change, recurring_events
from oldest.projection.lee_carter_fit import estimable, refit, usable_cells
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.lee_carter import DrawSettings, ModelSettings
from oldest.simulation.batches import join_batches as join_batches
from oldest.simulation.batches import run_batch

_OUTPUTS = {
    "bx": ("age", "refitted response of ln m to the index"),
    "index_change": ("term", "simulated change in the index from the base year"),
}


@takes_settings(DrawSettings)
def bootstrap_projection(model: xr.Dataset, draws: int | range, **settings: object) -> xr.Dataset:
    """Draw Lee-Carter forecasts, by simulating the deaths and fitting the model again.

    A draw depends only on the seed, its sex and its number. So ranges of draws can be made apart and joined.

    Parameters
    ----------
    model : xarray.Dataset
        From `fit_projection`.
    draws : int or range
        How many draws to make, or which.

    Returns
    -------
    xarray.Dataset
        Each draw's `bx` and `index_change`. A draw that could not be fitted is NaN, and is marked `failed`.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> int(oldest.bootstrap_projection(model, 20)["failed"].sum())
    0
    """
    chosen = DrawSettings.checked(settings)
    numbers = draws if isinstance(draws, range) else range(draws)
    if not 0 < len(numbers) <= limits.SCENARIOS:
        raise OldestError(f"must be from 1 to {limits.SCENARIOS:,}, not {len(numbers):,}", where="draws")
    return each_sex(model, lambda one: _draw_one_sex(one, numbers, chosen))


def _draw_one_sex(model: xr.Dataset, numbers: range, chosen: DrawSettings) -> xr.Dataset:
    settings = stored_settings(model, ModelSettings)
    sex, order, decay = model["sex"].item(), settings.arima, settings.outliers.decay
    pandemic = model["outlier_size"].to_numpy()[model["outlier"].to_numpy() == "pandemic"]
    span = model.sel(year=slice(model.attrs["first_year"], model.attrs["base_year"]))
    kinds = span["outlier"].to_numpy()
    fitted = np.isfinite(span["kt"].to_numpy()) & (kinds != "pandemic")
    outliers = [(str(kind), place) for place, kind in enumerate(kinds) if kind not in ("", "pandemic")]
    index = np.where(fitted, span["kt"], np.nan)
    process = fit_arima(index, order, outliers, decay=decay).process

    truth = Bilinear(model["ax"].to_numpy(), model["bx"].to_numpy(), index[fitted], model["dispersion"].to_numpy())
    cells = (span[name].transpose("age", "year").to_numpy()[:, fitted] for name in ("deaths", "exposure"))
    exposure = usable_cells(*cells)[1]
    mean = truth.expected(exposure)

    def draw(random: np.random.Generator) -> dict[str, Floats]:
        deaths = draw_deaths(mean, truth.dispersion[:, None], random)
        if not all(each.all() for each in estimable(deaths)):
            raise OldestError("an age or a year has too few deaths")
        if not (fit := refit(deaths, exposure, settings.fit, truth)).converged:
            raise OldestError("the fit does not converge")
        fit = fit.identified()
        index[fitted] = fit.k
        arima = fit_arima(index, order, outliers, decay=decay, start=process)
        events = recurring_events(arima, pandemic, len(fit.b), settings.outliers)
        return {"bx": fit.b, "index_change": draw_change(arima, events, random, known=not chosen.drift_uncertainty)}

    coords = {"age": model["age"], "term": model["term"]}
    batch = run_batch(f"bootstrap {sex}", numbers, chosen.seed, draw, _OUTPUTS, coords, dim="draw", joint=" ")
    failed = variable("draw", batch["failure"].to_numpy() != "", "whether the deaths drawn could not be refitted")
    # Single precision halves the files, and is far finer than the bootstrap.
    draws = batch[list(_OUTPUTS)].astype(np.float32).assign(failed=failed)
    return draws.assign_attrs(attributes(model.attrs, settings=chosen.plain()))
