"""The section on a projection."""

from collections.abc import Mapping

import xarray as xr

from oldest.basis.model_paths import by_calendar_year
from oldest.datasets import settings_of, spans, warnings_of
from oldest.files import PathLike
from oldest.report.projection.cohort_model import describe_cohort_fit, describe_cohort_scale
from oldest.report.projection.ex_post import describe_ex_post
from oldest.report.projection.insured import describe_insured
from oldest.report.projection.model import METHOD_TITLES, describe_index, describe_model
from oldest.report.projection.projected_table import describe_projected_table
from oldest.report.projection.scale import describe_forecast, describe_scale
from oldest.report.projection.summary import summarise_projection
from oldest.report.section import Section

_BASES = {"given": "as given", "inferred": "inferred from deaths", "closed": "closed by Coale-Kisker"}


def describe_projection(
    folder: PathLike,
    title: str,
    *,
    model: xr.Dataset,
    scale: xr.Dataset,
    tables: Mapping[str, xr.Dataset],
    p_spline: xr.Dataset | None = None,
    insured: xr.Dataset | None = None,
    ex_post: xr.Dataset | None = None,
) -> None:
    results = [each for each in (scale, p_spline, insured, ex_post, *tables.values()) if each is not None]
    with Section(folder, f"{title}: projection from {scale.attrs['base_year']}", *results) as section:
        ours = by_calendar_year(scale)
        section.text(_summary(model, scale))
        for warning in warnings_of(scale):
            if warning.kind != "no_trend_change":  # this warning is shown beside each interval instead
                section.notice(warning)
        (describe_cohort_scale if ours else describe_scale)(section, scale)
        describe_forecast(section, model, scale, p_spline)
        if ours:
            describe_cohort_fit(section, model)
        else:
            describe_model(section, model)
            describe_index(section, model, scale)
        if insured is not None:
            describe_insured(section, insured, scale)
        if ex_post is not None:
            describe_ex_post(section, ex_post, model)
        for name, table in tables.items():
            describe_projected_table(section, name, table, scale)
        summarise_projection(section, scale, tables)


def _summary(model: xr.Dataset, scale: xr.Dataset) -> str:
    bases = [
        f"{words} at ages {spans(model['age'][model['basis'] == basis])}"
        for basis, words in _BASES.items()
        if (model["basis"] == basis).any()
    ]
    if by_calendar_year(scale):
        return (
            f"The age-period-cohort model was fitted to {spans(model['year'])}. Exposure is {', and '.join(bases)}. "
            f"The model's {scale.attrs['draws']:,} simulated paths allow for changes of trend, cohort effects and "
            "ordinary yearly shocks. They allow for no future pandemic, unless the study adds one. They have been "
            "tested up to 20 years ahead." + " The two sexes are simulated jointly." * (scale.sizes["sex"] == 2)
        )
    fit = settings_of(scale)["fit"]
    method = METHOD_TITLES[fit].lower() if fit == "negative_binomial" else METHOD_TITLES[fit]
    return (
        f"The model is Lee-Carter, as Li, Hardy and Tan extend it, with the {method} fit to {spans(model['year'])}. "
        f"Exposure is {', and '.join(bases)}. The bootstrap has {scale.attrs['draws']:,} draws for each sex, of which "
        f"{int(scale['failed'].sum()):,} in all could not be refitted. The intervals assume that the future is like "
        "the years fitted. Li, Hardy and Tan advise great caution more than 25 years ahead."
    )
