"""The back-test's scores, against tables and survivors counted by hand from the deaths that came later."""

import numpy as np
import pytest

import oldest

CUT = 1995


@pytest.fixture(scope="module")
def scores(demo_triangles):
    errors = oldest.backtest(demo_triangles, cuts=(CUT, CUT))["error"]
    return errors.sel(exposure_method="howard", cut=CUT, sex="male").to_series()


@pytest.fixture(scope="module")
def inferred(demo_triangles):
    return oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, (1970, CUT))).sel(sex=["male"])


@pytest.fixture(scope="module")
def counted(demo_cohorts, inferred):
    """Everyone alive at the cut has died by the end of the data, so lives are sums of deaths along diagonals."""
    deaths = demo_cohorts["deaths"].sel(sex="male", year=slice(1970, None), age=slice(95, 115)).to_numpy()
    lives = [[np.trace(deaths[year:, age:]) for age in range(21)] for year in range(CUT - 1970)]
    exposure = inferred["exposure"].copy(data=[lives])
    return inferred.assign(exposure=exposure, survivors=(exposure - inferred["deaths"]).isel(year=-1, drop=True))


def test_each_score_of_the_table_is_the_error_at_the_age_that_it_names(scores, inferred, counted):
    found, right = (oldest.build_table(each, extend_from=103) for each in (inferred, counted))
    for score, name, age in (("q95", "q", 95), ("q100", "q", 100), ("annuity", "annuity", 95)):
        error = (found[name] - right[name]) / right[name]
        assert scores[score] == pytest.approx(error.sel(age=age).item())


def test_the_errors_of_single_cohorts_do_not_cancel(scores, inferred, counted):
    misses = inferred["survivors"] - counted["survivors"]
    assert misses.min() < -1 and misses.max() > 1
    assert scores["cohorts"] == pytest.approx(float(abs(misses).sum() / counted["survivors"].sum()))
