"""A scheme's graduation: every model fitted and ranked, one chosen, and the warnings about it."""

import json
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.datasets import attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.experience.members import MEMBER_RECORDS
from oldest.graduation.cells import factors_of, rows_within, tabulate_experience
from oldest.graduation.errors import level_and_slope
from oldest.graduation.fitted import AGE_OFFSETS, STATISTICS, UNIT
from oldest.graduation.formula import fit_law, parameter_names
from oldest.graduation.likelihood import BOUNDARY, SOUND
from oldest.graduation.percentages import fit_percentage, standard_by_cell
from oldest.graduation.ranking import rank_fits
from oldest.graduation.stored_rows import with_records
from oldest.notices import Notice, note, serious
from oldest.progress import with_progress
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.fitting import PERCENTAGES, SMOOTHERS, FitSettings, SchemeGraduation

_BY_CELL = ("deaths", "exposure", "expected", "residual", "m", "q", "q_lower", "q_upper")
_ESTIMATES = ("estimate", "standard_error", "z", "p_value")
_TAKEN = {
    *("group", "candidate", "parameter", "other_parameter", "covariance", "psi", "exposure_amounts", "surface"),
    *("lives_died", "unit", UNIT, "squares", "spread", "level_error", "slope_error"),
    *(
        "graduation",
        "candidate_q",
        "first_age",
        "last_age",
        "hazard",
        "credibility",
        *_BY_CELL,
        *_ESTIMATES,
        *STATISTICS,
    ),
}
_UNLIKELY = 0.01
_FEW_DEATHS = 200
_TOO_NARROW = 1.1
_AMOUNTS_GAP = 0.02
_HIGH_Q = 0.35  # above this q, central exposure taken as initial - deaths / 2 understates q by over 1% of itself


