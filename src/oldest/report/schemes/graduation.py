"""The section on a scheme's graduation."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, source_of, spans, warnings_of
from oldest.files import PathLike
from oldest.graduation.stored_rows import records
from oldest.report.schemes.groups import lives_of, with_room
from oldest.report.schemes.summary import summarise_graduation, summarise_percentages
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREY, RED, log_scale, panels
from oldest.settings.schemes.fitting import PERCENTAGES

_RANKING = {"aic_rank": "AIC rank", "bic_rank": "BIC rank", "model": "Model", "parameters": "Parameters"}
_RANKING |= {"aic": "AIC", "bic": "BIC", "chi_square": "Chi-square", "chi_square_p": "p", "signs_p": "Signs p"}
_RANKING |= {"runs_p": "Runs p", "dispersion": "Dispersion", "actual_to_expected": "A/E", "note": "Note"}
_FORMATS = dict.fromkeys(_RANKING.values(), ".2f") | dict.fromkeys(("p", "Signs p", "Runs p"), ".3f")
_FORMATS |= {"AIC rank": ".0f", "BIC rank": ".0f", "Parameters": ".3g", "A/E": ".1%"}
_PARAMETERS = {"sex": "Sex", "model": "Model", "parameter": "Parameter", "estimate": "Estimate"}
_PARAMETERS |= {"standard_error": "Standard error", "z": "z", "p_value": "p"}


def describe_graduation(folder: PathLike, title: str, graduation: xr.Dataset) -> None:
    with Section(folder, f"{title}: graduation", graduation) as section:
        _describe(section, graduation)


def _describe(section: Section, graduation: xr.Dataset) -> None:
    settings, lives = settings_of(graduation)["graduation"], lives_of(graduation, "last_age")
    exposed = graduation["age"][(graduation["exposure"] > 0).any(["group", "sex"])]
    years = f" in {graduation.attrs['years']}" if "years" in graduation.attrs else ""
    if "surface" in graduation:
        years = (
            f" in {graduation.attrs['table_year']}, the last year of a surface fitted to {graduation.attrs['years']}"
        )
    family = settings["family"].replace("poisson", "Poisson").replace("_P", "-P").replace("_", " ")
    counted = graduation.get("lives_died", graduation["deaths"])
    deaths, weighting = f"{float(counted.sum()):,.0f} deaths at ages {spans(exposed)}{years}", settings["weighting"]
    weighting += f" scaled by {settings['scale_amounts_by']}" * (weighting == "amounts")
    if "bands" in graduation.attrs:
        section.text(
            "The ages are in bands, and the model is fitted to each band's total. A band's deaths are shared among its "
            "ages, and each age shows the band's residual."
        )
    section.text(
        f"From {source_of(graduation)}: {deaths}. The graduation is by {weighting}, and takes the deaths to be "
        f"{family}. The model is "
        + ("the one that the study names." if settings["choose"] else f"the best by {settings['criterion'].upper()}.")
    )
    for warning in warnings_of(graduation):
        section.notice(warning)
    for sex, rows in records(graduation, "ranking").groupby("sex", sort=False):
        _ranking(section, str(sex), rows, settings["family"])
    estimates = records(graduation, "parameters").query("chosen")
    section.table(
        estimates[list(_PARAMETERS)].rename(columns=_PARAMETERS),
        "The chosen model's parameters. A parameter that names a group is that group's difference from the first "
        "group.",
        {"Estimate": ".7g", "Standard error": ".4g", "z": ".2f", "p": ".2g"},
    )
    _percentages(section, records(graduation, "parameters"), settings["weighting"])
    summarise_percentages(section, estimates, settings["weighting"])
    summarise_graduation(section, lives)
    shown = with_room(section, lives)
    section.figure(
        graduation_figure(shown),
        "graduation",
        "Crude and graduated q, with the graduation's 95% interval. Ages with no deaths are marked on the axis. About "
        "one residual in twenty should lie outside the dotted lines"
        + (", or more where deaths are overdispersed." if settings["family"] == "quasi_poisson" else "."),
    )
    section.table(_bands(lives), "Actual over expected deaths, by band of ages.", ".1%")
    if graduation.sizes["candidate"] > 1:
        section.figure(
            models_figure(shown),
            "models",
            "Every model that was fitted successfully, extrapolated beyond the data, which end at the dotted line. "
            "Where the models diverge, the table depends on its ending and not on the experience.",
        )


def _ranking(section: Section, sex: str, rows: pd.DataFrame, family: str) -> None:
    notes = rows["status"].where(rows["status"] != "sound", "")
    notes = notes.mask(rows["chosen"], "chosen") + np.where(rows["family"] != family, " (as Poisson)", "")
    shown = rows.assign(note=notes)[list(_RANKING)].rename(columns=_RANKING)
    quasi = " AIC and BIC are scaled for overdispersion." if family == "quasi_poisson" else ""
    section.table(
        shown,
        f"Models for {sex} lives. A p-value under 0.05 is evidence against a model. Fits in grey are not sound: they "
        "failed or reached a boundary, and have no rank." + quasi,
        _FORMATS,
        muted=pd.DataFrame(dict.fromkeys(shown, rows["status"] != "sound")),
    )
    for reason, models in rows[rows["status"] != "sound"].groupby("reason", sort=False)["model"]:
        section.text(f"{', '.join(models)}: {reason}.")


def _percentages(section: Section, estimates: pd.DataFrame, weighting: str) -> None:
    rows = estimates[estimates["model"].isin(PERCENTAGES) & (estimates["status"] == "sound")]
    rows = rows.assign(model=rows["model"].str.removeprefix("credible_")).drop_duplicates(["sex", "model", "parameter"])
    levels, z, credible = (
        rows[rows["parameter"].str.startswith(name)].reset_index() for name in ("percentage", "credibility", "credible")
    )
    if len(levels):
        shown = {"Sex": levels["sex"], "Model": levels["model"], "Group": levels["parameter"].str.partition(": ")[2]}
        shown |= {"% of the standard": levels["estimate"], "Standard error": levels["standard_error"]}
        shown |= {"Credibility": z["estimate"], "Credible %": credible["estimate"]}
        caption = (
            f"Percentages of the standard's force of mortality, by {weighting}. A percentage that fades to 100% is "
            "shown at its level before the fading starts."
        )
        section.table(pd.DataFrame(shown), caption, ".2f")


def _bands(lives: dict[str, xr.Dataset]) -> pd.DataFrame:
    rows, ages = {}, set[int]()
    for name, part in lives.items():
        cells = part[["deaths", "expected"]].to_dataframe().query("expected > 0")
        sums = cells.groupby(cells.index // 5 * 5).sum()
        rows[name] = sums["deaths"] / sums["expected"]
        ages |= set(cells.index)
    bands = pd.DataFrame(rows).sort_index()
    return (
        bands.rename(lambda age: spans(range(max(age, min(ages)), min(age + 4, max(ages)) + 1)))
        .T.rename_axis("Lives")
        .reset_index()
    )


def graduation_figure(lives: dict[str, xr.Dataset]) -> Figure:
    titles = [
        title for name in lives for title in (f"{name}: {lives[name]['graduation'].item()}", "Deviance residuals")
    ]
    figure, axes = panels(titles, "Age", "q", share_y=False)
    for part, rates, residuals in zip(lives.values(), axes[::2], axes[1::2], strict=True):
        cells = part.isel(age=(part["exposure"] > 0).to_numpy())
        age, died = cells["age"], (cells["deaths"] > 0).to_numpy()
        crude = -np.expm1(np.log1p(-cells["q"]) * cells["deaths"] / cells["expected"])
        rates.fill_between(age, cells["q_lower"], cells["q_upper"], color=BLUE, alpha=0.2, linewidth=0)
        rates.plot(age, cells["q"], color=BLUE, label="Graduated")
        rates.plot(age[died], crude[died], "o", ms=3, color=RED, label="Crude")
        rates.plot(age[~died], [0.01] * (~died).sum(), "|", color=RED, transform=rates.get_xaxis_transform())
        log_scale(rates)
        rates.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
        rates.legend(loc="upper left")
        residuals.plot(age, cells["residual"], "o", ms=3, color=BLUE)
        for level, style in ((-1.96, ":"), (0, "-"), (1.96, ":")):
            residuals.axhline(level, color=GREY, linestyle=style, linewidth=0.8)
    return figure


def models_figure(lives: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels(list(lives), "Age", "q", height=3.8)
    drawn = [part["candidate_q"].dropna("candidate", how="all") for part in lives.values()]
    sound = {model for curves in drawn for model in curves["candidate"].to_numpy()}
    for panel, part in zip(axes, lives.values(), strict=True):
        last = int(part["last_age"])
        curves = part["candidate_q"].sel(age=slice(last - 15, max(last, 120)))
        for model in curves["candidate"].to_numpy():
            label = model if model in sound else "_"
            panel.plot(curves["age"], curves.sel(candidate=model), linewidth=1.1, label=label)
        panel.axvline(last, color=BLACK, linewidth=0.6, linestyle=":")
        panel.set_ylim(0, 1.02)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure
