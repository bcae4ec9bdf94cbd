"""Howard's experiment (his section 5.1): what overstated ages at death do to the rates that the method finds."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.deaths.cohorts import assemble_cohorts
from oldest.exposure.infer import infer_exposure
from oldest.graduation.rates import graduate_rates
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.simulation import cases
from oldest.simulation.binomial import as_triangles, simulate_cohorts, stable_population

SHARE, MOST_YEARS = 0.1, 12
# The paper does not say how the overstatements are spread. Here each further year is this much less common.
FALL = 0.6

_YOUNGEST = 85
_YEARS = np.arange(1959, 2006)
# Near the number of men in the United States who reached 85, and its growth.
_ENTRANTS, _GROWTH = 90_000 * 1.025 ** (_YEARS - 1970.0), 0.025
_BANDS = (95, 100, 105, 110, 115)


def exaggerate_ages(seed: int = 1) -> xr.Dataset:
    """Rates inferred from one large population, with Japan's male mortality, from true and from overstated ages."""
    table = cases.base_table("japan")
    by_age = np.concatenate([table[0] * np.exp(0.085 * np.arange(_YOUNGEST - FIRST_AGE, 0)), table])
    q, random = np.broadcast_to(by_age, (1, len(_YEARS), len(by_age))), generator(seed, "exaggeration")
    simulated = simulate_cohorts(q, _ENTRANTS, stable_population(q[:, 0], _ENTRANTS[0], _GROWTH), random)
    ages = np.arange(_YOUNGEST, LAST_AGE + 1)
    true = as_triangles(simulated, {"sex": ["male"], "year": _YEARS[1:], "age": ages}, {"simulated": 1})
    true = true.reindex(age=np.arange(_YOUNGEST, LAST_AGE + MOST_YEARS + 1), fill_value=0)

    overstated = FALL ** np.arange(MOST_YEARS)
    moved = random.multinomial(
        true["deaths"].to_numpy().astype(int), [1 - SHARE, *SHARE * overstated / overstated.sum()]
    )
    stated = sum(np.roll(moved[..., years], years, axis=2) for years in range(MOST_YEARS + 1))
    exposures = [
        infer_exposure(assemble_cohorts(each, (1970, 2005)), check_ages=False)
        for each in (true, true.assign(deaths=true["deaths"].copy(data=stated)))
    ]
    rates = [graduate_rates(exposure)["q"].sel(sex="male") for exposure in exposures]
    deaths = [
        np.add.reduceat(each["deaths"].to_numpy().sum(axis=(0, 1)), np.array(_BANDS) - FIRST_AGE) for each in exposures
    ]
    return xr.Dataset(
        {
            "actual": variable("age", table[: rates[0].size], "q from which the deaths were drawn"),
            "q": variable("ages age", np.array(rates), "q, inferred and graduated"),
            "deaths": variable("ages band", deaths, "deaths in five years of age, birthdays of 1970-2004"),
        },
        coords={"ages": ["true", "overstated"], "age": rates[0]["age"].to_numpy(), "band": list(_BANDS)},
        attrs=attributes({"simulated": 1}, settings={"seed": seed}) | {"share": SHARE, "most_years": MOST_YEARS},
    )
