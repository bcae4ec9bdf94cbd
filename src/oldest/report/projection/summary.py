"""A projection's card in the page's summary."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from oldest.basis.model_paths import fitted_ages
from oldest.datasets import settings_of
from oldest.projection.factors import bounds, improvement_factor
from oldest.report.projection.fans import some_ages
from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS, small_panel
from oldest.settings.scales import SCALE_TITLES

_TERM = 20


def summarise_projection(section: Section, scale: xr.Dataset, tables: Mapping[str, xr.Dataset]) -> None:
    scale, interval = fitted_ages(scale), settings_of(scale)["interval"]
    factors = improvement_factor(scale, _TERM, [0.5, *bounds(interval)]).transpose("sex", "age", "confidence")
    rows = [["", *(f"{sex.capitalize()}s" for sex in factors["sex"].to_numpy())]]
    for age in some_ages(scale["age"].to_numpy(), 3):
        rows.append(
            [f"Age {age}", *("{:.3f} ({:.3f}-{:.3f})".format(*each) for each in factors.sel(age=age).to_numpy())]
        )
    name = SCALE_TITLES[scale.attrs["scale"]]
    caption = f"{name}: m after {_TERM} years over m now, with {100 * interval:g}% intervals."
    section.headline(rows, caption, section.title)
    section.starts_at(min(each["age"].min().item() for each in (scale, *tables.values())))
    for label, table in tables.items():
        section.answer(_annuities(label, table))
    figure, panel = small_panel("Age", f"Factor after {_TERM} years")
    for one in factors:
        colour, ages, (best, low, high) = SEX_COLOURS[one["sex"].item()], one["age"], one.to_numpy().T
        panel.plot(ages, best, color=colour, linestyle="-", label=f"{one['sex'].item().capitalize()}s")
        panel.fill_between(ages, low, high, color=colour, alpha=0.15, linewidth=0)
    panel.legend(loc="lower right")
    section.key_figure(figure, "Below 1, mortality falls.")


def _annuities(label: str, table: xr.Dataset) -> str:
    at = table.isel(age=int(np.abs(table["age"].to_numpy() - 65).argmin()))
    texts = []
    for sex in at["sex"].to_numpy():
        one, ends = at.sel(sex=sex), ""
        if "cohort_annuity_quantile" in one:
            low, high = one["cohort_annuity_quantile"].sel(
                probability=list(bounds(at.attrs["interval"])), method="nearest"
            )
            ends = f" ({low:.3f}-{high:.3f})"
        texts.append(f"{one['cohort_annuity']:.3f}{ends} for {sex}s")
    when = f"at {int(at['age'])} in {at.attrs['valuation_year']}"
    return f"Table '{label}': the cohort annuity {when} is {' and '.join(texts)}."
