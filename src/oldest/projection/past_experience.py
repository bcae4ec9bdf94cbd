"""The deaths and exposure to which a projection is fitted: chosen, joined to inferred exposure, or closed."""

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, settings_of, source_of, spans, variable, warnings_of
from oldest.errors import OldestError
from oldest.experience.grouped import read_experience
from oldest.experience.periods import period_dataset, read_period_pair, tabulate
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, ratio
from oldest.numerics.coale_kisker import TARGET_RATES, coale_kisker
from oldest.settings.projection.age_period_cohort import OURS
from oldest.settings.projection.sources import CoaleKiskerClosure, HistoryChoice, HistorySettings

_SAME_DEATHS = 0.02  # a smaller gap between two counts of deaths raises no warning
_AMPLE_DEATHS = 10
_USUAL_AGES, _OLD_ENOUGH = (50, 110), 70
_COUNTS = ["deaths", "exposure"]


def read_source(settings: HistorySettings, downloads: list[str]) -> xr.Dataset | None:
    """The files that a study names, or those downloaded for it."""
    if downloads:
        return read_period_pair(*downloads)
    if settings.deaths and settings.exposures:
        return read_period_pair(settings.deaths, settings.exposures)
    if not settings.experience:
        return None
    rows = read_experience(settings.experience)
    if settings.model == OURS:
        rows = bands_at_their_middles(rows)
    return tabulate(rows, [], rows.attrs)


