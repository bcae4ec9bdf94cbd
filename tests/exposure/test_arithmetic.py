"""Das Gupta's method, by hand."""

import numpy as np
import pytest

from oldest.exposure.das_gupta import alive_at_end
from oldest.settings.tables.exposure import RatioSettings


def test_das_gupta_carries_deaths_on_by_the_ratios_of_the_latest_cohorts():
    deaths = np.array([[90.0, 70, 50], [100, 60, 30], [120, 80, 20], [150, 74, 15]])
    first, second = (80 + 74) / (100 + 120), (20 + 15) / (60 + 80)
    by_hand = [150 * (first + first * second), 74 * second, 0]
    assert alive_at_end(deaths, 1.0, RatioSettings(cohorts=2)) == pytest.approx(by_hand)
