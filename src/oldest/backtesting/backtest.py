"""The back-test: cut real deaths at past years, infer, and score each method against the deaths that came later."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.backtesting.compared_methods import the_model, variants
from oldest.backtesting.later_deaths import BANDS, OUTCOMES, Outcome, by_band, expected_deaths, intervals_held
from oldest.basis.values import annuity_immediate
from oldest.datasets import PERCENTILES, attributes, source_of, spans, variable
from oldest.deaths.cohorts import assemble_cohorts
from oldest.deaths.official import HMD_STATISTIC
from oldest.errors import OldestError
from oldest.exposure.infer import FEWEST_YEARS, infer_exposure
from oldest.exposure.rebuild import rebuild_exposure
from oldest.notices import note
from oldest.numerics.arrays import Floats, ratio
from oldest.progress import with_progress
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.settings.validation.backtest import BacktestSettings
from oldest.tables.final import build_table
from oldest.tables.howard_table import Recipe

SCORES = {
    "total": "relative error in total survivors above 95",
    "cohorts": "absolute errors of single cohorts' survivors, over total survivors",
    "q95": "relative error in the table's q at 95",
    "q100": "relative error in the table's q at 100",
    "annuity": "relative error in the table's annuity at 95",
}

_CUTS, _LATER_YEARS, _FEWEST_LATER_YEARS = 12, 11, 5
# Every method and cut extends from the same age, so that the scores compare the methods and not the choice of age.
_EXTEND_FROM = 103


@takes_settings(BacktestSettings)
def backtest(
    triangles: xr.Dataset,
    years: tuple[int, int] | None = None,
    *,
    official: xr.Dataset | None = None,
    exposure_settings: ExposureSettings | None = None,
    **settings: object,
) -> xr.Dataset:
    """Score each method on a population's own past.

    The deaths are cut off at past years. Each method's survivors and table are then compared with the deaths that came
    later.

    Parameters
    ----------
    triangles : xarray.Dataset
        Deaths from `read_deaths`.
    years : tuple of int, optional
        The first and last calendar years of deaths to use.
    official : xarray.Dataset, optional
        Counts from `read_population`. The methods that use counts are then scored too.
    exposure_settings : ExposureSettings, optional
        A study's own settings for the methods, as the workflow passes them.

    Returns
    -------
    xarray.Dataset
        The `error` of each method at each cut, and whether its 90% intervals held the outcome. `summary` ranks the
        methods.

    Examples
    --------
    >>> deaths = oldest.read_deaths("example:deaths")
    >>> scores = oldest.backtest(deaths, cuts=(2012, 2012))
    >>> scores["exposure_method"].values.tolist()
    ['howard', 'age_period_cohort', 'survivor_ratio', 'das_gupta', 'extinct']
    """
    chosen = BacktestSettings.checked(settings)
    methods = variants(exposure_settings or ExposureSettings(), official)
    cohorts = assemble_cohorts(triangles, years)
    first, last = int(cohorts["year"][0]), int(cohorts["year"][-1]) + 1
    cuts = _cuts(chosen, first, last, source_of(triangles))
    # Nearly all who were alive at a cut have since died. The few survivors are estimated by the simplest method.
    later = infer_exposure(cohorts, "survivor_ratio", check_ages=False) if cuts else cohorts
    sexes, tables = later["sex"].to_numpy(), ["model", *methods]

    errors = np.full((len(methods), len(cuts), len(SCORES), len(sexes)), np.nan)
    covered = errors.copy()
    actual, unfinished = np.zeros((2, len(cuts), len(sexes)))
    died = np.zeros((len(cuts), len(BANDS), len(sexes)))
    expected = np.full((len(tables), *died.shape), np.nan)
    held = np.full((len(tables), len(cuts), len(OUTCOMES), len(sexes)), np.nan)
    failures: dict[str, list[tuple[int, str]]] = {}
    for place, cut in enumerate(with_progress(cuts, "Back-testing")):
        known = known_at(triangles, max(first, cut - chosen.span + 1), cut)
        hindsight = later.sel(year=known["year"])
        survivors = (hindsight["exposure"] - hindsight["deaths"]).to_numpy()[:, -1]
        actual[place] = survivors.sum(axis=-1)
        unfinished[place] = ratio(later["survivors"].to_numpy()[:, last - cut :].sum(axis=-1), actual[place])
        outcome = Outcome.after(cut, later)
        died[place] = by_band(outcome.deaths)
        for row, (name, keywords) in enumerate(methods.items()):
            try:
                inferred = infer_exposure(known, **_as_of(keywords, cut))
                errors[row, place], covered[row, place] = _score(inferred, hindsight["deaths"].to_numpy(), survivors)
            except OldestError as error:
                failures.setdefault(name, []).append((cut, error.cause))
                continue
            for label in [name, *["model"] * (name == the_model(methods))]:
                try:
                    table = build_table(inferred, table_method="model" if label == "model" else "howard")
                except OldestError as error:
                    failures.setdefault(f"the table of {label}", []).append((cut, error.cause))
                    continue
                at = tables.index(label), place
                expected[at], held[at] = expected_deaths(table, outcome), intervals_held(table, outcome)

    warnings = [
        note("backtest", f"In the back-test, {name} failed at {spans([cut for cut, _ in faults])}: {faults[-1][1]}.")
        for name, faults in failures.items()
    ]
    if not cuts:
        warnings.append(
            note("backtest", f"No back-test was possible: it needs {FEWEST_YEARS + _LATER_YEARS} years of deaths.")
        )
    rebuilt = official is not None and official.attrs.get("layout") == HMD_STATISTIC
    if rebuilt:
        warnings.append(
            note(
                "backtest",
                "HMD rebuilds its past populations from the deaths that came later. So the methods that use them had "
                "the benefit of hindsight in the back-test, and are not ranked.",
            )
        )
    ranked = [name not in failures and not (rebuilt and "official" in methods[name]) for name in methods]
    dims = "exposure_method cut score sex"  # not "method", which is an argument of xarray's `sel`
    return xr.Dataset(
        {
            "error": variable(dims, errors, "; ".join(f"{name}: {meaning}" for name, meaning in SCORES.items())),
            "covered": variable(dims, covered, "whether the 90% interval held the outcome; for cohorts, the share"),
            "ranked": variable("exposure_method", ranked, "whether the method ran at every cut on what was known then"),
            "actual": variable("cut sex", actual, "survivors above 95, as later deaths show them"),
            "unfinished": variable(
                "cut sex", unfinished, "share of those survivors who outlive the data, so are inferred"
            ),
            "actual_deaths": variable("cut band sex", died, "deaths in five years of birthdays, starting at the cut"),
            "expected_deaths": variable(
                "table cut band sex", expected, "those deaths as the table and its scale predict"
            ),
            "held": variable("table cut outcome sex", held, "whether the table's 90% interval held what happened"),
        },
        coords={
            "exposure_method": list(methods),
            "cut": np.array(cuts, dtype=int),
            "score": list(SCORES),
            "sex": sexes,
            "table": tables,
            "band": list(BANDS),
            "outcome": list(OUTCOMES),
        },
        attrs=attributes(cohorts.attrs, settings={"backtest": chosen.plain()}, warnings=warnings),
    )


def known_at(triangles: xr.Dataset, first: int, cut: int) -> xr.Dataset:
    """The cohorts as they stood at the end of `cut`. The reader spreads open groups without later years."""
    return assemble_cohorts(triangles.sel(year=slice(first, cut)), (first, cut))


def _as_of(keywords: Mapping[str, Any], cut: int) -> dict[str, Any]:
    known: dict[str, Any] = dict(keywords) | {"shock_years": [year for year in keywords["shock_years"] if year <= cut]}
    known["last_year_complete"] = None  # the study's setting describes only its own last year
    if "official" in known and (known["official"]["year"] <= cut + 1).any():
        known["official"] = known["official"].sel(year=slice(None, cut + 1))
    return known


def _cuts(chosen: BacktestSettings, first: int, last: int, where: str) -> list[int]:
    earliest, latest = first + FEWEST_YEARS - 1, last - _FEWEST_LATER_YEARS
    if chosen.cuts is None:
        return list(range(earliest, last - _LATER_YEARS + 1))[-_CUTS:]
    if chosen.cuts[0] < earliest or chosen.cuts[1] > latest:
        raise OldestError(
            f"`backtest.cuts` {chosen.cuts[0]}-{chosen.cuts[1]} do not fit the years {first}-{last}",
            where=where,
            remedy=f"A cut needs {FEWEST_YEARS} years up to it and {_FEWEST_LATER_YEARS} after it.",
        )
    return list(range(chosen.cuts[0], chosen.cuts[1] + 1))


def _score(inferred: xr.Dataset, deaths: Floats, survivors: Floats) -> tuple[Floats, Floats]:
    """Errors and coverage by (score, sex). The table is compared with the one that later deaths would give."""
    settings, sexes = TableSettings(), list(inferred["sex"].to_numpy())
    extend_from = [_EXTEND_FROM] * len(sexes)

    def values(q: Floats) -> Floats:
        return np.stack([q[..., 0], q[..., 5], annuity_immediate(q, settings.interest)[..., 0]], axis=-2)

    recipe = Recipe.of(inferred, settings)
    in_hindsight = Recipe.of(inferred.assign(survivors=(("sex", "age"), survivors)), settings)
    right = values(in_hindsight.rates(sexes, deaths, rebuild_exposure(deaths, survivors), extend_from))
    found = values(recipe.rates(sexes, inferred["deaths"].to_numpy(), inferred["exposure"].to_numpy(), extend_from))
    total, misses = survivors.sum(axis=-1), inferred["survivors"].to_numpy() - survivors
    errors = np.vstack([ratio(misses.sum(axis=-1), total), ratio(abs(misses).sum(axis=-1), total), found / right - 1])
    if "survivor_draws" not in inferred:
        return errors, np.full_like(errors, np.nan)

    def holds(draws: Floats, outcome: Floats) -> Floats:
        low, high = np.percentile(draws, PERCENTILES, axis=0)
        return np.asarray((low <= outcome) & (outcome <= high), dtype=float)

    draws, sizeable = inferred["survivor_draws"].to_numpy(), inferred["survivors"].to_numpy() >= 10
    by_cohort = ratio((holds(draws, survivors) * sizeable).sum(axis=-1), sizeable.sum(axis=-1))
    tables = values(recipe.under_survivor_draws(inferred, extend_from, resample_deaths=False))
    return errors, np.vstack([holds(draws.sum(axis=-1), total), by_cohort, holds(tables, right)])
