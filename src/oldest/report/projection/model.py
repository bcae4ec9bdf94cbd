"""A projection's Lee-Carter fit and its index, for the report."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, spans
from oldest.projection.factors import bounds
from oldest.report.projection.fans import draw_fan, legend_below
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, RED, SEX_COLOURS, panels, sex_panels

METHOD_TITLES = {"svd": "SVD", "poisson": "Poisson", "negative_binomial": "Negative binomial"}
_STATISTICS = {"parameters": "Parameters", "log_likelihood": "Log-likelihood", "aic": "AIC", "bic": "BIC"}


def describe_model(section: Section, model: xr.Dataset) -> None:
    section.heading("The fit")
    rows = model[list(_STATISTICS)].to_dataframe(["sex", "method"]).reset_index()
    rows = rows.assign(sex=rows["sex"].str.capitalize(), method=rows["method"].map(METHOD_TITLES))
    caption = "Lower AIC and BIC are better. The SVD fit is scored by the Poisson likelihood."
    for sex in model["sex"].to_numpy() if "lr_p_value" in model else []:
        one = model.sel(sex=sex)
        chance = "p < 0.0001" if one["lr_p_value"] < 1e-4 else f"p = {one['lr_p_value']:.2g}"
        caption += (
            f" For {sex}s, the likelihood ratio of negative binomial to Poisson is {one['lr_statistic']:,.1f} on "
            f"{one['lr_freedom']:.0f} degrees of freedom ({chance})."
        )
    formats = dict.fromkeys(_STATISTICS.values(), ",.1f") | {"Parameters": ".0f"}
    section.table(rows.rename(columns=_STATISTICS | {"sex": "Sex", "method": "Fit"}), caption, formats)

    figure = parameters_figure(model)
    caption = "The parameters by age."
    caption += (
        " The square root of the dispersion is how far rates depart from the model, beyond Poisson variation."
        * (len(figure.axes) == 3)
    )
    section.figure(figure, "parameters", caption)


def describe_index(section: Section, model: xr.Dataset, scale: xr.Dataset) -> None:
    settings, base_year = settings_of(scale), model.attrs["base_year"]
    search, order = settings["outliers"], tuple(settings["arima"])
    section.heading("The index")
    text = "The index is a random walk with drift." if order == (0, 1, 0) else f"The index is ARIMA{order}."
    if settings["pandemic"]:
        years = spans(range(settings["pandemic"][0], settings["pandemic"][1] + 1))
        text += f" The pandemic of {years} is set aside, so it does not affect bx, the drift or the jump-off level."
    text += (
        f" A year is an outlier if its t-value reaches {search['critical_value']:g}."
        if search["search"]
        else " No outliers are sought."
    )
    text += (
        " Any outliers that are found can recur in the simulation."
        if search["recur"]
        else " No outlier recurs in the simulation."
    )
    section.text(text + " The simulation also includes the shocks that the study sets." * bool(search["shocks"]))

    terms = np.arange(settings["horizon"] + 1)
    probabilities = sorted({0.25, 0.75, *bounds(settings["interval"])})
    figure, parts = sex_panels(model, "Year", "kt")
    for panel, one in parts:
        start = float(one["underlying"].sel(year=base_year))
        paths = scale["index_paths"].sel(sex=one["sex"]).to_numpy()[:, terms]
        draw_fan(panel, base_year + terms, start + np.quantile(paths, probabilities, axis=0), probabilities)
        panel.plot(base_year + terms, start + one["index_change"][terms], color=BLUE, label="Best estimate")
        panel.plot(one["year"], one["kt"], color=BLACK, linewidth=1, label="Fitted")
        odd = one["kt"].where(one["outlier"] != "")
        panel.plot(one["year"], odd, "o", color=RED, mfc="none", label="Outlier or pandemic")
    legend_below(figure, parts[0][0])
    section.figure(figure, "index", "The mortality index and its forecast.")

    columns = {"Drift": model["drift"], "Its standard error": model["drift_se"], "Yearly sd": model["variance"] ** 0.5}
    for name, count in (("ar", order[0]), ("ma", order[2])):
        columns |= {f"{name.upper()} {lag + 1}": model[name].isel(lag=lag) for lag in range(count)}
    rows = pd.DataFrame({"Sex": [str(sex).capitalize() for sex in model["sex"].to_numpy()], **columns})
    section.table(rows, "The parameters of the index's time series, with its outliers removed.", ".4f")
    found = model[["outlier", "outlier_size", "outlier_t"]].to_dataframe(["sex", "year"]).reset_index()
    if len(found := found[found["outlier"] != ""]):
        rows = pd.DataFrame(
            {
                "Sex": found["sex"].str.capitalize(),
                "Year": found["year"],
                "Kind": found["outlier"].str.replace("_", " "),
                "Size": found["outlier_size"],
                "t": found["outlier_t"],
                "Mortality": np.expm1(found["outlier_size"] / model.sizes["age"]),
            }
        )
        caption = "The outliers. The last column is the effect on mortality in that year, averaged over ages."
        section.table(rows, caption, {"Size": ".2f", "t": ".1f", "Mortality": "+.1%"})
    elif search["search"]:
        section.text("No outlier was found.")


def parameters_figure(model: xr.Dataset) -> Figure:
    shown = {"ax: average ln m": model["ax"], "bx: response to the index": model["bx"]}
    if settings_of(model)["fit"] == "negative_binomial":
        shown["Root of the dispersion"] = model["dispersion"] ** 0.5
    figure, axes = panels(list(shown), "Age", "", columns=3, height=2.8, share_y=False)
    for panel, values in zip(axes, shown.values(), strict=True):
        for sex in model["sex"].to_numpy():
            panel.plot(model["age"], values.sel(sex=sex), color=SEX_COLOURS[sex], label=f"{sex.capitalize()}s")
    axes[0].legend()
    return figure
