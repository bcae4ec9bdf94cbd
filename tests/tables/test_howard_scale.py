import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from tests.support import real_deaths


def exact_experience(q95, yearly):
    years, ages = np.arange(1970, 2005), np.arange(95, 116)
    q = (q95 + 0.015 * (ages - 95)) * (1 - yearly) ** (years[:, None] - 1985)
    lives = np.broadcast_to(20_000 * 0.65 ** (ages - 95), q.shape)
    dims = ("sex", "year", "age")
    return xr.Dataset(
        {"deaths": (dims, [q * lives]), "exposure": (dims, [lives])}, {"sex": ["male"], "year": years, "age": ages}
    )


@pytest.mark.parametrize(("q95", "yearly"), [(0.27, 0.0), (0.27, 0.01), (0.27, -0.005), (0.17, 0.015)])
def test_a_flat_improvement_is_found_and_fades_at_the_top(q95, yearly):
    improvement = oldest.estimate_improvement(exact_experience(q95, yearly))["improvement"]
    assert_allclose(improvement.sel(age=slice(95, 99)), yearly, atol=0.06 * abs(yearly) + 1e-12)
    assert (abs(improvement.sel(age=114)) <= 0.1 * abs(yearly) + 1e-12).all()
    assert (improvement["year"][0], improvement["year"][-1]) == (1971, 2004)


def test_japans_improvement_at_95_is_howards():
    table = oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(real_deaths("JPN"), years=(1970, 2006))))
    assert_allclose(table["past_improvement"].sel(age=95), [0.021, 0.011], atol=0.002)
