import numpy as np
import pytest
import xarray as xr

from oldest.datasets import warnings_of
from oldest.deaths.cohorts import assemble_cohorts
from oldest.errors import OldestError
from oldest.experience.periods import read_exposures
from oldest.exposure.central import central_exposure
from oldest.exposure.infer import infer_exposure
from oldest.projection.past_experience import assemble_history
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import true_rates
from tests import projecting
from tests.support import real_deaths, shared


@pytest.fixture(scope="module")
def inferred(demo_exposure, demo_triangles):
    return central_exposure(demo_exposure, demo_triangles)


def test_central_exposure_gives_the_hazard_behind_simulated_deaths(inferred):
    part = inferred.sel(age=slice(95, 100), year=slice(2019))
    hazard = -np.log1p(-true_rates(SimulationSettings(), part["year"] - 0.5)[..., 15:21])
    # Initial exposure would be out by a sixth, and a year's slip by 3%.
    np.testing.assert_allclose(
        part["deaths"].sum(["year", "age"]), (hazard * part["exposure"]).sum(["year", "age"]), rtol=0.01
    )
    assert np.argwhere(inferred["exposure"][0].isnull().to_numpy()).tolist() == [[50, 0]]


def test_central_exposure_of_extinct_cohorts_is_hmds():
    triangles, cells = real_deaths("USA"), {"year": slice(1975, 1995), "age": slice(95, 102)}
    ours = central_exposure(infer_exposure(assemble_cohorts(triangles, (1970, 2019))), triangles)["exposure"].sel(cells)
    theirs = read_exposures(shared("data/hmd-stats/USA.Exposures_1x1.txt"))["exposure"].sel(cells)
    np.testing.assert_allclose(ours, theirs, rtol=0.02)


def test_inferred_exposure_replaces_the_official_in_the_years_of_both(inferred):
    official = inferred.assign(exposure=1.3 * inferred["exposure"]).sel(year=slice(1980, None), age=slice(100))
    history = assemble_history(official, inferred, inferred_from=98, ages=(95, 103))
    assert history["basis"].to_numpy().tolist() == ["given"] * 3 + ["inferred"] * 6
    np.testing.assert_allclose(
        (history["exposure"] / inferred["exposure"]).sel(sex="male", year=1980), [1.3] * 3 + [1] * 6
    )
    assert history["year"][0] == 1980
    assert any("2 of 738 cells have no data" in each and "ages 95, in 2020" in each for each in warnings_of(history))
    with pytest.raises(OldestError, match="same population"):
        assemble_history(official.assign(deaths=2 * official["deaths"]), inferred)
    with pytest.raises(OldestError, match="do not meet"):
        assemble_history(projecting.history().sel(age=slice(89)), inferred)


def test_the_default_ages_stop_where_deaths_are_few(inferred):
    last = int(assemble_history(None, inferred)["age"][-1])
    assert (inferred["deaths"].mean("year").min("sex").sel(age=[last, last + 1]) >= 10).to_numpy().tolist() == [
        True,
        False,
    ]


def test_coale_kisker_closes_data_that_stop_early():
    full = projecting.history()
    history = assemble_history(full.sel(age=slice(89)), coale_kisker={"to_age": 110}, ages=(60, 110))
    rates = history["deaths"] / history["exposure"]
    xr.testing.assert_equal(history["deaths"].sel(age=slice(84)), full["deaths"].sel(age=slice(84)))
    np.testing.assert_allclose(rates.sel(age=110).T, [[0.8, 1.0]] * 40)
    assert (rates / full["true_rate"]).sel(age=slice(85, 95)).mean() == pytest.approx(1, abs=0.1)
    assert "not data" in warnings_of(history)[0]
    with pytest.raises(OldestError, match="do not reach 105"):
        assemble_history(full, ages=(60, 105))
