"""Sampling intervals for a population's table (Howard 4.5): simulate from its own rates and scale, and infer again."""

from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import attributes, stored_settings
from oldest.deaths.cohorts import assemble_cohorts
from oldest.exposure.infer import infer_exposure
from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.simulation.batches import run_batch
from oldest.simulation.binomial import as_triangles, simulate_cohorts
from oldest.tables.howard_table import Recipe
from oldest.tables.model_table import model_rates

_OUTPUTS = {"q": ("sex age", "the table's q, from simulated deaths")}


def fitted_rates(exposure: xr.Dataset, rates: xr.Dataset, improvement: xr.Dataset) -> Floats:
    """q(sex, year, age): the rates by age, moved through the years by the scale so that they keep their average."""
    lives = exposure["exposure"].to_numpy()
    level = np.ones(lives.shape)
    level[:, 1:, :-1] = np.cumprod(1 - improvement["improvement"].to_numpy(), axis=1)
    level /= np.average(level, axis=1, weights=lives + 1e-9, keepdims=True)
    by_age = rates["q"].to_numpy()
    by_age = np.pad(by_age, ((0, 0), (0, lives.shape[-1] - by_age.shape[-1])), mode="edge")
    q = np.minimum(by_age[:, None] * level, 0.99)
    q[..., -1] = 1
    return np.asarray(q)


def sample_tables(
    exposure: xr.Dataset, rates: xr.Dataset, improvement: xr.Dataset, table: xr.Dataset, numbers: range, seed: int = 1
) -> xr.Dataset:
    """The table again for each scenario, by the same method and settings, extended from the same ages."""
    # A simulated population has no official counts, no missing deaths and no misreported ages.
    method: dict[str, Any] = stored_settings(table, ExposureSettings).plain() | {
        "constrain_from": None,
        "use_official": False,
        "correct_ages": False,
        "last_year_complete": True,
    }
    settings = stored_settings(table, TableSettings).model_copy(update={"from_age": FIRST_AGE})
    sexes = list(exposure["sex"].to_numpy())
    # A year more on each side gives the first and last calendar years both their triangles.
    q, lives = (
        np.pad(each, ((0, 0), (1, 1), (0, 0)), mode="edge")
        for each in (fitted_rates(exposure, rates, improvement), exposure["exposure"].to_numpy())
    )
    years = (int(exposure["year"][0]), int(exposure["year"][-1]) + 1)
    coords = {"sex": sexes, "year": np.arange(years[0], years[1] + 1), "age": exposure["age"].to_numpy()}

    def scenario(random: np.random.Generator) -> dict[str, Any]:
        triangles = as_triangles(simulate_cohorts(q, lives[..., 0], lives[:, 0], random), coords, {"simulated": 1})
        again = infer_exposure(assemble_cohorts(triangles, years), draws=False, check_ages=False, **method)
        if settings.table_method == "model":
            model, at = model_rates(again, settings)
            return {"q": model.q[:, at]}
        recipe, extend_from = Recipe.of(exposure, settings), table["extend_from"].to_numpy().tolist()
        return {"q": recipe.rates(sexes, again["deaths"].to_numpy(), again["exposure"].to_numpy(), extend_from)}

    batch = run_batch("sampling", numbers, seed, scenario, _OUTPUTS, {"sex": sexes, "age": coords["age"]})
    return batch.assign_attrs(attributes(table.attrs, settings={"sampling": {"seed": seed}}))
