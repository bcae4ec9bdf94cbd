import numpy as np
import pytest
import xarray as xr

from oldest.errors import OldestError
from oldest.projection.ex_post import score_ex_post
from oldest.projection.forecast_scores import score_rows
from oldest.simulation.portfolio import simulate_portfolio
from tests import projecting

QUICK = {"draws": 50, "p_spline": False}


def males():
    return projecting.history().sel(sex=["male"], age=slice(79))


def test_the_forecast_cannot_see_later_years_and_the_scores_do():
    history = males()
    shocked = history.assign(deaths=history["deaths"] * xr.where(history["year"] > 2005, 2, 1))
    calm, wild = (score_ex_post(each, 2005, **QUICK).squeeze(["lives", "sex"]) for each in (history, shocked))
    xr.testing.assert_equal(calm[["forecast", "lower", "upper"]], wild[["forecast", "lower", "upper"]])
    assert calm["coverage"].sel(scale="lee_carter") > 0.85 and wild["coverage"].sel(scale="lee_carter") == 0
    later = history.sel(sex="male", year=slice(2006, None))
    expected = calm["forecast"].sel(scale="none", year=2006) * 0.99 ** (later["year"] - 2005)
    np.testing.assert_allclose(calm["forecast"].sel(scale="vbt_2001", age=60), expected.sel(age=60), rtol=0.003)
    expected = calm["forecast"].sel(scale="aa") * later["exposure"]
    assert calm["error"].sel(scale="aa") == pytest.approx(
        float(abs(expected - later["deaths"]).sum() / later["deaths"].sum())
    )


def test_insured_lives_are_scored_and_a_pandemic_is_not():
    lives = simulate_portfolio(projecting.model().sel(sex=["male"]), pace=2, selection=[], years=35)
    rows = score_rows(score_ex_post(males(), 2005, lives, pandemic=(2018, 2019), **QUICK))
    assert set(rows["cells"]) == {12 * 20}
    assert rows[rows["lives"] == "insured"]["scale"].iloc[0] == "insured"


@pytest.mark.parametrize(("year", "words"), [(2019, "none to score"), (1985, "cut at 1985 for `ex_post`, has 6 years")])
def test_a_cut_that_leaves_too_little_is_refused(year, words):
    with pytest.raises(OldestError, match=words):
        score_ex_post(males(), year, **QUICK)