@takes_settings(SchemeGraduation)
def graduate_experience(rows: pd.DataFrame, standard: xr.Dataset | None = None, **settings: object) -> xr.Dataset:
    """Graduate a scheme's experience by several models, and keep the best for each sex.

    For member records by amounts, the defaults are `scale_amounts_by="exposure"` and `family="quasi_poisson"`.

    Parameters
    ----------
    rows : pandas.DataFrame
        From `read_experience`.
    standard : xarray.Dataset, optional
        From `read_standard`. Percentages of it are then ranked beside the other models.

    Returns
    -------
    xarray.Dataset
        `q(group, sex, age)`, carried on to age 130 for `end_table`. `first_age` and `last_age` say where the data are.
        `to_frame(result, "ranking")` and `to_frame(result, "parameters")` give those two tables.

    Examples
    --------
    >>> rows = oldest.read_experience("example:cpm2014_male_lives")
    >>> graduation = oldest.graduate_experience(rows, models=["gompertz", "makeham_perks"])
    >>> oldest.to_frame(graduation, "ranking")["model"].tolist()
    ['makeham_perks', 'gompertz']
    """
    members = rows.attrs.get("layout") == MEMBER_RECORDS
    if members and settings.get("weighting") == "amounts":
        settings = {"scale_amounts_by": "exposure", "family": "quasi_poisson"} | settings
    chosen = SchemeGraduation.checked(settings)
    if members and chosen.age_basis != "last_birthday":
        raise OldestError("is always last_birthday for member records", where="age_basis", remedy="Remove it.")
    rows = rows_within(rows, chosen)
    columns = factors_of(rows)
    if chosen.vary.get("sex") == [] or set(chosen.vary) - {"sex", *columns}:
        raise OldestError("may name only the risk factors and sex, and sex needs a parameter", where="vary")
    factors = [name for name in columns if chosen.vary.get(name) != []]
    surface = chosen.candidates()[0].endswith("_2d")
    models = _models(chosen, standard is not None and not surface)
    year = round(np.average(rows["year"], weights=rows["central_exposure"])) if "year" in rows else None
    # A dimension cannot have the name of a variable, and a user's heading might.
    dims = {name: f"{name} (factor)" if name in _TAKEN else name for name in factors}
    by = [*dims.values(), "sex", *["year"] * surface]
    amounts = chosen.scale_amounts_by if chosen.weighting == "amounts" else None
    cells = tabulate_experience(rows.rename(columns=dims), by, amounts=amounts)
    cells = cells.reindex(age=range(int(cells["age"][0]), limits.OLDEST_AGE + 1), fill_value=0.0)
    expected = None
    if standard is not None and not surface:
        expected = standard_by_cell(_renamed(rows, dims), cells, standard, chosen, year)
    vary = {dims.get(name, name): asked for name, asked in chosen.vary.items() if asked}
    fit_settings = chosen.plain(FitSettings) | {"vary": vary}

    sexes = [str(sex) for sex in cells["sex"].to_numpy()]
    parts, rankings, estimates, warnings = [], [], [], list[Notice]()
    for stratum in [sexes] if "sex" in vary else [[sex] for sex in sexes]:
        who, own = " and ".join(stratum), cells.sel(sex=stratum)
        if not own["deaths"].any():
            raise OldestError(f"has no {who} deaths to graduate", where=source_of(cells), remedy="Leave out that sex.")
        theirs = None if expected is None else expected.sel(sex=stratum)
        fits = [
            fit
            for model in with_progress(models, f"Graduating {who} lives")
            for fit in _fits(own, model, fit_settings, theirs, chosen.fade_ages)
        ]
        ranking = rank_fits(fits, chosen.criterion)
        place = _choose(ranking, chosen, who, source_of(cells))
        rankings.append(ranking.assign(sex=who, chosen=ranking.index == place))
        estimates += [_estimates(fits[index]).assign(sex=who, chosen=index == place) for index in ranking.index]
        warnings += _doubts(fits[place], own, ranking, who)
        fit = fits[place].assign(own[["lives_died"]].data_vars) if amounts else fits[place]
        parts.append(_kept(fit, [fits[index] for index in ranking.index], models).assign(level_and_slope(fit, own)))
    warnings += _exposure_doubts(rows)
    if "sex" in vary and len(sexes) == 1:
        warnings.append(note("setting_not_used", f"`vary` names sex, and all the lives are {sexes[0]}."))
    warnings += _idle_settings(
        chosen, models, {part["graduation"].to_numpy()[0] for part in parts}, standard is not None
    )

    result, groups = _by_group(xr.concat(parts, "sex"), dims)
    parents = [cells.attrs] if standard is None else [cells.attrs, standard.attrs]
    attrs = attributes(*parents, settings={"graduation": chosen.plain()}, warnings=warnings)
    attrs |= {"groups": json.dumps(groups, ensure_ascii=False), "age_offset": AGE_OFFSETS[chosen.age_basis]}
    attrs["experience"] = source_of(cells)
    attrs |= {key: standard.attrs[key] for key in ("standard", "standard_scale") if standard and key in standard.attrs}
    if year:
        attrs |= {"table_year": int(rows["year"].max() if surface else year), "years": spans(rows["year"])}
    attrs |= {key: rows.attrs[key] for key in ("bands",) if key in rows.attrs}
    attrs |= {"has_pensions": 1} if members and "death_amounts" in rows and "year" in rows else {}
    result.attrs = attrs
    return with_records(result, ranking=pd.concat(rankings), parameters=pd.concat(estimates))


def _models(chosen: SchemeGraduation, has_standard: bool) -> list[str]:
    if not has_standard and (needy := [model for model in chosen.candidates() if model in PERCENTAGES]):
        raise OldestError("is a percentage of a standard table", where=needy[0], remedy="Give the `standard`.")
    # Percentages are added only if the user has listed none.
    added = PERCENTAGES[:2] if has_standard and not set(chosen.models) & set(PERCENTAGES) else ()
    return list(dict.fromkeys([*chosen.candidates(), *added]))


def _idle_settings(chosen: SchemeGraduation, models: list[str], used: set[str], has_standard: bool) -> Iterator[Notice]:
    for keys, applies, reason in (
        ("scale_amounts_by", chosen.weighting == "amounts", "the `weighting` is by lives"),
        ("criterion", len(models) > 1, "there is only one model to rank"),
        ("credibility", has_standard, "there is no `standard`"),
        ("fade_ages", any("fading" in model for model in models), "no fading percentage is fitted"),
        ("smoothness order", set(models) & set(SMOOTHERS), "`models` has no smoother"),
        ("knot_spacing", any("pspline" in model for model in models), "`models` has no P-spline"),
    ):
        yield from [] if applies else chosen.unused(keys, reason)
    for model in sorted(used):
        own = () if model in SMOOTHERS else parameter_names(model)
        for factor, asked in chosen.vary.items():
            if lacking := [name for name in asked if name != "all" and name not in own]:
                why = "fits each group alone" if model in SMOOTHERS else f"has no {lacking[0]}"
                yield note("setting_not_used", f"`vary` names {lacking[0]} for {factor}, and the model {model} {why}.")


