"""How far the table moves as data arrive or are nudged, and how it foretells the 2020s.

Each country is left out of the tuning.
"""

from functools import cache
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import oldest
from bench.forecast_cases import cells_scored
from bench.model_constants import chosen, using
from bench.national import LARGE, OURS, REGISTERS, by_the_model, error_in_2023_24, recent, statistics, triangles
from evidence.pages import EVIDENCE, documented, row
from oldest.exposure.central import central_exposure
from oldest.mortality_model.constants import KNOWN_SHOCKS
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.inferred_error import with_exposure_error
from oldest.projection.past_experience import assemble_history

pytestmark = pytest.mark.usefixtures("real_data")


def last_year(code):
    return int(statistics(code)["year"][-1])


@cache
def fitted(code, cut, span=40, factor=1.0, known_years=True):
    """The forecast. `factor` is on the deaths of 2020-21."""
    deaths = triangles(recent(code))
    deaths = deaths.assign(deaths=deaths["deaths"] * xr.where(deaths["year"].isin([2020, 2021]), factor, 1))
    with using(chosen(code)), mock.patch.dict(KNOWN_SHOCKS, clear=not known_years):
        exposure = by_the_model(oldest.assemble_cohorts(deaths, (cut - span, cut)))
        return oldest.build_table(exposure, table_method="model")["forecast"]


def changes(fits):
    return np.abs(np.diff(np.log([forecast[:, 0, 0] for forecast in fits]), axis=0)).ravel()


def measured(label, by_country, codes=LARGE):
    values = np.concatenate([by_country(code) for code in codes])
    row(EVIDENCE, label, ".1%", values.mean(), values.max())
    return values.mean(), values.max()


@pytest.mark.parametrize("known_years", [True, False])
def test_through_the_pandemic(known_years):
    def new_years(code):
        return changes(fitted(code, cut, known_years=known_years) for cut in range(2019, last_year(code) + 1))

    def foretold(code):
        fits = {cut: fitted(code, cut, known_years=known_years) for cut in (2020, 2021, 2022)}
        return np.abs([error_in_2023_24(code, cut, forecast) for cut, forecast in fits.items()]).ravel()

    told = "" if known_years else ", not knowing the pandemic's years"
    mean, worst = measured(f"Change in q95 with a new year, from 2020{told}", new_years)
    assert mean <= 0.013 and worst <= 0.045
    assert measured(f"Error in 2023-24's deaths, from 2020-22{told}", foretold, REGISTERS)[0] <= 0.025
    if known_years:
        documented("README.md", "moves q95 by {:.1%} on average, and by {:.1%} at most", mean, worst)


def test_before_the_pandemic():
    label = "Change in q95 with a new year, 2015-19"
    mean, worst = measured(label, lambda code: changes(fitted(code, cut) for cut in range(2014, 2020)))
    assert mean <= 0.012 and worst <= 0.041


def test_with_one_more_first_year():
    label = "Change in q95 with one more first year, from 21 to 31 years"
    assert (
        measured(label, lambda code: changes(fitted(code, last_year(code), span) for span in range(20, 31)))[1] < 0.015
    )


def test_with_a_few_more_deaths():
    def nudged(code):
        pairs = ([fitted(code, 2022, factor=each + more) for more in (0, 0.005)] for each in (0.87, 0.91, 0.95, 0.995))
        return np.concatenate([changes(pair) for pair in pairs])

    assert measured("Change in q95 with 0.5% more deaths in 2020-21", nudged)[1] < 0.007


def test_a_forecast_from_2021_holds():
    held = {}
    for code in LARGE:
        counts = statistics(code).sel(age=slice(60, 99), year=slice(1980, None))
        later = counts.sel(year=slice(2022, None))
        with using(chosen(code)):
            rates = oldest.forecast_rates(counts.sel(year=slice(None, 2021)), later.sizes["year"])
        held[code] = cells_scored(later, rates["m"], rates["m_draws"])["inside"]
    shares = np.concatenate(list(held.values())).mean(), min(each.mean() for each in held.values())
    documented(EVIDENCE, "held {:.0%} of the later cells, and {:.0%} in the worst country", *shares)
    assert shares[0] >= 0.88


@pytest.mark.parametrize("code", ["USA", "GBR_NP"])
def test_a_projection_agrees_with_the_table(code):
    deaths = triangles(recent(code))
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(deaths), OURS)
    table = oldest.build_table(exposure, table_method="model")
    inferred = with_exposure_error(central_exposure(exposure, deaths), exposure)
    for official in (None, statistics(code)):
        history = assemble_history(official, inferred, ages=(95 if official is None else 60, 110))
        projected = oldest.project_table(table, forecast_scale(history, table=table, draws=50)[1], horizon=20)
        xr.testing.assert_allclose(projected["q"], table["forecast"], rtol=0.01)
