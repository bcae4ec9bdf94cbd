"""The model is fitted once, and everything is read from the stored fit."""

import numpy as np
import pytest
import xarray as xr

import oldest
from oldest.exposure.model_deaths import deaths_to_model
from oldest.mortality_model import paths
from oldest.mortality_model.fit import Fit
from tests.basis.kinds import exposure, forecast, history
from tests.nation import nation


@pytest.fixture
def fits(monkeypatch):
    made, fit = [], Fit.__init__
    monkeypatch.setattr(Fit, "__init__", lambda *given, **options: made.append(1) or fit(*given, **options))
    return made


def results(exposure):
    return oldest.build_table(exposure, table_method="model"), oldest.count_living(exposure, 2)


@pytest.mark.parametrize("with_counts", [False, True])
def test_a_stored_exposure_gives_with_no_fit_what_a_new_fit_gives(with_counts, fits, tmp_path):
    official = (
        {"official": oldest.read_population(nation().counts(tmp_path)), "use_official": True} if with_counts else {}
    )
    made = oldest.infer_exposure(nation().cohorts(85), "age_period_cohort", **official)
    oldest.save_result(made, tmp_path / "exposure.nc")
    read = results(oldest.open_result(tmp_path / "exposure.nc"))
    assert len(fits) == 1
    for ours, anew in zip(read, results(made.drop_vars("model_fit")), strict=True):
        xr.testing.assert_equal(ours, anew)
        assert ours.attrs == anew.attrs
    assert len(fits) == 3


@pytest.mark.parametrize(
    ("change", "settings"),
    [
        (lambda given: given.sel(sex=["male"]), {}),
        (lambda given: given.assign(model_deaths=given["model_deaths"] * (1 + (given["model_year"] > 2010))), {}),
        (lambda given: given, {"step": 0.03}),
    ],
)
def test_a_fit_of_other_deaths_or_settings_is_not_used(change, settings):
    changed = change(exposure())
    tables = (
        oldest.build_table(each, table_method="model", draws=False, **settings)
        for each in (changed, changed.drop_vars("model_fit"))
    )
    xr.testing.assert_equal(*tables)


def test_a_new_long_term_rate_needs_no_fit(fits):
    earlier, settings = forecast(), {"long_term_rate": 0.02, "draws": 50, "horizon": 5}
    fits.clear()
    again = oldest.forecast_rates(history(), fitted=earlier, **settings)
    assert not fits
    xr.testing.assert_equal(again, oldest.forecast_rates(history(), **settings))


def test_no_draw_is_made_unasked(monkeypatch):
    wanted = oldest.build_table(exposure(), table_method="model")
    for module in (paths, oldest.exposure.age_period_cohort):
        monkeypatch.delattr(module, "draw_errors")
    table = oldest.build_table(
        oldest.infer_exposure(nation().cohorts(90), "age_period_cohort", draws=False), table_method="model", draws=False
    )
    assert "q_low" not in table
    xr.testing.assert_equal(table, wanted[list(table)])


@pytest.mark.parametrize("fault", ["modelled", "missing"])
def test_a_cell_is_set_aside_by_degrees(fault):
    weights = []
    for share in np.linspace(0, 1, 41):
        triangles = nation().triangles.sel(age=slice(88, None)).copy(deep=True)
        cell = {"sex": "male", "year": 2010, "age": [90, 91]}
        if fault == "modelled":
            triangles["modelled"] = 0 * triangles["deaths"]
            triangles["modelled"].loc[cell] = share
        else:
            triangles["deaths"].loc[cell] *= 0.12 * (1 - share)
        weights.append(deaths_to_model(oldest.assemble_cohorts(triangles, (1997, 2018)))[0].set_aside.max())
    # One calendar year holds only about half of the deaths at an age since a birthday.
    assert weights[0] < 0.05 and weights[-1] > 0.5 and np.abs(np.diff(weights)).max() < 0.1


def test_the_years_around_stand_in_for_missing_deaths():
    whole = nation().triangles.sel(age=slice(88, None))
    holed = whole.copy(deep=True)
    holed["deaths"].loc["female", 2010, 90] = 0
    true, filled = (deaths_to_model(oldest.assemble_cohorts(each, (1997, 2018)))[0].deaths for each in (whole, holed))
    assert 0 < np.abs(filled / np.maximum(true, 1) - (true > 0)).max() < 0.15
