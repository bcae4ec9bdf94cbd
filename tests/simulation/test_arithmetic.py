"""The population with which a simulation starts, by hand."""

import numpy as np
import pytest

from oldest.simulation.binomial import stable_population


def test_in_a_growing_population_the_older_cohorts_were_smaller():
    # 1,000 enter this year, 800 did last year, and 640 the year before.
    assert stable_population(np.array([0.2, 0.5, 1]), 1000, 0.25) == pytest.approx([1000, 800 * 0.8, 640 * 0.8 * 0.5])
