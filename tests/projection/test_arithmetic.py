"""The scores of a forecast and the size of a study's own shock, by hand."""

import numpy as np
import pytest

from oldest.numerics.arima import fit_arima
from oldest.projection.forecast_scores import score_forecasts
from oldest.projection.index_paths import recurring_events
from oldest.settings.projection.lee_carter import OutlierSettings


def test_the_scores_of_three_cells():
    deaths, exposure = np.array([[[7.0, 21, 52]], [[100, 100, 100]]])
    limits = np.array([[[0.08, 0.17, 0.3]], [[0.12, 0.25, 0.5]]])
    found = score_forecasts(deaths, exposure, {"ours": np.array([[0.1, 0.2, 0.4]])}, {"ours": limits})
    by_hand = {"error": (3 + 1 + 12) / 80, "actual_to_expected": 80 / 70, "coverage": 1 / 3, "width": 0.2}
    assert {name: found[name].item() for name in by_hand} == pytest.approx(by_hand)


def test_a_shock_of_30_percent_raises_mortality_by_30_percent():
    walk = fit_arima(np.random.default_rng(0).normal(-0.5, 1, 30).cumsum(), (0, 1, 0), decay=0.7)
    (event,) = recurring_events(walk, np.zeros(0), 40, OutlierSettings(shocks=[{"rise": 0.3, "once_in": 50}]))
    # Over 40 ages, bx averages 1/40.
    assert np.exp(event.effect[:2] / 40) == pytest.approx([1.3, 1])
    assert event.chance == 0.02
