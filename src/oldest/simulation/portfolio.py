"""Made-up insured lives with known parameters, since no real ones are public."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.experience.insured import ULTIMATE
from oldest.experience.periods import LONG_NAMES
from oldest.numerics.seeds import generator
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.insured import SimulatedPortfolio
from oldest.simulation.lee_carter_population import simulated_source

_SMOKING = 0.2
_SELECT_SHARE = 0.15


@takes_settings(SimulatedPortfolio)
def simulate_portfolio(model: xr.Dataset, **settings: object) -> xr.Dataset:
    """Make up insured lives whose mortality follows a population's model.

    Parameters
    ----------
    model : xarray.Dataset
        The population's model, from `fit_projection`.

    Returns
    -------
    xarray.Dataset
        An experience like that from `read_insured`.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> oldest.simulate_portfolio(model)["smoker"].values.tolist()
    ['smoker', 'non_smoker']
    """
    chosen = SimulatedPortfolio.checked(settings)
    recent = model.isel(year=slice(-chosen.years, None))
    ages, years = recent["age"].to_numpy(), recent["year"].to_numpy()
    random = generator(chosen.seed, "portfolio")
    if "fitted" in model:
        log_m = xr.DataArray(np.log(recent["fitted"]))
    else:
        log_m = recent["ax"] + recent["bx"] * recent["kt"].fillna(recent["underlying"])
    population = log_m.transpose("sex", "year", "age")
    middle = population.mean("year").to_numpy()[:, None]
    noise = chosen.noise * random.standard_normal(population.shape)
    ultimate = chosen.level * np.exp(middle + chosen.pace * (population.fillna(0).to_numpy() - middle) + noise)

    since = (years - years[-1])[:, None]
    selection = np.exp([*(theta + chosen.selection_trend * since for theta in chosen.selection), 0 * since])
    # Panjer and Tan's curve with both powers 2, scaled to its peak.
    excess = (
        chosen.smoker_excess * np.exp(chosen.smoker_trend * since) * (np.maximum(105 - ages, 0) * ages / 52.5**2) ** 2
    )
    smoking = np.array([1 + excess, np.maximum(1 - excess * _SMOKING / (1 - _SMOKING), 0)])
    rates = ultimate[:, None, None] * smoking[:, None] * selection
    shares = np.outer([_SMOKING, 1 - _SMOKING], [_SELECT_SHARE] * len(chosen.selection) + [1])[:, :, None, None]
    exposure = np.broadcast_to(shares * chosen.lives * 0.92 ** np.maximum(ages - 65, 0), rates.shape).copy()
    counts = {"deaths": random.poisson(exposure * rates).astype(float), "exposure": exposure}
    return xr.Dataset(
        {name: variable("sex smoker duration year age", counts[name], text) for name, text in LONG_NAMES.items()},
        coords={
            "sex": model["sex"],
            "smoker": ["smoker", "non_smoker"],
            "duration": [*map(str, range(1, len(chosen.selection) + 1)), ULTIMATE],
            "year": years,
            "age": ages,
        },
        attrs=attributes(simulated_source("insured lives", chosen), settings={"portfolio": chosen.plain()}),
    )