def _renamed(rows: pd.DataFrame, dims: dict[str, str]) -> pd.DataFrame:
    """The rows, with each factor under its dimension's name as well as its own."""
    return rows.assign(**{dim: rows[name] for name, dim in dims.items()})


def _fits(
    cells: xr.Dataset, model: str, settings: dict[str, Any], standard: xr.Dataset | None, fade_ages: tuple[int, int]
) -> list[xr.Dataset]:
    def fit_with(settings: dict[str, Any]) -> xr.Dataset:
        if standard is not None and model in PERCENTAGES:
            return fit_percentage(cells, standard, model, fade_ages, **settings)
        return fit_law(cells, model, **settings)

    if model in SMOOTHERS:
        from oldest.graduation.smoothers import fit_smoother  # a tenth of a second that most studies can save

        return [fit_smoother(cells, model, **settings)]
    fit = fit_with(settings)
    # A law that fits too well to need the negative binomial must not lose its place to one that fits worse.
    if fit["family"] == "negative_binomial" and fit["status"] == BOUNDARY:
        poisson = fit_with(settings | {"family": "poisson"})
        return [fit, poisson] if poisson["status"] == SOUND else [fit]
    return [fit]


def _choose(ranking: pd.DataFrame, chosen: SchemeGraduation, who: str, where: str) -> int:
    wanted = ranking[ranking["model"] == chosen.choose] if chosen.choose else ranking
    if (sound := wanted[wanted["status"] == SOUND]).empty:
        reasons = "; ".join(f"{row.model}: {row.reason}" for row in wanted.head(3).itertuples())
        remedy = "Choose a simpler model, vary fewer parameters, or use more data."
        raise OldestError(f"gives no sound {who} graduation ({reasons})", where=where, remedy=remedy)
    return int(sound.index[0])


def _estimates(fit: xr.Dataset) -> pd.DataFrame:
    rows = pd.DataFrame({name: fit[name].to_numpy() for name in ("parameter", *_ESTIMATES) if name in fit})
    if "psi" in fit and np.isfinite(fit["psi"]):
        rows = pd.concat([rows, pd.DataFrame({"parameter": ["psi"], "estimate": [float(fit["psi"])]})])
    if "percentages" in fit.attrs:
        rows = pd.concat([rows, pd.DataFrame(json.loads(fit.attrs["percentages"]))])
    about = {name: fit[name].item() for name in ("model", "family", "status")}
    return rows.assign(**about).reindex(columns=[*about, "parameter", *_ESTIMATES])


