"""A result's headline figures, as a small data frame."""

import warnings

import pandas as pd

from oldest.datasets import notices_in
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import SIMULATED
from oldest.results.kinds import Result, as_shown


def summary(result: Result) -> pd.DataFrame:
    """Give a result's headline figures, which are those that the commands print.

    Each serious warning of the result is also issued as a Python warning, so that you see it beside the figures.

    Parameters
    ----------
    result : xarray.Dataset or pandas.DataFrame
        Any result, from a function or from `open_result`.

    Returns
    -------
    pandas.DataFrame
        A row for each `figure` and each kind of `lives`, with its unrounded `estimate`. Where there is an interval,
        `low` and `high` are its ends and `interval` is its probability. A result that is a ranking or a list of
        checks keeps its own columns. If the data are simulated, the frame's top left corner says so.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}})
    >>> oldest.summary(oldest.value_table(table, interest=0.04)).round(2)
      figure    lives  estimate
    0    e65  Females     23.39
    1    e65    Males     20.83
    2    a65  Females     14.20
    3    a65    Males     13.10
    """
    with as_shown(result) as (kind, shown):
        assert kind.summary
        rows = kind.summary(shown).reset_index(drop=True)
    rows.attrs = dict(result.attrs)
    if result.attrs.get("simulated") and rows.columns.nlevels == 1:
        rows.columns.name = SIMULATED
    for each in briefing(notices_in(rows.attrs))[0]:
        warnings.warn(f"Serious warning: {each}", stacklevel=2)
    return rows
