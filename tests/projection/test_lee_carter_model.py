import numpy as np
import pandas as pd
import pytest
import xarray as xr

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.experience.periods import read_period_pair
from oldest.projection.lee_carter_model import fit_projection
from oldest.projection.past_experience import assemble_history
from oldest.simulation.lee_carter_population import simulate_history
from tests import projecting
from tests.support import shared


def with_pandemic(years):
    history = projecting.history().sel(sex=["male"])
    return history.assign(deaths=history["deaths"] * xr.where(history["year"].isin(years), 1.25, 1))


@pytest.mark.evidence
@pytest.mark.parametrize("code", ["USA", "GBR_NP"])
def test_2020_is_found_in_real_deaths(code):
    files = (shared(f"data/hmd-stats/{code}.{item}_1x1.txt") for item in ("Deaths", "Exposures"))
    model = fit_projection(assemble_history(read_period_pair(*files), ages=(50, 100)))
    assert (model["outlier_t"].sel(year=2020) > 3.5).all()
    assert sum("outlier in 2020" in warning for warning in warnings_of(model)) == 2


def test_the_random_walk_is_stmomos():
    data = pd.read_csv(shared("reference/r-packages/ew_male.csv"), index_col=["age", "year"]).to_xarray()
    summary = pd.read_csv(shared("reference/r-packages/lc_summary.csv"), index_col="case").loc["55_89"]
    model = fit_projection(
        data.sel(age=slice(55, 89)).expand_dims(sex=["male"]), fit="poisson", outliers={"search": False}
    )
    assert model["drift"].item() == pytest.approx(summary["kt_drift"], abs=1e-6)
    assert model["variance"].item() == pytest.approx(summary["kt_sigma2"], abs=1e-5)


def test_a_last_pandemic_set_aside_gives_the_forecast_of_the_years_before_it():
    history = with_pandemic([2018, 2019])
    aside, before = fit_projection(history, pandemic=(2018, 2019)), fit_projection(history.sel(year=slice(2017)))
    for name in ("bx", "drift", "base", "index_change"):
        xr.testing.assert_allclose(aside[name], before[name])
    assert aside.attrs["base_year"] == 2017
    assert (aside["outlier"].sel(year=[2018, 2019]) == "pandemic").all()

    ignored = fit_projection(history)
    assert (ignored["base"] / aside["base"]).mean() > 1.1
    assert "outlier in 2018" in warnings_of(ignored)[0]


def test_a_pandemic_that_has_passed_leaves_the_last_year_as_the_base():
    model = fit_projection(with_pandemic([2016, 2017]), pandemic=(2016, 2017)).squeeze("sex")
    assert model.attrs["base_year"] == 2019
    assert model["drift"] == pytest.approx(float(model["kt"][-1] - model["kt"][0]) / 39)
    last = projecting.history().sel(sex="male", year=2019)
    graduated, crude = (np.log(m / last["true_rate"]) for m in (model["base"], last["deaths"] / last["exposure"]))
    assert (graduated**2).mean() < 0.5 * (crude**2).mean()


def test_a_level_shift_is_in_the_trend_only_if_it_may_recur():
    history = with_pandemic(range(2000, 2020))
    once, again = (fit_projection(history, outliers={"recur": recur}).squeeze("sex") for recur in (False, True))
    assert once["outlier"].sel(year=2000) == "level_shift"
    assert once["index_change"][10] == pytest.approx(10 * once["drift"].item())
    assert again["index_change"][10] == pytest.approx(10 * float(again["kt"][-1] - again["kt"][0]) / 39)


def test_an_index_that_is_mostly_chance_is_warned_of():
    assert not warnings_of(projecting.model())
    thin = simulate_history(ages=(90, 99), size=0.05).sel(sex=["female"])
    assert any("is sampling error" in each for each in warnings_of(fit_projection(thin, fit="poisson")))


def test_too_short_a_history_is_refused():
    with pytest.raises(OldestError, match="has 9 years and 40 ages"):
        fit_projection(projecting.history().isel(year=slice(9)))
