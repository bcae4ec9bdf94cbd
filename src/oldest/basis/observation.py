"""A basis's observed years: the deaths and the lives behind each rate, which give its error."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import Variable, packed, unpacked
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.seeds import generator

DRAWS = 1000
OPEN_AGE = 110  # the open age of HMD's tables; one rate applies to all ages from there

_NAME = "packed_observation"
_LEAST = 1e-30  # the least ratio of a drawn rate to the observed one, so that it has a log


@dataclass(frozen=True)
class Observation:
    """The data behind observed rates. `cells` has the variables below, by sex, year and age.

    `deaths` and `exposure` are given where the rate is their ratio, and are NaN where it comes from a fitted curve.
    `curve` has the standard errors in the log of a fitted rate, for each of the curve's independent parameters.
    `inferred` has the standard errors from an inferred exposure, for each independent component of its error. `share`
    is the sex's share of the lives.
    """

    cells: xr.Dataset

    @classmethod
    def of(cls, table: xr.Dataset) -> "Observation | None":
        """The observation that a table carries, cut to the table's sexes, ages and last year."""
        if _NAME not in table:
            return None
        cells = unpacked(table[_NAME]).reindex(sex=table["sex"].to_numpy(), age=table["age"].to_numpy())
        last = int(table["year"].max()) if "year" in table.coords else None
        cells = cells.sel(year=slice(last))
        return cls(cells) if cells.sizes["year"] else None

    def stored(self) -> dict[str, Variable]:
        return {_NAME: packed(self.cells, "the deaths and lives behind the observed rates")}

    @property
    def years(self) -> Ints:
        return np.asarray(self.cells.variables["year"].values)

    @property
    def pool(self) -> int:
        """The number of years that each rate covers. The rate is labelled with the last of them."""
        return int(self.cells.attrs["pool"])

    def errors(self, year: int, draws: Ints) -> Floats:
        """Errors in the log hazard, by (draw, sex, age). A cell's draws are the same whatever else is asked for."""
        place, errors = year - self.years[0], []
        shared = generator(0, f"inferred {draws[0]}").standard_normal((len(draws), self.cells.sizes["component"]))
        for row, sex in enumerate(self.cells.variables["sex"].values):
            deaths, curve, inferred = (
                np.nan_to_num(self.cells.variables[name].values[..., row, place, :])
                for name in ("deaths", "curve", "inferred")
            )
            random = generator(0, f"observed {sex} {year} {draws[0]}")
            by_curve = random.standard_normal((len(draws), len(curve))) @ curve
            # Given Poisson deaths, the rate behind them has a gamma distribution.
            by_chance = random.gamma(deaths, 1 / np.maximum(deaths, _LEAST), (len(draws), len(deaths)))
            by_chance = np.log(np.where(deaths > 0, np.maximum(by_chance, _LEAST), 1))
            errors.append(by_chance + by_curve + shared @ inferred)
        return np.stack(errors, axis=1).astype("f4")

    def exposure_along(self, years: Ints) -> Floats:
        """The exposure by (sex, age), with each age in its own year. It is NaN in a year that was not observed."""
        cells = self.cells["exposure"].to_numpy()
        found = cells[:, np.clip(years - self.years[0], 0, len(self.years) - 1), np.arange(len(years))]
        return np.where(np.isin(years, self.years), found, np.nan)
