"""The value of a pension of 1 that rises each year, and goes on in part to a spouse."""

import numpy as np
import xarray as xr

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats
from oldest.settings.base import for_sex
from oldest.settings.schemes.scheme import SchemeEndings
from oldest.tables.values import MONTHLY, future_rates

_OTHER = {"female": "male", "male": "female"}


def pension_values(
    table: xr.Dataset,
    chosen: SchemeEndings,
    scale: xr.Dataset | None,
    spouses: xr.Dataset | None,
    warnings: list[Notice],
) -> xr.Dataset:
    """`period`, and with a scale `cohort`, by sex and age. `spouses` is their table, if it is not `table`."""
    ages, values = table["age"].to_numpy(), {}
    spouses = table if spouses is None else spouses[["q"]].assign_attrs(table_year=table.attrs.get("table_year"))
    for basis in ("period", "cohort")[: 1 + (scale is not None)]:
        own, theirs = (_survival(each, scale, chosen.valuation_year, basis) for each in (table, spouses))
        parts = []
        for sex, alive in own.items():
            paid = alive
            married = for_sex(chosen.spouse.married, sex) if chosen.spouse else 0.0
            if chosen.spouse and (going_on := chosen.spouse.share * (1.0 if married is None else married)):
                if _OTHER[sex] not in theirs:
                    remedy = "Give `spouse` a `table` for that sex, such as `table: {soa: 2791}`."
                    raise OldestError(f"has no {_OTHER[sex]} rates for spouses", where="spouse", remedy=remedy)
                gap = chosen.spouse.age_gap * (1 if sex == "female" else -1)
                places = ages + gap - int(spouses["age"][0])
                if (young := places < 0).any():
                    text = (
                        f"A spouse below age {int(spouses['age'][0])}, where the table starts, is valued as of that age"
                    )
                    warnings.append(note("young_spouses", f"{text}: those of {sex}s aged {spans(ages[young])}."))
                spouse = theirs[_OTHER[sex]]
                paid = alive + going_on * (1 - alive) * spouse[np.clip(places, 0, len(spouse) - 1)]
            parts.append(_value(paid, chosen))
        values[basis] = (("sex", "age"), np.array(parts))
    return xr.Dataset(values, coords={"sex": list(own), "age": ages})


def _survival(table: xr.Dataset, scale: xr.Dataset | None, year: int | None, basis: str) -> dict[str, Floats]:
    """For each sex, the chance of living each number of years, as (age, years)."""
    q = np.nan_to_num(future_rates(table, scale, year, []), nan=1.0)
    last, terms = q.shape[-1] - 1, np.arange(140)
    attained = np.minimum(np.arange(last)[:, None] + terms, last)
    along = q[:, np.minimum(terms, last) * (basis == "cohort"), attained]
    alive = np.concatenate([np.ones_like(along[..., :1]), np.cumprod(1 - along, axis=-1)], axis=-1)
    return dict(zip(map(str, table["sex"].to_numpy()), alive, strict=True))


def _value(paid: Floats, chosen: SchemeEndings) -> Floats:
    """`paid` is the part of the pension due on each anniversary, just after that year's increase."""
    growth = 1 + chosen.increases
    arrears = paid[:, 1:] @ (growth / (1 + chosen.interest)) ** np.arange(1.0, paid.shape[1])
    if chosen.payments.startswith("yearly"):
        return np.asarray(arrears + (chosen.payments == "yearly_in_advance"))
    # Woolhouse within each year, at whose end the pension has not yet risen.
    advance = (1 - MONTHLY) * (1 + arrears) + MONTHLY * arrears / growth
    return np.asarray(advance - (chosen.payments == "monthly_in_arrears") / 12)
