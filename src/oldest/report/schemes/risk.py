"""A scheme's longevity risk, beside Solvency II's standard shock."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, ORANGE, panels

_VIEWS = {"run_off": ("Run-off", BLUE), "one_year": ("One year", ORANGE)}
_SOURCES = {"trend": "Trend", "level": "Level of the table", "chance": "Chance in who dies", "all": "All together"}
_SHOCK = "Solvency II: mortality 20% lower"
_FORMATS = {"Change": "+.2%", "Amount": "+,.0f"}


def describe_risk(section: Section, rows: pd.DataFrame) -> None:
    shock, rows = rows.iloc[-1], rows.iloc[:-1].set_index(["level", "source", "view"])
    level = rows.index.get_level_values("level").max()
    highest = rows.xs(level)["change"]
    section.answer(
        f"At {100 * level:g}%, longevity risk changes the liability by {highest['all', 'run_off']:+.1%} in run-off and "
        f"{highest['all', 'one_year']:+.1%} in one year. Solvency II's shock gives {shock['change']:+.1%}."
    )
    section.heading("Longevity risk")
    section.text(
        "Each figure is a quantile of the change in the liability: the change is no larger than this, with the "
        "probability shown. The run-off view covers all future years. The one-year view values the pensions at the "
        "same date, once next year's deaths are known and the basis has been revised for them. The sources of risk "
        "seldom all go wrong at once, so their combined effect is usually less than their sum."
    )
    section.figure(
        risk_figure(highest, level, shock["change"]), "risk", f"The change in the liability at {100 * level:g}%."
    )
    section.table(
        _table(rows, shock),
        "A dash marks a source of risk that was not measured, since the basis gives no uncertainty for it.",
        _FORMATS,
    )
    section.text(
        "These figures leave out the risk of a change of model. They also leave out a new pandemic, unless the "
        "projection sets one under `outliers.shocks`. They assume that the members' mortality follows the same trend "
        "as the projection's population."
    )


def _table(rows: pd.DataFrame, shock: pd.Series) -> pd.DataFrame:
    lines = [
        [
            f"{100 * level:g}%",
            name,
            *(rows.loc[(level, source, view), part] for view in _VIEWS for part in ("change", "amount")),
        ]
        for level in rows.index.unique("level")
        for source, name in _SOURCES.items()
    ]
    lines.append(["99.5%", _SHOCK, np.nan, np.nan, shock["change"], shock["amount"]])
    columns = [("", "Level"), ("", "Source"), *((view, part) for view, _ in _VIEWS.values() for part in _FORMATS)]
    return pd.DataFrame(lines, columns=pd.MultiIndex.from_tuples(columns))


def risk_figure(changes: pd.Series, level: float, shock: float) -> Figure:
    figure, (panel,) = panels([f"Longevity risk at {100 * level:g}%"], "", "Change in the liability, %")
    places = np.arange(len(_SOURCES))
    for side, (view, (label, colour)) in zip((-0.2, 0.2), _VIEWS.items(), strict=True):
        heights = [100 * changes[source, view] for source in _SOURCES]
        bars = panel.bar(places + side, np.nan_to_num(heights), width=0.38, color=colour, label=label)
        panel.bar_label(bars, ["none given" if np.isnan(each) else f"{each:+.1f}" for each in heights], fontsize=8)
    panel.axhline(100 * shock, color=BLACK, linestyle="--", linewidth=1, label=f"{_SHOCK} ({shock:+.1%})")
    panel.xaxis.set_major_locator(FixedLocator(places.tolist()))
    panel.set_xticklabels(list(_SOURCES.values()))
    panel.grid(axis="x", visible=False)
    panel.margins(y=0.1)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
