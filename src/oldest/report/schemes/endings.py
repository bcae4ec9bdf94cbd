"""The section on a scheme's endings, and what they are worth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, source_of, spans, titled, warnings_of
from oldest.files import PathLike
from oldest.report.schemes.cash_flows import describe_cash_flows
from oldest.report.schemes.groups import lives_of, with_room
from oldest.report.schemes.summary import discounted_at, summarise_endings
from oldest.report.section import Section
from oldest.report.style import panels

_VALUES = {
    "life_expectancy": "Complete expectation of life",
    "annuity": "Annuity of 1 a year in arrears",
    "true_monthly_annuity": "Annuity of 1 a year, paid monthly in arrears",
    "insurance": "Insurance of 1 at the end of the year of death",
}
_OPEN = ("life_expectancy", "true_monthly_annuity")


def describe_endings(folder: PathLike, title: str, comparison: xr.Dataset, ages: Sequence[int]) -> None:
    lives, base = lives_of(comparison, "from_age"), comparison.attrs["base"]
    with Section(folder, f"{title}: endings", comparison) as section:
        year = f" The rates are for {comparison.attrs['table_year']}." if "table_year" in comparison.attrs else ""
        section.text(f"From {titled(source_of(comparison), comparison.attrs)}.{year}")
        for warning in warnings_of(comparison):
            section.notice(warning)
        section.table(_pieces(lives), "The source of the rates at each age, under each ending.")
        section.figure(
            endings_figure(with_room(section, lives), base),
            "endings",
            "Left: q under each ending, with a dot at its last age. Right: the period expectation of life, as a "
            f"percentage of that under {base}.",
        )
        _values(section, comparison, lives, ages)
        if "cash_flow" in comparison and comparison["cash_flow"].any():
            describe_cash_flows(section, comparison)
        summarise_endings(section, title, comparison, lives)


def _pieces(lives: dict[str, xr.Dataset]) -> pd.DataFrame:
    rows = []
    for name, part in lives.items():
        for ending, basis in part["basis"].to_series().groupby("ending", sort=False):
            ages = basis.index.get_level_values("age")
            pieces = "; ".join(f"{piece} {spans(ages[basis == piece])}" for piece in basis.unique() if piece)
            rows.append({"Lives": name, "Ending": ending, "Pieces": pieces})
    return pd.DataFrame(rows)


def _values(section: Section, comparison: xr.Dataset, lives: dict[str, xr.Dataset], ages: Sequence[int]) -> None:
    settings, base = settings_of(comparison), comparison.attrs["base"]
    improving = settings["improvement"] is not None
    bases = {"Period": "", "Cohort": "cohort_"} if improving else {"Period": ""}
    year = f" in {comparison.attrs['valuation_year']}" if "valuation_year" in comparison.attrs else ""
    section.heading("Values")
    section.text(
        f"The values{year} are discounted at {discounted_at(comparison)}. Each is shown with its ratio to the value "
        f"under {base}. "
        + ("Cohort values allow for later improvement." if improving else "Set `improvement` to get cohort values.")
    )
    if "liability" in comparison:
        rows = pd.DataFrame({"Ending": comparison["ending"]})
        for basis, prefix in bases.items():
            amounts = comparison[f"{prefix}liability"]
            difference = amounts - amounts.sel(ending=base)
            rows[basis], rows[f"{basis}, less base"] = amounts, difference
            rows[f"{basis}, ratio"] = amounts / amounts.sel(ending=base)
        formats = {name: ".4%" if name.endswith("ratio") else ",.0f" for name in rows}
        section.table(rows, f"The liability for {comparison.attrs['pensioners']:,} rows under each ending.", formats)
    if outside := sorted(set(ages) - set(comparison["age"].to_numpy())):
        section.text(f"The table has no rates at {', '.join(map(str, outside))}, so those `report_ages` are not shown.")
    shown = [age for age in sorted(set(ages)) if age in comparison["age"]] or [int(comparison["age"][0])]
    for quantity, caption in (each for each in _VALUES.items() if each[0] in comparison):
        parts = [
            _against_base(part[prefix + quantity].sel(age=shown), base).assign(Lives=name, Basis=basis)
            for name, part in lives.items()
            for basis, prefix in bases.items()
        ]
        rows = pd.concat(parts, ignore_index=True)
        labels = ["Lives", "Basis", "Ending"]
        rows = pd.concat({"": rows[labels], caption: rows.drop(columns=labels)}, axis="columns")
        section.table(rows, f"{caption}.", folded=quantity not in _OPEN or len(rows) > 40)


def _against_base(values: xr.DataArray, base: str) -> pd.DataFrame:
    ratios = values / values.sel(ending=base)
    rows = pd.DataFrame({"Ending": values["ending"]})
    for age in values["age"].to_numpy():
        pairs = zip(values.sel(age=age).to_numpy(), ratios.sel(age=age).to_numpy(), strict=True)
        rows[f"Age {age}"] = [
            None if np.isnan(value) else f"{value:.4f}" + f" ({ratio:.2%})" * bool(np.isfinite(ratio))
            for value, ratio in pairs
        ]
    return rows


def endings_figure(lives: dict[str, xr.Dataset], base: str) -> Figure:
    titles = [title for name in lives for title in (name, "Expectation of life, % of base")]
    figure, axes = panels(titles, "Age", "q", height=3.8, share_y=False)
    for whole, rates, values in zip(lives.values(), axes[::2], axes[1::2], strict=True):
        part = whole.sel(age=slice(min(int(whole["from_age"].min()), 95) - 8, None))
        relative = 100 * part["life_expectancy"] / part["life_expectancy"].sel(ending=base)
        for ending in part["ending"].to_numpy():
            q = part["q"].sel(ending=ending).dropna("age")
            q = q.isel(age=slice(int((q < 1).sum()) + 1))
            width = 2.2 if ending == base else 1.2
            rates.plot(q["age"], q, linewidth=width, marker="o", ms=3, markevery=slice(-1, None), label=ending)
            values.plot(part["age"].sel(age=slice(110)), relative.sel(ending=ending, age=slice(110)), linewidth=width)
        rates.set_ylim(0, 1.03)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