def bands_at_their_middles(rows: pd.DataFrame) -> pd.DataFrame:
    """A band of ages has about the rate of its middle age, and our model fills in the ages between."""
    if "age_width" not in rows:
        return rows
    # An even band has its middle half a year above the age given to it, where mortality is 5% higher.
    width = rows["age_width"]
    lived = rows["central_exposure"] * np.where((width % 2 == 0) & (rows["age"] >= 30), 1.05, 1)
    middles = rows.assign(age=rows["age"] + (width - 1) // 2, central_exposure=lived).drop(columns="age_width")
    text = (
        "Each band of ages is fitted at its middle age, and the model fills in the ages between. That hardly affects "
        "improvement, but the base rates by single age are approximate."
    )
    middles.attrs = rows.attrs | attributes(rows.attrs, warnings=[note("age_bands", text)])
    return middles


def assemble_history(official: xr.Dataset | None, inferred: xr.Dataset | None = None, **settings: object) -> xr.Dataset:
    """`deaths` and central `exposure` over (sex, year, age), and the `basis` of each age.

    `inferred` comes from `central_exposure`, and replaces `official` at the highest ages; either may be None.
    Keywords are those of `HistoryChoice`.
    """
    chosen = HistoryChoice.checked(settings)
    warnings: list[Notice] = []
    if inferred is not None:
        inferred = inferred.sel(age=slice(chosen.inferred_from, None))
        history = inferred if official is None else _joined(official, inferred, warnings)
    elif official is not None:
        history = official
    else:
        raise OldestError("a history needs official or inferred exposure")
    history = _within(history[_COUNTS].transpose("sex", "year", "age"), "year", chosen.years)
    if chosen.coale_kisker:
        history = _closed(history, chosen.coale_kisker, warnings)
    history = _within(history, "age", chosen.ages or (_usual_ages if chosen.model == OURS else _ample_ages)(history))

    ages, years = history["age"].to_numpy(), history["year"].to_numpy()
    basis = np.full(len(ages), "given", dtype=object)
    if inferred is not None:
        basis[ages >= chosen.inferred_from] = "inferred"
        warnings += _inference_warnings(inferred.sel(age=slice(ages[0], ages[-1]), year=years))
    if chosen.coale_kisker:
        basis[ages > chosen.coale_kisker.from_age] = "closed"
    gaps = (history["deaths"] + history["exposure"]).isnull()
    if any(warning.kind == "age_bands" for warning in warnings_of(history)):
        gaps &= ~gaps.all(["sex", "year"])
    if gaps.any():
        warnings.append(
            note(
                "cells_left_out",
                f"{int(gaps.sum()):,} of {gaps.size:,} cells have no data and are not fitted. They are at ages "
                f"{spans(ages[gaps.any(['sex', 'year'])])}, in {spans(years[gaps.any(['sex', 'age'])])}.",
            )
        )
    parents = [each.attrs for each in (official, inferred) if each is not None]
    used = chosen.plain() | {"ages": ages[[0, -1]].tolist(), "years": years[[0, -1]].tolist()}
    if inferred is not None:
        used["population"] = settings_of(inferred)
    attrs = attributes(*(each | {"settings": "{}"} for each in parents), settings=used, warnings=warnings)
    result = period_dataset(
        history["deaths"].to_numpy(),
        history["exposure"].to_numpy(),
        {name: history[name] for name in ("sex", "year", "age")},
        attrs,
    )
    if inferred is not None and "exposure_error" in inferred:
        result["exposure_error"] = inferred["exposure_error"].reindex(year=years, age=ages, fill_value=0)
    return result.assign(basis=variable("age", basis.astype(str), "source of the exposure: given, inferred or closed"))


def _within(history: xr.Dataset, name: str, span: tuple[int, int] | None) -> xr.Dataset:
    if span is None:
        return history
    if len(absent := np.setdiff1d(span, history[name])):
        raise OldestError(
            f"has the {name}s {spans(history[name])}, which do not reach {absent[0]}",
            where=source_of(history),
            remedy=f"Change `{name}s`." + " For data that stop early, see `coale_kisker`." * (name == "age"),
        )
    return history.sel({name: slice(*span)})


def _ample_ages(history: xr.Dataset) -> tuple[int, int]:
    ample: Flags = (history["deaths"].mean("year") >= _AMPLE_DEATHS).all("sex").to_numpy()
    edges = np.flatnonzero(np.diff(np.concatenate([[0], ample, [0]]))).reshape(-1, 2)
    if not len(edges):
        raise OldestError(
            f"has no age with {_AMPLE_DEATHS} deaths a year of each sex",
            where=source_of(history),
            remedy=(
                "Use `model: age_period_cohort`, or give `ages` to fit these lives anyway. Or project a population, "
                "and give these lives as `insured`."
            ),
        )
    first, end = max(edges[::-1], key=lambda run: run[1] - run[0])
    return int(history["age"][first]), int(history["age"][end - 1])


def _usual_ages(history: xr.Dataset) -> tuple[int, int]:
    """The default ages for the age-period-cohort model, which can fit few deaths.

    They start at 50 if the data reach old age.
    """
    ages, deaths = history["age"].to_numpy(), history["deaths"].sum(["sex", "year"]).to_numpy()
    some = ages[(deaths >= _AMPLE_DEATHS) & (ages <= _USUAL_AGES[1])]
    last = int(some[-1] if len(some) else ages[-1])
    return int(max(ages[0], _USUAL_AGES[0] * (last >= _OLD_ENOUGH))), last


def _joined(official: xr.Dataset, inferred: xr.Dataset, warnings: list[Notice]) -> xr.Dataset:
    """Join the two sources, in the years that both have. A change of source at one age would look like improvement."""
    where, join = f"{source_of(official)} and {source_of(inferred)}", int(inferred["age"][0])
    recorded = inferred.get("recorded_deaths", inferred["deaths"])
    official, inferred, recorded = xr.align(
        official[_COUNTS], inferred[_COUNTS], recorded, join="inner", exclude=["age"]
    )
    if not official["deaths"].size:
        raise OldestError("have no sex and year in common", where=where)
    if not official["age"][0] <= join <= official["age"][-1] + 1:
        cause = f"do not meet: the first has ages {spans(official['age'])}, and the second starts at {join}"
        raise OldestError(cause, where=where, remedy="Use one of them alone.")
    if (gap := _yearly_gap(official["deaths"], recorded)) > _SAME_DEATHS:
        cause = f"differ by {gap:.0%} in their yearly deaths at ages {join} and over"
        if gap > 0.1:
            raise OldestError(cause, where=where, remedy="Check that both are for the same population.")
        warnings.append(serious("sources_differ", f"{where} {cause}."))
    if official["age"][0] < join and (moved := _yearly_gap(inferred["deaths"], recorded)) > _SAME_DEATHS:
        text = (
            f"Ages are corrected only from {join}, where the recorded deaths were out by {moved:.0%}. The younger ages "
            f"come from {source_of(official)} as recorded, so the rates just below {join} may be wrong too. "
            "To project the corrected ages alone, give the `population` as the only source."
        )
        warnings.append(serious("misreported_ages", text))
    joined = xr.concat([official.sel(age=slice(None, join - 1)), inferred], "age", join="exact")
    return joined.assign_attrs(attributes(official.attrs, inferred.attrs))


def _yearly_gap(base: xr.DataArray, other: xr.DataArray) -> float:
    """The mean gap in each sex's yearly deaths, as a share of `base`, over the cells that it has."""
    base, other = xr.align(base, other)
    base, other = (each.where(base.notnull()).sum("age") for each in (base, other))
    return float(ratio(abs(other - base).sum(), base.sum(), 0.0))


def _inference_warnings(inferred: xr.Dataset) -> list[Notice]:
    if not inferred.sizes["age"]:
        return [note("setting_without_effect", "No age fitted is old enough to use the inferred exposure.")]
    error = "the fit allows for its error" if "exposure_error" in inferred else "the bootstrap takes it as exact"
    warnings = [
        note(
            "inferred_exposure",
            f"At ages {spans(inferred['age'])} the exposure of cohorts still alive is inferred, and {error}. "
            "The inference smooths the last years' rates, and overstates exposure just after a "
            "pandemic.",
        )
    ]
    share = ratio(
        (inferred["modelled"] * inferred["deaths"]).sum(["sex", "age"]), inferred["deaths"].sum(["sex", "age"])
    )
    if (spread := share > 0.02).any():
        warnings.append(
            note(
                "grouped_ages",
                f"In {spans(inferred['year'][spread])}, up to {share[spread].max():.0%} of the deaths at those ages "
                "were spread from a group of ages, so their trend by age is partly modelled.",
            )
        )
    return warnings


def _closed(history: xr.Dataset, closure: CoaleKiskerClosure, warnings: list[Notice]) -> xr.Dataset:
    """Close the history by Coale-Kisker.

    The closed ages get the exposure of a stationary population, and the deaths that the curve expects of it.
    """
    kept = _within(history, "age", (int(history["age"][0]), closure.from_age))
    deaths, exposure = kept["deaths"].to_numpy(), kept["exposure"].to_numpy()
    rates, count = ratio(deaths, exposure), kept.sizes["age"]
    closed = np.full((*rates.shape[:2], closure.to_age - closure.from_age + 1), np.nan)
    known = np.asarray((rates[..., -4:] > 0).all(axis=-1))
    for place, sex in enumerate(kept["sex"].to_numpy()):
        target = getattr(closure.rate_at_110, sex, None)
        closed[place, known[place]] = coale_kisker(
            rates[place, known[place]],
            kept["age"],
            TARGET_RATES[sex] if target is None else target,
            from_age=closure.from_age,
            last_age=closure.to_age,
        )[:, count - 1 :]
    lived = exposure[..., -1:] * np.exp(-np.cumsum(closed[..., 1:] + closed[..., :-1], axis=-1) / 2)
    warnings.append(
        note(
            "closed_by_rule",
            f"Ages {closure.from_age + 1}-{closure.to_age} are Coale and Kisker's curve and not data, but the fit "
            "treats them as data. Their improvement falls towards zero at 110, because the curve's rate at that age "
            f"is fixed. The curve magnifies any irregularity just below age {closure.from_age + 1}, which can then "
            "show as an outlier.",
        )
    )
    if not known.all():
        years = spans(kept["year"][~known.all(axis=0)])
        warnings.append(
            note(
                "cells_left_out",
                f"The years {years} are not closed: they lack deaths at one of the four ages before the curve.",
            )
        )
    coords = {"sex": kept["sex"], "year": kept["year"], "age": np.arange(int(kept["age"][0]), closure.to_age + 1)}
    deaths = np.concatenate([deaths, lived * closed[..., 1:]], axis=-1)
    return period_dataset(deaths, np.concatenate([exposure, lived], axis=-1), coords, history.attrs)
