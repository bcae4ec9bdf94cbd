"""What a basis knows of the years that were observed: the deaths and the lives behind each rate, and so its error."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import Variable, packed, unpacked
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.seeds import generator

DRAWS = 1000
OPEN_AGE = 110  # of HMD's tables. One rate stands for all ages from there

_NAME = "packed_observation"
_LEAST = 1e-30  # of a drawn rate over the observed one, so that it has a log


@dataclass(frozen=True)
class Observation:
    """`cells` has these, by sex, year and age.

    `deaths` and `exposure` are those of a rate that is their ratio, and NaN where a curve gave it. `curve` has the
    standard errors in the log of such a rate by each of the curve's independent parameters, and `inferred` those by
    each independent component of the error in an inferred exposure. `share` is that sex's share of the lives.
    """

    cells: xr.Dataset

    @classmethod
    def of(cls, table: xr.Dataset) -> "Observation | None":
        """Of the table's sexes and ages, and no later than its year."""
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
        """How many years each rate covers. It stands under the last of them."""
        return int(self.cells.attrs["pool"])

    def errors(self, year: int, draws: Ints) -> Floats:
        """In the log of the hazard, by (draw, sex, age). A cell's draws are the same whatever else is asked for."""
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
        """By (sex, age), with each age in its own year. It is NaN in a year that was not observed."""
        cells = self.cells["exposure"].to_numpy()
        found = cells[:, np.clip(years - self.years[0], 0, len(self.years) - 1), np.arange(len(years))]
        return np.where(np.isin(years, self.years), found, np.nan)
