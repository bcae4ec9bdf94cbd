"""Longevity risk: how far the liability could move, by source, over all future years and over one.

Each source gives the liability's relative change in the same equally likely scenarios.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.rates import Basis
from oldest.datasets import attributes, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.seeds import generator
from oldest.schemes.assumptions import AGES, TABLES, Change
from oldest.schemes.chance import chance_changes
from oldest.schemes.errors import (
    EVERY_AGE,
    Source,
    both_sexes,
    changes,
    drawn_changes,
    of_scale,
    of_table,
    table_draws,
)
from oldest.schemes.group_value import Group
from oldest.schemes.pensions import valuation_of
from oldest.schemes.valuation import Valuation
from oldest.settings.base import SEXES
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.benefits import PensionBasis
from oldest.settings.schemes.review import Risk

VIEWS, SOURCES = ("run_off", "one_year"), ("trend", "level", "chance", "all")
STANDARD_SHOCK = Change(mortality=0.8)  # for longevity, in Solvency II's standard formula

_SCENARIOS = 100_000
_FEW_BEYOND = 4  # the fewest draws that should lie beyond a quantile
_SMALL = 0.01  # a change in the log of the hazard, by which a slope is measured
_SIGNAL_AGES, _SIGNAL_YEARS = np.arange(60, 96, 5), 80


@takes_settings(PensionBasis)
def longevity_risk(
    table: xr.Dataset, pensioners: Any, interest: Any = 0.04, *, levels: Any = 0.995, seed: int = 1, **settings: Any
) -> xr.Dataset:
    """Measure how far a liability could move if people live longer than the basis expects.

    The basis needs a forecast as its scale, or the risk leaves out the trend.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    pensioners : pandas.DataFrame or path
        What `read_pensioners` returns, or anything that it reads.
    interest : float, dict or path, default 0.04
        One yearly effective rate, or spot rates by term such as `{1: 0.03, 30: 0.045}`, or a file of a yield curve.
    levels : float or list of float, default 0.995
        The probabilities of the quantiles.
    seed : int, default 1
        The seed of the simulation.

    Returns
    -------
    xarray.Dataset
        `change(view, source, level)`: that quantile of the liability over its best estimate, less 1. The views are
        "run_off" and "one_year". The sources are "trend", "level" (error in the table), "chance" (who dies) and "all".
        It also has the `liability`, each change's `standard_deviation`, which sources were `measured`, and the change
        under Solvency II's `standard_shock`.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> basis = oldest.make_basis(table, improvement=oldest.forecast_rates(history, draws=200))
    >>> risk = oldest.longevity_risk(basis, "example:pensioners", valuation_year=2020, levels=0.95)
    >>> print(f"{risk.standard_shock:.1%}")
    6.1%
    """
    chosen = Risk.checked({"levels": levels, "seed": seed})
    if not settings.pop("draws", True):
        raise OldestError("cannot be turned off, since the risk is measured from them", where="draws")
    valuation, attrs = valuation_of(table, pensioners, interest, settings)
    risk = risk_of(valuation, chosen)
    return risk.assign_attrs(attrs | attributes(attrs, risk.attrs))


def risk_of(valuation: Valuation, chosen: Risk) -> xr.Dataset:
    groups, liability, random = list(valuation.groups.values()), valuation.liability(), generator(chosen.seed, "risk")
    trend, warnings = _trend(groups, valuation.scale_draws, random)
    chance = chance_changes(valuation, _SCENARIOS, generator(chosen.seed, "chance"))
    level = _level(groups, chance[1], random)
    trend, level, chance = ratio([trend, level, chance], liability, 0.0)
    scenarios = np.stack([trend, level, chance, (1 + trend) * (1 + level) - 1 + chance], axis=1)
    measured = [bool(valuation.scale_draws), bool(level.any()), True, True]
    warnings += _doubts(valuation.scale_draws, chosen.levels, has_level=measured[1])
    quantiles = np.moveaxis(np.quantile(scenarios, chosen.levels, axis=-1), 0, -1)
    shock = ratio(valuation.liability(STANDARD_SHOCK) - liability, liability, 0.0)
    return xr.Dataset(
        {
            "change": variable(
                "view source level", quantiles, "quantile of the liability over its best estimate, less 1"
            ),
            "standard_deviation": variable("view source", scenarios.std(axis=-1), "standard deviation of the change"),
            "measured": variable("source", measured, "whether the basis gives any uncertainty for this source"),
            "standard_shock": variable("", shock, "change under Solvency II's lasting fall of 20% in mortality"),
            "liability": variable("", liability, "best estimate of the value of the pensions"),
        },
        coords={"view": list(VIEWS), "source": list(SOURCES), "level": chosen.levels},
        attrs=attributes(settings={"risk": chosen.plain()}, warnings=warnings),
    )


def _trend(groups: list[Group], draws: int, random: np.random.Generator) -> tuple[Floats, list[Notice]]:
    """The change in the liability from the trend, by (view, scenario), and any notes on it."""
    if not len(run_off := drawn_changes(groups, draws, of_scale)):
        return np.zeros((len(VIEWS), _SCENARIOS)), []
    basis = groups[0].mortality.bases["members"]
    if _revisions(basis, groups[0].mortality.years) is not None:
        one_year = _normal(groups, _revisions, random) + _events(groups, basis, random)
        return np.array([np.resize(run_off, _SCENARIOS), one_year]), []
    text = (
        "The scale does not say how one more year of deaths would revise it. So the trend's one-year risk is estimated "
        "by regressing its run-off on the first year of its draws. That is only an approximation."
    )
    both = run_off, _regressed_on_first_year(run_off, basis)
    return np.array([np.resize(each, _SCENARIOS) for each in both]), [note("one_year_from_draws", text)]


def _revisions(basis: Basis, years: Ints) -> Floats | None:
    origin = None if basis.is_forecast else basis.origin
    found = [basis.scale.revisions(sex, EVERY_AGE, origin, years) for sex in basis.sexes] if basis.scale else []
    known = [each for each in found if each is not None]
    return both_sexes(basis, known) if known else None


def _normal(groups: list[Group], source: Source, random: np.random.Generator) -> Floats:
    """The change in value by scenario, from independent standard normal components. The value is quadratic in each."""

    def either_way(basis: Basis, years: Ints) -> Floats | None:
        return None if (errors := source(basis, years)) is None else np.concatenate([errors, -errors])

    up, down = np.split(changes(groups, either_way), 2)
    normal = random.standard_normal((_SCENARIOS, len(up)))
    return np.asarray(normal @ (up - down) / 2 + normal**2 @ (up + down) / 2)


def _events(groups: list[Group], basis: Basis, random: np.random.Generator) -> Floats:
    """The change in value by scenario, from the shocks that the user set.

    The best estimate already includes the mean effect of a permanent shock.
    """
    total = np.zeros(_SCENARIOS)
    for chance, effect in basis.scale.events(basis.sexes[0], EVERY_AGE, AGES) if basis.scale else ():
        expected = chance * np.array_equal(effect[0], effect[-1])
        total += _change(groups, effect) * ((random.random(_SCENARIOS) < chance) - expected)
    return total


def _regressed_on_first_year(run_off: Floats, basis: Basis) -> Floats:
    """The regression of the run-off on the error in the first year that has one."""
    assert basis.scale
    years, draws = basis.origin + np.arange(_SIGNAL_YEARS), np.arange(len(run_off))
    errors = np.mean([basis.scale.errors(sex, _SIGNAL_AGES, basis.origin, years, draws) for sex in basis.sexes], (0, 3))
    signal = errors[:, np.ptp(errors, axis=0).astype(bool).argmax()].astype(float)
    signal -= signal.mean()
    return np.asarray(signal * ratio(signal @ run_off, signal @ signal, 0.0))


def _level(groups: list[Group], chance: Floats, random: np.random.Generator) -> Floats:
    """The change in the liability from error in the table, by (view, scenario).

    In the one-year view, the members' own deaths revise the table, as far as they are credible. `chance` is the direct
    effect of those deaths. So a year with few deaths raises the liability twice: directly, and through the table.
    """
    tables = [basis.table_errors for group in groups for basis in group.mortality.bases.values()]
    draws = max((len(each) for each in tables if each is not None), default=0)
    drawn = drawn_changes(groups, draws, lambda basis, _, draws: table_draws(basis, draws))
    run_off = np.resize(drawn, _SCENARIOS)  # in step with the scale's draws, whose errors may offset the table's
    for group in groups:
        run_off += _normal([group], lambda basis, _: of_table(basis, basis.graduation_errors), random)
    # The liability's slopes in the log hazard: of the first year, and of all years.
    first, every = (_change(groups, np.outer([_SMALL, later], np.ones(AGES))) / _SMALL for later in (0, _SMALL))
    if not (first and every):
        return np.array([run_off, 0 * run_off])
    error, noise = run_off / every, chance / first
    credibility = ratio(error.var(), error.var() + noise.var(), 0.0)
    return np.array([run_off, first * error + (every - first) * credibility * (error + noise)])


def _change(groups: list[Group], errors: Floats) -> float:
    """The change in value if every table has the same errors, which are by (year, age)."""
    every = np.broadcast_to(errors, (1, len(SEXES), *errors.shape))
    return sum(group.value_with(dict.fromkeys(TABLES, every), "f8").item() - group.value() for group in groups)


def _doubts(draws: int, levels: list[float], *, has_level: bool) -> Iterator[Notice]:
    if not draws:
        text = (
            "The risk leaves out the trend, which is usually its largest part, since the basis has no draws of "
            "improvement. Use a forecast as the `improvement`: in a study, `improvement: {projection: NAME}`."
        )
        yield serious("risk_left_out", text)
    elif rare := [f"{100 * level:g}%" for level in levels if draws * min(level, 1 - level) < _FEW_BEYOND]:
        text = f"The scale's {draws:,} draws are too few for the trend's run-off at {', '.join(rare)}"
        yield serious("risk_left_out", f"{text}, which is likely to be understated. Use a forecast with more `draws`.")
    if not has_level:
        text = "The risk takes the table as exact, since it has no draws and was not graduated from experience."
        yield note("risk_left_out", text)
