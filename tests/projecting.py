"""One simulated projection, made once for the tests of every stage. Do not change what these return."""

from functools import cache

from oldest.projection.bootstrap import bootstrap_projection
from oldest.projection.lee_carter_model import fit_projection
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.simulation.lee_carter_population import simulate_history


@cache
def history():
    return simulate_history(ages=(60, 99), years=(1980, 2019))


@cache
def model():
    return fit_projection(history())


@cache
def draws():
    return bootstrap_projection(model(), 200)


@cache
def scale():
    return estimate_scale(model(), draws())


@cache
def hmd_text(statistic, title):
    """Simulated "deaths" or "exposure" of 2000-2011, as HMD lays out its 1x1 files."""
    cells = simulate_history(ages=(0, 110), years=(2000, 2011))[statistic].to_series().unstack("sex")
    rows = [
        f"  {year} {age:>8}{'+' * (age == 110)} {female:>14.2f} {male:>14.2f} {female + male:>14.2f}"
        for (year, age), female, male in cells.itertuples()
    ]
    head = [f"{title}, \tLast modified: 01 Jan 2025", ""] if title else []
    return "\n".join([*head, "  Year      Age         Female           Male          Total", *rows, ""])
