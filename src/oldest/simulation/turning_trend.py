"""A made-up population whose trend breaks."""

import numpy as np
import xarray as xr

from oldest.numerics.seeds import generator
from oldest.settings.projection.sources import SimulatedHistory
from oldest.simulation.lee_carter_population import simulate_history


def simulate_turn(year: int, change: float, **settings: object) -> xr.Dataset:
    """As `simulate_history`, with Poisson deaths, and with improvement faster by `change` a year after `year`.

    The change fades with age as the improvement does.
    """
    chosen = SimulatedHistory.checked(settings)
    history = simulate_history(**chosen.plain())
    since = np.maximum(history["year"].to_numpy() - year, 0)[:, None]
    rates = history["true_rate"].to_numpy() * np.exp(-change * since * np.interp(history["age"], [70, 112], [1, 0]))
    deaths = generator(chosen.seed, "turn").poisson(rates * history["exposure"].to_numpy()).astype(float)
    return history.assign(true_rate=history["true_rate"].copy(data=rates), deaths=history["deaths"].copy(data=deaths))
