"""The section on a projection."""

from collections.abc import Mapping

import xarray as xr

from oldest.datasets import settings_of, spans, warnings_of
from oldest.files import PathLike
from oldest.report.projection.ex_post import describe_ex_post
from oldest.report.projection.insured import describe_insured
from oldest.report.projection.model import METHOD_TITLES, describe_index, describe_model
from oldest.report.projection.projected_table import describe_projected_table
from oldest.report.projection.scale import describe_forecast, describe_scale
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
    fit = settings_of(scale)["fit"]
    method = METHOD_TITLES[fit].lower() if fit == "negative_binomial" else METHOD_TITLES[fit]
    with Section(folder, f"{title}: projection from {scale.attrs['base_year']}", *results) as section:
        bases = [
            f"at ages {spans(model['age'][model['basis'] == basis])} {words}"
            for basis, words in _BASES.items()
            if (model["basis"] == basis).any()
        ]
        section.text(
            f"Lee-Carter, as Li, Hardy and Tan extend it, with the {method} fit to "
            f"{spans(model['year'])}. Exposure is {', and '.join(bases)}. The bootstrap has {scale.attrs['draws']:,} "
            f"draws for each sex, of which {int(scale['failed'].sum()):,} in all could not be refitted. The intervals "
            "assume that the future is like those years; the paper advises great caution beyond 25."
        )
        for warning in warnings_of(scale):
            section.notice(warning)
        describe_scale(section, scale)
        describe_forecast(section, model, scale, p_spline)
        describe_model(section, model)
        describe_index(section, model, scale)
        if insured is not None:
            describe_insured(section, insured, scale)
        if ex_post is not None:
            describe_ex_post(section, ex_post, model)
        for name, table in tables.items():
            describe_projected_table(section, name, table, scale)
