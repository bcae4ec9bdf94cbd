"""The section on how a population's rates were reached: deaths, cohorts, exposure, graduation and improvement."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from oldest.datasets import settings_of, spans
from oldest.files import PathLike
from oldest.numerics.arrays import ratio
from oldest.report.section import Section
from oldest.report.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    PINK,
    SEX_COLOURS,
    SKY,
    heat_map,
    log_scale,
    panels,
    sex_panels,
)
from oldest.report.tables.final import draw_raw_rates
from oldest.report.tables.ledger import describe_ledger
from oldest.settings.base import FIRST_AGE
from oldest.tables.published import IAM_1983_BASIC, published_rates


def describe_evidence(
    folder: PathLike, title: str, cohorts: xr.Dataset, exposure: xr.Dataset, rates: xr.Dataset, improvement: xr.Dataset
) -> None:
    years = spans(exposure["year"].to_numpy())
    with Section(folder, f"{title}: the evidence", rates) as section:
        section.heading("Rates by age")
        section.figure(
            graduated_figure(rates),
            "rates",
            f"Raw and graduated rates for the years of age that start in {years}, against the 1983 IAM Basic table. "
            "The bars and the band do not allow for error in the inferred exposure.",
        )
        section.table(
            _rates_table(rates),
            "Deaths, exposure and rates by age, with the shares of deaths that were given by Lexis triangle and whose "
            "age was modelled",
            {"Deaths": ",.0f", "Exposure": ",.0f", "By triangle": ".0%", "Modelled": ".0%"}
            | dict.fromkeys(("Raw q", "Raw sd", "Graduated q", "Graduated sd"), ".4f"),
            folded=True,
        )
        section.figure(surface_figure(rates), "surface", "Rates graduated over both years and ages, at four ages.")
        section.heading("Cohorts and exposure")
        section.figure(
            lexis_figure(exposure),
            "lexis",
            "Each cohort runs up a diagonal. An extinct cohort's exposure is the sum of its later deaths. A living "
            "cohort's exposure also includes its survivors, who are inferred. Dots mark cells in which most deaths "
            "have a modelled age.",
        )
        totals = exposure["survivors"].sum("age")
        counts = " and ".join(f"{float(total):,.0f} {total['sex'].item()}s" for total in totals)
        if totals.any():
            section.text(
                f"The survivors who are inferred to reach a birthday above {FIRST_AGE} in "
                f"{int(exposure['year'][-1]) + 1}: {counts}."
            )
        if "total_low" in exposure:
            ranges = zip(exposure["total_low"].to_numpy(), exposure["total_high"].to_numpy(), strict=True)
            shocks = spans(exposure["year"][exposure["shock_next_year"]].to_numpy() + 1) or "none"
            if "model_deaths" in exposure:
                section.text(
                    f"The model of survivors used the deaths of {spans(exposure['model_year'].to_numpy())}, from age "
                    f"{int(exposure['model_age'][0])}."
                )
            section.text(
                f"Their 90% intervals: {' and '.join(f'{low:,.0f} to {high:,.0f}' for low, high in ranges)}. "
                f"Years treated as large shocks: {shocks}."
            )
        if "change" in exposure:
            section.figure(
                _convergence(exposure),
                "convergence",
                "The iteration stops when the change falls below the dotted line.",
            )
        section.heading("Improvement")
        section.figure(
            bands_figure(improvement), "bands", "Rates by band of age: raw (dots) and graduated over years (lines)."
        )
        section.figure(
            improvement_figure(improvement),
            "improvement",
            "Howard's improvement scale. Red means that mortality is rising. The scale is smoothed heavily, and "
            "cannot show cohort effects.",
        )
        describe_ledger(section, cohorts)


def graduated_figure(rates: xr.Dataset) -> Figure:
    figure, parts = sex_panels(rates, "Age", "q")
    for panel, one in parts:
        ages = one["age"].to_numpy()
        draw_raw_rates(panel, one)
        panel.fill_between(ages, one["q"] - one["q_sd"], one["q"] + one["q_sd"], color=BLUE, alpha=0.15, linewidth=0)
        panel.plot(ages, one["q"], color=BLUE, label="Graduated, \u00b11 sd")
        standard = published_rates(IAM_1983_BASIC[one["sex"].item()])
        panel.plot(ages, standard.loc[ages], color=PINK, linestyle="--", label="1983 IAM Basic")
        panel.set_ylim(0.1, 0.8)
        panel.legend(loc="upper left")
    return figure


def _rates_table(rates: xr.Dataset) -> pd.DataFrame:
    names = {
        "sex": "Sex",
        "age": "Age",
        "deaths": "Deaths",
        "exposure": "Exposure",
        "raw": "Raw q",
        "raw_sd": "Raw sd",
        "q": "Graduated q",
        "q_sd": "Graduated sd",
        "observed": "By triangle",
        "modelled": "Modelled",
    }
    return rates.drop_dims("year").to_dataframe(["sex", "age"]).reset_index()[list(names)].rename(columns=names)


def surface_figure(rates: xr.Dataset) -> Figure:
    figure, parts = sex_panels(rates, "Year of birthday", "q", height=2.8)
    for panel, one in parts:
        for age in (95, 100, 105, 110):
            panel.plot(one["year"], one["surface"].sel(age=age), label=f"Age {age}")
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure


def lexis_figure(exposure: xr.Dataset) -> Figure:
    figure, parts = sex_panels(exposure, "Year of birthday", "Age")
    for panel, one in parts:
        panel.grid(False)
        state = np.where(one["exposure"] < 0.5, 2, np.where(one["extinct"], 0, 1))
        panel.pcolormesh(
            one["year"], one["age"], state.T, cmap=ListedColormap([SKY, ORANGE, "#f3f3f3"]), vmin=0, vmax=2
        )
        year, age = np.nonzero((ratio(one["modelled"], one["deaths"], 0.0) > 0.5) & (state < 2))
        panel.plot(one["year"][year], one["age"][age], ".", color="black", markersize=2)
        panel.set_yticks(one["age"][::5])
    keys = [
        Patch(color=SKY, label="Extinct"),
        Patch(color=ORANGE, label="Inferred"),
        Patch(color="#e6e6e6", label="Nobody"),
    ]
    figure.legend(handles=keys, loc="outside right center")
    return figure


def _convergence(exposure: xr.Dataset) -> Figure:
    titles = ["Sum of squared changes in survivors", "Total survivors, against the last pass"]
    figure, (change, total) = panels(titles, "Pass", "", height=2.7, share_y=False)
    for sex in exposure["sex"].to_numpy():
        one = exposure[["change", "trial_survivors"]].sel(sex=sex).dropna("iteration")
        passes, style = 1 + np.arange(one.sizes["iteration"]), {"color": SEX_COLOURS[sex], "marker": "."}
        change.plot(passes, one["change"], label=f"{sex.capitalize()}s", **style)
        total.plot(passes, ratio(one["trial_survivors"], one["trial_survivors"][-1]), **style)
    change.axhline(settings_of(exposure)["howard"]["tolerance"], color=GREY, linestyle=":")
    log_scale(change)
    change.legend()
    return figure


def bands_figure(improvement: xr.Dataset) -> Figure:
    figure, parts = sex_panels(improvement, "Year of birthday", "q")
    for panel, one in parts:
        for band, colour in zip(one["band"].to_numpy(), COLOURS, strict=False):
            panel.plot(one["year"], one["band_raw"].sel(band=band), ".", color=colour, markersize=4, alpha=0.7)
            panel.plot(one["year"], one["band_q"].sel(band=band), color=colour, linestyle="-", label=band)
        panel.set_ylim(0.15, 0.75)
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center", title="Ages")
    return figure


def improvement_figure(improvement: xr.Dataset) -> Figure:
    percent = 100 * improvement["improvement"]
    figure, parts = sex_panels(percent, "Year", "Age")
    meshes = [heat_map(panel, one, max(float(abs(percent).max()), 0.1)) for panel, one in parts]
    figure.colorbar(meshes[0], ax=[panel for panel, _ in parts], label="Improvement, % a year")
    return figure
