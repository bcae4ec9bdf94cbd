"""The section on the quality of a population's data."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.files import PathLike
from oldest.quality.checks import FLAGGED
from oldest.quality.distortions import AGES
from oldest.report.section import Section
from oldest.report.style import BLUE, SEX_COLOURS, heat_map, panels, sex_panels
from oldest.settings.base import FIRST_AGE


def describe_quality(folder: PathLike, title: str, quality: xr.Dataset, effects: xr.Dataset) -> None:
    with Section(folder, f"{title}: data quality", quality) as section:
        findings = finding_rows(quality)
        flagged = findings["Verdict"] == FLAGGED
        section.text(
            f"{flagged.sum()} of {len(findings)} checks raised a flag: "
            f"{', '.join(findings['Check'][flagged].unique())}."
            if flagged.any()
            else "No check raised a flag."
        )
        findings.loc[flagged, "Verdict"] = FLAGGED.upper()
        section.table(findings.sort_values(["Verdict", "Check"], kind="stable"), "Checks of the deaths and the table.")
        section.figure(
            shocks_figure(quality),
            "shocks",
            "Each year's mortality against its earlier trend, for both sexes, from age 80 where the file has those "
            "ages. A jump or a drop in the last five years misleads most methods.",
        )

        if "against_official" in quality and quality["against_official"].notnull().any():
            section.heading("Against official counts")
            figure, parts = sex_panels(
                100 * (quality["against_official"] - 1).dropna("age", how="all"), "Year", "Age on 1 January"
            )
            meshes = [heat_map(panel, one, 15, "PuOr_r") for panel, one in parts]
            figure.colorbar(
                meshes[0], ax=[panel for panel, _ in parts], label="Death-based over official, %", extend="both"
            )
            section.figure(
                figure,
                "official",
                "In orange cells, the deaths alone give higher mortality than the official count does, so that count "
                "includes people whose deaths never appear. Grey cells have no count, fewer than ten lives, or a "
                "cohort that is still below 95. HMD's own populations are rebuilt from the same deaths, so they are "
                "not an independent check.",
            )

        section.heading("Cohorts that have died out")
        for age in quality["from_age"].to_numpy()[::-1]:
            cohorts = quality[["median_age", "survival"]].sel(from_age=age)
            if cohorts["survival"].notnull().any():
                caption = (
                    f"For those who reached {age}, by year of birth, with 95% intervals. Nothing here is inferred."
                )
                section.figure(_closed(cohorts, age), f"closed_{age}", caption)

        section.heading("What if the records were wrong?")
        carried_down = bool(effects.attrs.get("first_age", FIRST_AGE) > AGES[0])
        section.text(
            "The table below shows how values would change if the rates were measured from in-force records that had "
            "each fault. It follows CMI Working Paper 85, whose Gompertz curve is shown for comparison. "
            + f"The rates are extrapolated down to age {AGES[0]} by Kannisto's law. " * carried_down
            + "Exposure rebuilt from deaths omits those who die unreported, so a steady share of them causes no bias."
        )
        section.table(_effects(effects), "e is the expectation of life, and a is the annuity.", "+.1%")


def _closed(cohorts: xr.Dataset, age: int) -> Figure:
    titles = [f"Median age at death, from {age}", f"Survival from {age} to 105, %"]
    figure, axes = panels(titles, "Year of birth", "", height=2.6, share_y=False)
    for panel, values in zip(axes, (cohorts["median_age"], 100 * cohorts["survival"]), strict=True):
        for one in values:
            sex = one["sex"].item()
            panel.plot(one["born"], one.sel(bound="estimate"), color=SEX_COLOURS[sex], label=f"{sex.capitalize()}s")
            panel.fill_between(
                one["born"],
                one.sel(bound="low"),
                one.sel(bound="high"),
                color=SEX_COLOURS[sex],
                alpha=0.15,
                linewidth=0,
            )
    axes[0].legend()
    return figure


def _effects(effects: xr.Dataset) -> pd.DataFrame:
    columns = {("", "Fault"): effects["fault"].to_numpy()}
    for curve in effects["effect"]:
        name = curve["curve"].item()
        own = name in SEX_COLOURS
        for value, age in (
            (("life_expectancy", 95), ("annuity", 95), ("annuity", 100))
            if own
            else (("life_expectancy", 65), ("life_expectancy", 90))
        ):
            heading = f"{name.capitalize()}s" if own else name, f"{'a' if value == 'annuity' else 'e'}{age}"
            columns[heading] = curve.sel(value=value, at_age=age).to_numpy()
    return pd.DataFrame(columns)


def shocks_figure(quality: xr.Dataset) -> Figure:
    figure, (panel,) = panels(["Mortality against the trend of the years before"], "Year", "%", height=2.2)
    panel.bar(quality["year"], 100 * quality["jump"], color=BLUE)
    return figure


def finding_rows(quality: xr.Dataset) -> pd.DataFrame:
    names = {"check": "Check", "sex": "Sex", "verdict": "Verdict", "text": "Finding"}
    findings = pd.DataFrame({label: quality[f"finding_{name}"] for name, label in names.items()})
    findings["Finding"] = findings["Finding"].str.replace("`", "")
    return findings
