"""Sampling intervals of an annuity, where the scenarios are few enough to value by hand."""

import numpy as np
import pytest
import xarray as xr

from oldest.validation.sampling_intervals import sampling_intervals


def test_the_annuitys_spread_is_at_the_tables_own_interest():
    q = np.array([[0.2, 0.3, 1], [0.3, 0.6, 1], [0.25, 0.4, 1]])
    annuities = np.array([0.8 / 1.1 + 0.56 / 1.21, 0.7 / 1.1 + 0.28 / 1.21, 0.75 / 1.1 + 0.45 / 1.21])
    coords = {"sex": ["male"], "age": [113, 114, 115]}
    values = {"q": q[2], "life_expectancy": [1.7, 1.1, 0.5], "annuity": [annuities[2], 0.6 / 1.1, 0]}
    table = xr.Dataset({name: (("sex", "age"), [each]) for name, each in values.items()}, coords, {"interest": 0.1})
    batch = xr.Dataset(
        {"q": (("scenario", "sex", "age"), q[:, None]), "failure": ("scenario", [""] * 3)},
        coords | {"scenario": [0, 1, 2]},
    )
    found = sampling_intervals(table, [batch]).sel(sex="male", age=113)
    high, low, middle = around = annuities * annuities[2] / annuities.mean()
    assert found["annuity_sd"].item() == pytest.approx(around.std(ddof=1))
    ends = found["annuity_low"].item(), found["annuity_high"].item()
    assert ends == pytest.approx((0.9 * low + 0.1 * middle, 0.9 * high + 0.1 * middle))
