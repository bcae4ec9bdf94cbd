"""The insured lives' scale, and the tests of duration and smoking, for the report."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.basis.model_paths import by_calendar_year
from oldest.report.projection.fans import legend_below
from oldest.report.projection.scale import new_notices, tabulate_scale, turns
from oldest.report.section import Section
from oldest.report.style import BLUE, COLOURS, GREEN, GREY, RED, sex_panels


def describe_insured(section: Section, insured: xr.Dataset, scale: xr.Dataset) -> None:
    section.heading("Insured lives")
    ours = by_calendar_year(insured)
    factor = (
        "is the population's factor raised to the power h2."
        if ours
        else f"after s years is exp(z s + k \u221a(u1 + u2 s)), with z = h2 w.{turns(insured)}"
    )
    section.text(
        "Ultimate insured mortality m* follows ln m* = h1 + h2 ln m, where m is the population's fitted rate. The "
        f"insured lives' improvement factor {factor}"
    )
    new_notices(section, insured, scale)
    tabulate_scale(section, insured, ["h2", "u1"] if ours else ["z", "u1", "u2"])
    figure = pace_figure(insured)
    section.figure(figure, "insured_pace", "Where h2 is above 1, insured lives improve faster than the population.")
    if "theta" in insured:
        _durations(section, insured)
    if "l1" in insured:
        _smokers(section, insured)


def _durations(section: Section, insured: xr.Dataset) -> None:
    rejected = (abs(insured["yearly_theta_t"]) > 1.96).sum("year")
    tests = insured[["theta", "theta_se", "theta_trend", "theta_trend_p", "needs_own_scale"]].assign(
        rejected=rejected, tested=insured["yearly_theta_t"].count("year")
    )
    rows = tests.to_dataframe(["sex", "duration"]).reset_index()
    verdict = np.select([rows["theta_trend_p"].isna(), rows["needs_own_scale"]], ["too few deaths", "no"], "yes")
    section.table(
        pd.DataFrame(
            {
                "Sex": rows["sex"].str.capitalize(),
                "Duration": rows["duration"],
                "Theta": rows["theta"],
                "Standard error": rows["theta_se"],
                "Years that differ": rows["rejected"].astype(str) + " of " + rows["tested"].astype(str),
                "Yearly trend": rows["theta_trend"],
                "p": rows["theta_trend_p"],
                "Ultimate scale applies": verdict,
            }
        ),
        "Theta is the log of the ratio of select to ultimate mortality. By chance alone, one year in twenty differs "
        "significantly from the value for all years. The last column tests for a trend in theta, at the 5% level with "
        "a Bonferroni correction for the number of durations.",
        ".4f",
    )
    figure, parts = sex_panels(insured, "Year", "Theta", height=2.8)
    durations = insured["duration"].to_numpy()
    for panel, one in parts:
        for duration, colour in zip(durations[:: -(-len(durations) // 4)], COLOURS, strict=False):
            each = one.sel(duration=duration)
            style = {"fmt": ".", "color": colour, "elinewidth": 0.6, "label": f"Duration {duration}"}
            panel.errorbar(each["year"], each["yearly_theta"], 2 * each["yearly_theta_se"], **style)
            panel.axhline(float(each["theta"]), color=colour, linewidth=0.8)
    legend_below(figure, parts[0][0])
    section.figure(
        figure, "selection", "Theta in each year, with two standard errors, against its value for all years."
    )


def _smokers(section: Section, insured: xr.Dataset) -> None:
    names = {"l1": "l1", "l2": "l2", "l3": "l3", "ratio_growth": "Yearly growth of l1", "ratio_growth_p": "p"}
    rows = insured[list(names)].to_dataframe(["sex", "smoker"]).reset_index()
    rows = rows.assign(sex=rows["sex"].str.capitalize(), smoker=rows["smoker"].str.replace("_", "-"))
    section.table(
        rows.rename(columns=names | {"sex": "Sex", "smoker": "Group"}),
        "The ratio to aggregate mortality is 1 + l1 (105 - x)^l2 x^l3. If l1 is constant over time, the insured scale "
        "applies to both smokers and non-smokers. A small p-value is evidence that l1 is not constant.",
        {"l1": ".3e", "l2": ".3f", "l3": ".3f", "Yearly growth of l1": "+.2%", "p": ".4f"},
    )
    figure, parts = sex_panels(insured, "Age", "Ratio to aggregate", height=2.8)
    for panel, one in parts:
        for group, colour in (("smoker", RED), ("non_smoker", GREEN)):
            each = one.sel(smoker=group)
            panel.plot(each["age"], each["ratio_raw"], ".", color=colour, markersize=3)
            panel.plot(
                each["age"], each["ratio_fitted"], color=colour, label=f"{group.replace('_', '-').capitalize()}s"
            )
    legend_below(figure, parts[0][0])
    section.figure(figure, "smokers", "Actual (dots) and fitted (lines) ratios to aggregate mortality, over all years.")


def pace_figure(insured: xr.Dataset) -> Figure:
    figure, parts = sex_panels(insured, "Age", "h2", height=2.8)
    for panel, one in parts:
        band = one["h2"] - 2 * one["h2_se"], one["h2"] + 2 * one["h2_se"]
        panel.fill_between(one["age"], *band, color=BLUE, alpha=0.15, linewidth=0, label="\u00b12 standard errors")
        panel.plot(one["age"], one["h2_raw"], ".", color=GREY, label="Each age alone")
        panel.plot(one["age"], one["h2"], color=BLUE, label="Smoothed")
        panel.axhline(1, color=GREY, linewidth=0.8)
        panel.set_ylim(-1, max(3, float(insured["h2"].median()) + 2))
    legend_below(figure, parts[0][0])
    return figure
