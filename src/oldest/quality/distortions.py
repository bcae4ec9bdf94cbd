"""What faults in a set of records would do to its rates, after section 6.1 of CMI Working Paper 85.

Each fault is applied to a stationary population from age 65, whose true hazard is constant over each year of age.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.basis.values import annuity_immediate, life_expectancy
from oldest.datasets import attributes, variable
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.settings.base import LAST_AGE
from oldest.settings.validation.quality import WhatIf

AGES = np.arange(65, LAST_AGE + 1)
SHOWN_AGES = [65, 80, 90, 95, 100]

_LAST_MISSTATED_AGE = 105
_YEARS, _OBSERVED_YEARS = 9, 4  # the paper's 2002-2010, and 2007-2010
_LOGIT_SLOPE = 0.12


@dataclass(frozen=True)
class Records:
    deaths: Floats
    exposure: Floats  # central

    @property
    def q(self) -> Floats:
        return q_from_hazard(self.deaths / self.exposure)


def stationary(hazard: Floats) -> Records:
    deaths = np.exp(hazard - np.cumsum(hazard)) * q_from_hazard(hazard)
    return Records(deaths, deaths / hazard)


def unreported(records: Records, shares: Sequence[float] | Floats) -> Records:
    """A share of each year's deaths goes unreported. Those lives stay on the books, and grow older."""
    phantoms, years = np.zeros(len(records.deaths)), []
    for share in shares:
        missed = share * records.deaths
        years.append((records.deaths - missed, records.exposure + phantoms + missed / 2))
        phantoms = np.append(0, (phantoms + missed)[:-1])
    return Records(*np.mean(years[-_OBSERVED_YEARS:], axis=0))


def misstated(records: Records, share: float, years: int) -> Records:
    """A share of deaths and exposure is put at another age, evenly within `years` either way and within 65-105."""
    gap = np.abs(AGES[:, None] - AGES)
    inside = AGES <= _LAST_MISSTATED_AGE
    reach = (gap > 0) & (gap <= years) & inside
    moves = np.diag(1 - share * inside) + share * inside[:, None] * reach / np.maximum(
        reach.sum(axis=1, keepdims=True), 1
    )
    return Records(records.deaths @ moves, records.exposure @ moves)


def mixed(hazard: Floats, spread: float) -> Records:
    """Three groups, equal at 65, whose log hazards differ by `spread`."""
    groups = [stationary(hazard * np.exp(shift)) for shift in (-spread, 0, spread)]
    return Records(*np.sum([(group.deaths, group.exposure) for group in groups], axis=0))


def cmi_gompertz() -> Floats:
    """The working paper's curve, recovered from the life expectancies that it gives at 65, 80 and 90."""
    return np.asarray(np.exp(-3.076 + 0.1219 * (AGES - 80)))


def what_if(table: xr.Dataset, settings: WhatIf) -> xr.Dataset:
    """The change in life expectancy and annuity under each fault, for each sex's table and for the paper's curve."""
    curves = {str(one["sex"].item()): _from_65(one.to_numpy()) for one in table["q"]} | {"CMI Gompertz": cmi_gompertz()}
    effects = []
    for hazard in curves.values():
        faults, true = _faults(hazard, settings), _values(stationary(hazard), table.attrs["interest"])
        effects.append([_values(records, table.attrs["interest"]) / true - 1 for records in faults.values()])
    return xr.Dataset(
        {"effect": variable("curve fault value at_age", effects, "relative change that the fault would cause")},
        coords={
            "curve": list(curves),
            "fault": list(faults),
            "value": ["life_expectancy", "annuity"],
            "at_age": SHOWN_AGES,
        },
        attrs=attributes(table.attrs, settings={"what_if": settings.plain()}) | {"first_age": int(table["age"][0])},
    )


def _faults(hazard: Floats, settings: WhatIf) -> dict[str, Records]:
    true, share = stationary(hazard), settings.unreported
    recent = np.where(np.arange(_YEARS) >= _YEARS - _OBSERVED_YEARS, share, 0)
    wrong_ages = misstated(true, settings.misstated, settings.misstated_by)
    return {
        f"{share:.1%} of deaths unreported for {_YEARS} years": unreported(true, [share] * _YEARS),
        f"{share:.1%} unreported for the last {_OBSERVED_YEARS} years": unreported(true, recent),
        f"Late reports, rising to {share:.1%} over {_YEARS} years": unreported(true, np.linspace(0, share, _YEARS)),
        f"{settings.misstated:.1%} of ages wrong by up to {settings.misstated_by} years": wrong_ages,
        f"Those wrong ages, and {share:.1%} unreported for {_OBSERVED_YEARS} years": unreported(wrong_ages, recent),
        f"Three groups, with log hazards {settings.group_spread:g} apart": mixed(hazard, settings.group_spread),
    }


def _values(records: Records, interest: float) -> Floats:
    values = np.array([life_expectancy(records.q), annuity_immediate(records.q, interest)])
    return np.asarray(values[:, np.array(SHOWN_AGES) - AGES[0]])


def _from_65(q: Floats) -> Floats:
    """A table's hazard, extended down to 65 by Kannisto's law, since misstated ages also come from below the table."""
    q = q[-len(AGES) :]
    first = AGES[-len(q)]
    hazard = hazard_from_q(np.append(q[:-1], q[-2]))
    odds = hazard[0] / max(1 - hazard[0], 0.1) * np.exp(_LOGIT_SLOPE * (AGES[first > AGES] - first))
    return np.concatenate([odds / (1 + odds), hazard])
