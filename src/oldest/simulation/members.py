"""A made-up scheme's member records, whose true mortality is a known percentage of a table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.experience.days import day_of
from oldest.files import PathLike, write_text
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q
from oldest.numerics.seeds import generator

_RETIREMENT = (60, 66)
_GROWTH = 0.01  # the yearly growth in the number of new pensioners


def simulate_members(
    table: xr.Dataset,
    count: int,
    years: tuple[int, int] = (2015, 2019),
    *,
    percentage: float = 100.0,
    sectors: Mapping[str, float] | None = None,
    unreported: float = 0.0,
    unreported_from: int = 0,
    leaving: float = 0.005,
    seed: int = 0,
) -> pd.DataFrame:
    """Make up the member records of a pension scheme.

    Parameters
    ----------
    table : xarray.Dataset
        `q(sex, age)` or `q(sex, year, age)`, from age 60.
    count : int
        The number of members.
    years : tuple of int, default (2015, 2019)
        The first and last years in which deaths are recorded.
    percentage : float, default 100
        The members' force of mortality, as a percentage of the table's.
    sectors : dict, optional
        A further factor on the force of mortality for each sector, such as `{"office": 0.9, "works": 1.1}`.
    unreported : float, default 0
        The share of deaths that are never recorded. Those members stay in force.
    unreported_from : int, default 0
        The age from which deaths go unreported.
    leaving : float, default 0.005
        The share of the members who transfer out each year.
    seed : int, default 0
        The seed of the simulation.

    Returns
    -------
    pandas.DataFrame
        A row for each member, which `read_experience` and `read_pensioners` can read.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> len(oldest.simulate_members(table, 500, percentage=90))
    500
    """
    random, (first, last) = generator(seed, "members"), years
    hazard = _hazards(table, np.arange(first, last + 1)) * percentage / 100
    sex = random.integers(len(hazard), size=count)
    sector = random.integers(len(sectors or [""]), size=count)
    factor = np.array(list((sectors or {"": 1.0}).values()))[sector]
    birth = first - _ages_at_start(hazard[:, 0], sex, last + 1 - first, random)
    entry = np.minimum(birth + random.uniform(*_RETIREMENT, count), np.maximum(birth + _RETIREMENT[0], last + 0.99))
    death, left = np.full(count, np.inf), random.exponential(size=count)
    for year in range(first, last + 1):
        birthday = year + birth % 1
        for start, stop in ((np.full(count, float(year)), birthday), (birthday, np.full(count, year + 1.0))):
            age = np.clip((start + stop) / 2 - birth, 0, limits.OLDEST_AGE).astype(int)
            start, force = np.maximum(start, entry), hazard[sex, year - first, age] * factor
            spent = force * np.maximum(stop - start, 0)
            dies = np.isinf(death) & (left < spent)
            death[dies] = start[dies] + left[dies] / force[dies]
            left -= spent
    leaves = np.maximum(entry, first) + random.exponential(1 / max(leaving, 1e-12), count)
    leaves[(leaves > death) | (leaves >= last + 1)] = np.inf
    hidden = (random.random(count) < unreported) & (death - birth >= unreported_from)
    death[hidden | np.isfinite(leaves)] = np.inf
    columns = {"member": np.arange(1, count + 1), "sex": table["sex"].to_numpy()[sex]}
    dates = {"birth": birth, "entry": entry, "exit": np.minimum(leaves, death), "death": death}
    columns |= {f"date_of_{event}": _written(when) for event, when in dates.items()}
    columns["pension"] = np.round(random.lognormal(9, 0.8, count), 2)
    return pd.DataFrame(columns | ({"sector": np.array(list(sectors))[sector]} if sectors else {}))


def write_members(members: pd.DataFrame, path: PathLike) -> None:
    """Write the members as CSV, with a title that marks every result as simulated."""
    write_text(path, "# Simulated: made-up members\n" + members.to_csv(index=False, lineterminator="\n"))


def _hazards(table: xr.Dataset, years: np.ndarray) -> Floats:
    """The hazards by sex, year and every age. The last rate below 1 continues at older ages."""
    q = table["q"] if "year" in table.dims else table["q"].expand_dims(year=years)
    q = q.sel(year=years).reindex(age=np.arange(limits.OLDEST_AGE + 1)).transpose("sex", "year", "age")
    filled = pd.DataFrame(q.where(q < 1).to_numpy().reshape(-1, q.shape[-1])).ffill(axis=1).bfill(axis=1)
    return hazard_from_q(filled.to_numpy().reshape(q.shape))


def _ages_at_start(hazard: Floats, sex: np.ndarray, span: int, random: np.random.Generator) -> Floats:
    """Draw ages as in a scheme that has grown steadily, including those who reach pension age within `span` years."""
    ages, drawn = np.arange(max(_RETIREMENT[0] - span, 0), 106), np.zeros(len(sex))
    for place, own in enumerate(hazard):
        weight = np.exp(-np.cumsum(own[ages] * (ages >= _RETIREMENT[0]) + _GROWTH))
        drawn[sex == place] = random.choice(ages, int((sex == place).sum()), p=weight / weight.sum())
    return drawn + random.random(len(sex))


def _written(when: Floats) -> np.ndarray:
    known = np.isfinite(when)
    year = np.where(known, when, 2000).astype(int)
    start = day_of(year, 101)
    days = start + ((day_of(year + 1, 101) - start) * (np.where(known, when, 0) % 1)).astype(int)
    distinct, place = np.unique(days, return_inverse=True)
    return np.where(known, distinct.astype("datetime64[D]").astype(str).astype(object)[place], "")
