"""A projection's card in the page's summary."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.figure import Figure

from oldest.basis.model_paths import fitted_ages
from oldest.datasets import settings_of
from oldest.exporting.estimates import Estimate, sex_heading, text_rows
from oldest.projection.factors import bounds, improvement_factor, with_limits
from oldest.report.projection.fans import some_ages
from oldest.report.projection.projected_table import pension_age
from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS, small_panel
from oldest.settings.scales import SCALE_TITLES

TERM = 20


def summarise_projection(section: Section, scale: xr.Dataset, tables: Mapping[str, xr.Dataset]) -> None:
    name, interval = SCALE_TITLES[scale.attrs["scale"]], settings_of(scale)["interval"]
    caption = (
        f"{name}: the central rate m after {TERM} years, as a multiple of m now, with {100 * interval:g}% intervals."
    )
    section.headline(text_rows(factor_estimates(scale)), caption, section.title)
    section.starts_at(min(each["age"].min().item() for each in (scale, *tables.values())))
    for label, table in tables.items():
        section.answer(_annuities(label, table))
    section.key_figure(factor_figure(scale), "A factor below 1 means that mortality falls.")


def factor_estimates(scale: xr.Dataset, figure: str = "Age {}") -> list[Estimate]:
    factors, interval = _factors(scale), settings_of(scale)["interval"]
    return [
        Estimate(figure.format(age), sex_heading(one["sex"].item()), best, low, high, interval, ".3f")
        for age in some_ages(factors["age"], 3)
        for one in factors.sel(age=age)
        for best, low, high in [one.to_numpy()]
    ]


def factor_figure(scale: xr.Dataset) -> Figure:
    figure, panel = small_panel("Age", f"Factor after {TERM} years")
    for one in _factors(scale):
        colour, ages, (best, low, high) = SEX_COLOURS[one["sex"].item()], one["age"], one.to_numpy().T
        panel.plot(ages, best, color=colour, linestyle="-", label=sex_heading(one["sex"].item()))
        panel.fill_between(ages, low, high, color=colour, alpha=0.15, linewidth=0)
    panel.legend(loc="lower right")
    return figure


def _factors(scale: xr.Dataset) -> xr.DataArray:
    """The improvement factor by sex and age: its best estimate, and the two ends of its interval."""
    confidence = [0.5, *bounds(settings_of(scale)["interval"])]
    return improvement_factor(fitted_ages(scale), TERM, confidence).transpose("sex", "age", "confidence")


def annuity_estimates(table: xr.Dataset) -> dict[str, Estimate]:
    """A projected table's cohort annuity at the pension age, for each sex."""
    at = with_limits(table).sel(age=pension_age(table))
    figure = f"cohort annuity at {int(at['age'])} in {at.attrs['valuation_year']}"
    return {
        sex: Estimate.with_limits(
            at.sel(sex=sex), "cohort_annuity", figure, sex_heading(sex), at.attrs["interval"], ".3f"
        )
        for sex in at["sex"].to_numpy().tolist()
    }


def _annuities(label: str, table: xr.Dataset) -> str:
    annuities = annuity_estimates(table)
    texts = " and ".join(f"{annuity} for {sex}s" for sex, annuity in annuities.items())
    return f"Table '{label}': the {next(iter(annuities.values())).figure} is {texts}."
