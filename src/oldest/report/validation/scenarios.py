"""The section on the stochastic validation, with Howard's published figures beside ours."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.files import PathLike
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREEN, GREY, RED, panels
from oldest.settings.validation.scenarios import PANDEMIC
from oldest.validation import howard_figures as paper
from oldest.validation.summary import LARGEST_BIAS

_VERDICT_FORMATS = {
    "Bias in q95": "+.2%",
    "Bias in a95": "+.2%",
    "sd, q95": ".4f",
    "sd, a95": ".4f",
    "Survivors": ".1%",
}
_PAIR_COLUMNS = [(who, what) for who in ("Ours", "Howard") for what in ("Mean", "sd")]


def describe_validation(folder: PathLike, summary: xr.Dataset, exaggeration: xr.Dataset | None = None) -> None:
    cases = {tuple(str(one).split(".")): summary.sel(case=one) for one in summary["case"].to_numpy()}
    usual = {case[:2]: one for case, one in cases.items() if case[1] != PANDEMIC}
    canada = {scale: one for (table, scale), one in usual.items() if table == "canada"}
    with Section(folder, "Validation: known truths recovered", summary) as section:
        passed = sum(bool(one["passed"]) for one in usual.values())
        section.text(
            "Deaths were drawn from known rates for a population like Canada's men of 1970-2004. They were put through "
            f"the method '{next(iter(cases))[2]}', just as real deaths are. {passed} of {len(usual)} cases pass. A "
            "case passes if none of its scenarios failed, and the inferred q at 95 is on average within "
            f"{LARGEST_BIAS:.1%} of the actual q."
        )
        for warning in section.warnings:
            section.notice(warning)
        section.table(
            _verdicts(usual),
            "The biases compare the inferred values with the actual ones. The standard deviations are those of the "
            "ratio of inferred to simulated values.",
            _VERDICT_FORMATS,
        )
        shown = canada or {f"{table}, {scale}": one for (table, scale), one in list(usual.items())[:4]}
        section.figure(
            _spread(shown),
            "spread",
            "Estimated over actual rates, by improvement scale: the median and the middle 90% of scenarios. Inferring "
            "exposure (blue) adds little noise to what an exact census would have (grey), and graduation (green) "
            "removes some.",
        )
        if canada:
            _beside_the_paper(section, canada)
        if pandemic := {case[2]: one for case, one in cases.items() if case[1] == PANDEMIC}:
            section.heading("Yearly shocks and a pandemic")
            section.table(
                _verdicts({(method, PANDEMIC): one for method, one in pandemic.items()})
                .drop(columns=["Scale", "Verdict"])
                .rename(columns={"Table": "Method"}),
                "This case is not in Howard's paper. It has shocks of 2% each year, and then of 16% and 8% in the "
                "last two years. 'Survivors' is the mean absolute error in total survivors. Howard's method mistakes "
                "the extra deaths for extra lives.",
                _VERDICT_FORMATS,
            )
        if exaggeration is not None:
            section.heading("Overstated ages")
            true, stated = exaggeration["deaths"].sel(band=110).to_numpy()
            section.figure(
                _exaggeration(exaggeration),
                "exaggeration",
                f"This follows Howard's section 5.1. When {exaggeration.attrs['share']:.0%} of ages at death are "
                f"overstated by 1 to {exaggeration.attrs['most_years']} years, the curve bends down, and deaths at "
                f"110-114 go from {true:,.0f} to {stated:,.0f}.",
            )


def _verdicts(cases: dict[tuple[str, ...], xr.Dataset]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Table": table,
            "Scale": scale,
            "Scenarios": int(one["scenarios"]),
            "Failed": int(one["failed"]),
            "Bias in q95": float(one["bias"]),
            "Bias in a95": float(one["annuity"].sel(quantity="inferred/actual", statistic="mean")) - 1,
            "sd, q95": float(one["q"].sel(quantity="inferred/simulated", statistic="sd", age=95)),
            "sd, a95": float(one["annuity"].sel(quantity="inferred/simulated", statistic="sd")),
            "Survivors": float(one["survivors_error"]),
            "Verdict": "pass" if one["passed"] else "FAIL",
        }
        for (table, scale), one in cases.items()
    )


def _spread(cases: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels([f"Scale: {name}" for name in cases], "Age", "Estimated / actual", height=2.4)
    for panel, one in zip(axes, cases.values(), strict=True):
        for estimate, colour in (("simulated", GREY), ("inferred", BLUE), ("graduated", GREEN)):
            spread = one["spread"].sel(estimate=estimate)
            panel.fill_between(
                one["age"], spread.sel(percentile=5), spread.sel(percentile=95), color=colour, alpha=0.25, linewidth=0
            )
            panel.plot(one["age"], spread.sel(percentile=50), color=colour, label=estimate.capitalize())
        panel.set_ylim(0.75, 1.25)
    axes[0].legend(loc="upper left")
    return figure


def _beside_the_paper(section: Section, canada: dict[str, xr.Dataset]) -> None:
    section.heading("Beside Howard's figures")
    count = int(next(iter(canada.values()))["scenarios"])
    rates = [
        (scale, quantity, age, *one["q"].sel(quantity=quantity, age=age).to_numpy(), *published)
        for scale, one in canada.items()
        for quantity in one["quantity"].to_numpy()
        for age, published in zip(paper.AGES, paper.RATES.get((scale, quantity), [(np.nan, np.nan)] * 4), strict=True)
    ]
    values = [
        (scale, f"{name}, {quantity}", 95, *one[name].sel(quantity=quantity).to_numpy(), *published)
        for scale, one in canada.items()
        for name in ("annuity", "insurance")
        for quantity in one["quantity"].to_numpy()
        if "graduated" not in quantity
        for published in [paper.ANNUITIES[scale, quantity] if name == "annuity" else (np.nan, np.nan)]
    ]
    frames = [_compared(rows, count, rounding) for rows, rounding in ((rates, 0.0005), (values, 0.00005))]
    both = pd.concat(frames)
    ratios = both[both["", "Quantity"].str.contains("/") & both["Howard", "sd"].notna()]
    differing = ratios[ratios["", "Differs"] != ""]
    section.text(
        f"For the Canada table, {len(ratios) - len(differing)} of the {len(ratios)} published ratios agree with ours "
        "in mean and spread, within three standard errors. The rates themselves differ where the assumed true rates "
        "do. Our Canada table is lower at 110, and Howard's paper gives its cohort scale and starting population only "
        "as charts."
    )
    if len(differing):
        section.table(differing, "The ratios that differ.", ".4f")
    section.table(frames[0], "Rates and their ratios, ours and Howard's", ".3f", folded=True)
    section.table(frames[1], "Annuities and insurances at 4%, ours and Howard's", ".4f", folded=True)
    section.text(
        "Howard's insurance values, near 0.92, are 1 - da with the annuity in arrears. Ours are 1 - d(1 + a), which is "
        "right and is lower by d = 0.038, so his are not shown. A dash is a figure that we could not read in the paper."
    )
    if "cohort" in canada:
        trial = canada["cohort"]["trial"].sel(statistic="mean").to_series().unstack(sort=False)
        trial = trial.rename(columns=str.capitalize).reset_index()
        section.table(
            trial.assign(**{"Howard, fit to raw": paper.FIT_TO_RAW, "Howard, fit to actual": paper.FIT_TO_ACTUAL}),
            "Howard's trial of smoothness factors (his section 4.3), under the cohort scale. The figures are weighted "
            "sums of squares, and squared third differences. Beyond h = 100 little changes.",
            ".2e",
        )
    errors = [
        (scale, age, year, *(100 * one["improvement_error"].sel(scale_age=age, scale_year=year).to_numpy()), *published)
        for scale, one in canada.items()
        for age, by_year in zip(
            paper.AGES, paper.IMPROVEMENT_ERRORS.get(scale, [[(np.nan, np.nan)] * 4] * 4), strict=True
        )
        for year, published in zip(one["scale_year"].to_numpy(), by_year, strict=True)
    ]
    frame = pd.DataFrame(
        errors, columns=pd.MultiIndex.from_tuples([("", "Scale"), ("", "Age"), ("", "Year"), *_PAIR_COLUMNS])
    )
    largest = frame["Ours", "Mean"].abs().groupby(frame["", "Scale"], sort=False).max()
    section.text(
        "The estimated improvement scale is only approximate (Howard's section 4.4). Its largest mean error under each "
        "actual scale, in percentage points a year, is: "
        + ", ".join(f"{scale} {error:.2f}" for scale, error in largest.items())
        + ". Howard's are 0.10 for the scale by age and 0.43 for the scale by cohort."
    )
    section.table(frame, "Errors of the improvement rates in percent; Howard's last year is 2005", ".2f", folded=True)


def _compared(rows: list[tuple[object, ...]], count: int, rounding: float) -> pd.DataFrame:
    frame = pd.DataFrame(
        rows, columns=pd.MultiIndex.from_tuples([("", "Scale"), ("", "Quantity"), ("", "Age"), *_PAIR_COLUMNS])
    )
    ours, theirs = frame["Ours"], frame["Howard"]
    error = np.sqrt(ours["sd"] ** 2 / count + theirs["sd"] ** 2 / paper.SCENARIOS)
    mean = (ours["Mean"] - theirs["Mean"]).abs() > 3 * error + rounding
    spread = (ours["sd"] - theirs["sd"]).abs() > 3 * error / np.sqrt(2) + rounding
    frame["", "Differs"] = np.select([mean & spread, mean, spread], ["mean and sd", "mean", "sd"], "")
    return frame


def _exaggeration(exaggeration: xr.Dataset) -> Figure:
    figure, (panel,) = panels(["Rates inferred from the deaths"], "Age", "q", height=2.8)
    panel.plot(exaggeration["age"], exaggeration["actual"], "o", color=BLACK, markersize=3, label="Actual")
    for ages, colour in (("true", BLUE), ("overstated", RED)):
        panel.plot(exaggeration["age"], exaggeration["q"].sel(ages=ages), color=colour, label=f"From {ages} ages")
    panel.legend()
    return figure
