"""A projected table's values and fan charts, for the report."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.basis.interest import Curve
from oldest.projection.factors import with_limits
from oldest.report.projection.fans import draw_fan, legend_below
from oldest.report.projection.scale import new_notices, record
from oldest.report.section import Section
from oldest.report.style import BLUE, panels
from oldest.settings.scales import SCALE_TITLES

_SHOWN = {
    "static_life_expectancy": "e, static",
    "cohort_life_expectancy": "e",
    "cohort_life_expectancy_lower": "e, lower",
    "cohort_life_expectancy_upper": "e, upper",
    "static_annuity": "a, static",
    "cohort_annuity": "a",
    "cohort_annuity_lower": "a, lower",
    "cohort_annuity_upper": "a, upper",
}
_PENSION_AGE = 65


def describe_projected_table(section: Section, name: str, table: xr.Dataset, scale: xr.Dataset) -> None:
    attrs, ages = table.attrs, table["age"].to_numpy()
    section.heading(f"The table '{name}', projected from {attrs['table_year']} by {SCALE_TITLES[attrs['scale']]}")
    new_notices(section, table, scale)
    values = with_limits(table)
    step = 10 if len(ages) > 40 else 5
    values = values[[each for each in _SHOWN if each in values]].isel(age=(ages % step == 0) & (ages < ages[-1]))
    rows: pd.DataFrame = values.to_dataframe(["sex", "age"]).reset_index()
    has_fan = "probability" in table.dims
    limits = (
        f"The lower and upper values enclose {100 * attrs['interval']:g}% of the simulated paths. They allow for error "
        "in the scale, but not for error in the table itself." + (record(table) if attrs["scale"] != "p_spline" else "")
    )
    section.table(
        rows.assign(sex=rows["sex"].str.capitalize()).rename(columns=_SHOWN | {"sex": "Sex", "age": "Age"}),
        f"Values for lives who reach each age in {attrs['valuation_year']}. e is the complete cohort expectation of "
        f"life, and a is the cohort annuity of 1 a year in arrears at {Curve.stored_in(attrs)}. Static values allow "
        "for no improvement. " + (limits if has_fan else "This scale has no intervals."),
        ".3f",
    )
    figure = projected_figure(table)
    section.figure(figure, f"table_{name}", f"The projection at age {pension_age(table)}.")


def projected_figure(table: xr.Dataset) -> Figure:
    age, has_fan = pension_age(table), "probability" in table.dims
    cells = [(str(sex), each) for sex in table["sex"].to_numpy() for each in ("q", "life_expectancy")]
    titles = [
        f"{sex.capitalize()}s: {'q' if each == 'q' else 'period expectation of life'} at {age}" for sex, each in cells
    ]
    figure, axes = panels(titles, "Year", "", height=2.5, share_y=False)
    for panel, (sex, each) in zip(axes, cells, strict=True):
        one = table.sel(sex=sex, age=age)
        if has_fan:
            draw_fan(panel, one["year"], one[f"{each}_quantile"].to_numpy(), one["probability"].to_numpy())
        panel.plot(one["year"], one[each], color=BLUE, label="Best estimate")
    legend_below(figure, axes[0])
    return figure


def pension_age(table: xr.Dataset) -> int:
    """Age 65, or the nearest age that the table has."""
    return int(table["age"].sel(age=_PENSION_AGE, method="nearest"))