def _doubts(fit: xr.Dataset, cells: xr.Dataset, ranking: pd.DataFrame, who: str) -> Iterator[Notice]:
    subject = f"The {who} graduation ({fit['model'].item()})"
    if (total := float(cells.get("lives_died", fit["deaths"]).sum())) < _FEW_DEATHS:
        yield serious("few_deaths", f"{subject} rests on only {total:,.0f} deaths. Check the width of its intervals.")
    if fit["family"] == "poisson" and fit["chi_square_p"] < _UNLIKELY:
        yield (
            serious(
                "poor_fit",
                f"{subject} fails the chi-square test (p = {float(fit['chi_square_p']):.2g}). Either its shape is "
                "wrong, or the deaths are overdispersed and its intervals are too narrow. Try `family: quasi_poisson`.",
            )
        )
    if (wider := float(fit["spread"]) ** 0.5) > _TOO_NARROW and fit["model"].item() not in PERCENTAGES:
        yield serious(
            "narrow_intervals",
            f"{subject} has standard errors that take all pensions as equal. Allowing for their different sizes would "
            f"make its intervals {wider:.1f} times as wide. To do so, give `family: quasi_poisson`.",
        )
    # The signs test raises no warning, since skewed small counts fail it too often.
    if (chance := float(fit["runs_p"])) < _UNLIKELY:
        yield serious(
            "poor_fit",
            f"{subject} fails the runs test (p = {chance:.2g}): its rates are consistently too high or too low over "
            "some ranges of ages.",
        )
    better = ranking[
        (ranking["status"] != SOUND) & (ranking["aic"] < ranking["aic"][ranking["status"] == SOUND].min() - 4)
    ]
    if len(better):
        yield note(
            "closer_fit",
            f"{subject} was chosen although {better['model'].iloc[0]}, whose fit is not sound, is closer to the data.",
        )
    if "death_amounts" in cells and not fit["model"].item().startswith("credible"):
        share = float(cells["death_amounts"].sum() / (cells["exposure_amounts"] * fit["m"]).sum())
        if abs(share - 1) > _AMOUNTS_GAP:
            yield serious(
                "amounts_bias",
                f"{subject} has an A/E by amounts of {share:.1%}, not 100%. Try the other `scale_amounts_by`.",
            )


def _exposure_doubts(rows: pd.DataFrame) -> Iterator[Notice]:
    by_age = rows.groupby("age")[["deaths", "initial_exposure"]].sum()
    high = by_age.index[(by_age["deaths"] > _HIGH_Q * by_age["initial_exposure"]) & (by_age["deaths"] >= 50)]
    if rows.attrs.get("exposure_given") == "initial" and len(high):
        yield (
            serious(
                "approximate_exposure",
                f"Central exposure was taken as initial - deaths / 2, which understates q by over 1% of itself at ages "
                f"{spans(high)}. Give central exposure if you have it.",
            )
        )


def _kept(fit: xr.Dataset, ranked: list[xr.Dataset], models: list[str]) -> xr.Dataset:
    """The chosen fit's cells, and every sound model's q. If the fit is a surface, the table is its last year."""
    sound = {each["model"].item(): each["q"] for each in ranked[::-1] if each["status"] == SOUND}
    kept = fit[[name for name in (*_BY_CELL, "lives_died") if name in fit]]
    rivals = xr.concat([sound.get(model, fit["q"] * np.nan) for model in models], pd.Index(models, name="candidate"))
    kept["candidate_q"] = rivals.assign_attrs(long_name="q by each model whose fit is sound")
    if "year" in kept.dims:
        whole, kept = kept, kept.isel(year=-1, drop=True)
        kept["surface"] = whole["q"].assign_attrs(long_name="q graduated over years and ages")
    kept["graduation"] = variable("sex", [fit["model"].item()] * fit.sizes["sex"], "the model chosen")
    exposed = fit["exposure"].sum([dim for dim in fit["exposure"].dims if dim == "year"]) > 0
    ages = fit["age"].where(exposed)
    kept["first_age"] = ages.fillna(np.inf).min("age").where(exposed.any("age"))
    kept["last_age"] = ages.fillna(-1).max("age").where(exposed.any("age"))
    kept["first_age"].attrs = {"long_name": "first age with exposure"}
    kept["last_age"].attrs = {"long_name": "last age with exposure"}
    return kept


def _by_group(result: xr.Dataset, dims: dict[str, str]) -> tuple[xr.Dataset, dict[str, dict[str, str]]]:
    """Replace the factors' dimensions by one, of the groups that have exposure. Also returns each group's levels."""
    groups, parts = dict[str, dict[str, str]](), []
    for levels in product(*(result[dim].to_numpy().tolist() for dim in dims.values())):
        part = result.sel(dict(zip(dims.values(), levels, strict=True)), drop=True)
        if part["last_age"].notnull().any():
            label = ", ".join(map(str, levels)) or "all"
            label += f" ({len(groups) + 1})" * (label in groups)
            groups[label] = dict(zip(dims, map(str, levels), strict=True))
            parts.append(part)
    by_cell = [name for name in result.data_vars if name != "graduation"]
    joined = xr.concat(parts, pd.Index(list(groups), name="group", dtype=object), data_vars=by_cell)
    return joined.transpose("candidate", "group", "sex", ..., "age"), groups
