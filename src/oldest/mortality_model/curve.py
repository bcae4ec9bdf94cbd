"""The prior shape of mortality by age."""

import numpy as np

from oldest.mortality_model.constants import KANNISTO_MIDDLE, KANNISTO_SLOPE
from oldest.numerics.arrays import Floats, Ints


def typical_curve(ages: Floats | Ints) -> Floats:
    """Kannisto's log hazard, by age on 1 January."""
    return np.asarray(-np.logaddexp(0, -KANNISTO_SLOPE * (ages - KANNISTO_MIDDLE)))
