"""A basis: its years, its draws, and what is said where it does not reach."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest import OldestError
from oldest.basis.values import annuity_immediate, survival
from oldest.projection.projected_table import chosen_table
from oldest.schemes.comparison import compare_endings
from tests.basis.kinds import CPM, exposure, forecast, history, model_table, our_fit, published

MEMBERS = pd.DataFrame({"sex": ["male", "female"], "age": [85, 80], "pension": [1000, 500]})
YEARLY = {"payments": "yearly_in_arrears", "valuation_year": 2020}


def kinds(result):
    return {each.kind: each for each in oldest.warnings_of(result)}


def test_the_quick_recursion_is_the_sum_over_survival():
    q = published()["q"].to_numpy()
    alive = survival(q[:, None])
    assert_allclose(annuity_immediate(q, 0.03), alive[..., 1:] @ 1.03 ** -np.arange(1, alive.shape[-1]), atol=1e-12)


@pytest.mark.parametrize("table_year", [None, 2010, 2025])
def test_a_model_table_at_a_new_rate_of_interest_has_every_column_anew(table_year):
    table, wanted = model_table(table_year=table_year), model_table(table_year=table_year, interest=0.0)
    again = oldest.value_table(table, 0.0)
    for name in ("annuity", "annuity_due", "cohort_annuity", "cohort_life_expectancy", "annuity_low", "annuity_high"):
        assert_allclose(again[name], wanted[name], rtol=1e-5, atol=1e-7)
    width = (wanted["cohort_annuity_high"] - wanted["cohort_annuity_low"])[:, :10]
    for name in ("cohort_annuity_low", "cohort_annuity_high"):  # from other draws of the later years
        assert (abs(again[name] - wanted[name])[:, :10] < 0.25 * width).all()
    assert again.attrs["interest"] == 0 and '"interest"' not in again.attrs["settings"]


def test_howards_table_has_every_column_anew():
    table, wanted = (oldest.build_table(exposure(), interest=rate, table_year=2015) for rate in (0.04, 0.01))
    again = oldest.value_table(table, 0.01)
    for name in ("annuity", "cohort_annuity", "annuity_low", "annuity_high"):
        assert_allclose(again[name], wanted[name], rtol=1e-5, atol=1e-7)


def test_a_value_that_cannot_be_worked_out_again_is_dropped_aloud():
    again = oldest.value_table(oldest.value_table(published(), 0.04, 0.01, 2020), {1: 0.01, 9: 0.02})
    assert "cohort_annuity" not in again and "cohort_annuity" in kinds(again)["values_dropped"]
    assert "A value in 2020 needs a scale" in kinds(again)["valuation_year"]
    assert again.attrs["valuation_year"] == 2014 and "interest" not in again.attrs


def test_interest_of_4_is_refused_as_for_pensions():
    for value in (oldest.value_table, lambda table, rate: oldest.value_pensions(table, MEMBERS, rate)):
        with pytest.raises(OldestError, match=r"interest.*0\.3"):
            value(published(), 4)
    assert oldest.value_table(published(), np.float32(0.04))["annuity"].notnull().all()


@pytest.mark.parametrize("table", [published, model_table, lambda: oldest.make_basis(published())])
def test_another_year_with_no_scale_is_warned_of_and_keeps_the_true_year(table):
    values, own = oldest.value_table(table(), 0.04, valuation_year=2040), oldest.value_table(table(), 0.04)
    assert kinds(values)["valuation_year"].level == "serious" and "valuation_year" not in kinds(own)
    assert values.attrs["valuation_year"] == table().attrs["table_year"]
    xr.testing.assert_equal(values["annuity"], own["annuity"])


def test_a_list_by_age_with_a_scale_needs_its_year():
    def warnings(**settings):
        return kinds(oldest.value_pensions(published(), MEMBERS, **settings))

    assert "as if that were 2014" in warnings(improvement=0.01)["valuation_year"]
    assert not warnings(improvement=0.01, valuation_year=2014) and not warnings(improvement=0) and not warnings()


@pytest.mark.parametrize("scale", ["aa", lambda: our_fit()[1]])
def test_a_projected_table_is_valued_as_it_values_itself(scale):
    scale = scale if isinstance(scale, str) else scale()
    projected = oldest.project_table(published(), scale, interest=0.02, valuation_year=2026)
    values = oldest.value_table(projected, 0.02)
    assert values.attrs["valuation_year"] == 2026
    assert_allclose(values["cohort_annuity"].loc[:, 77:], projected["cohort_annuity"].loc[:, 77:], rtol=1e-9)
    # Younger lives outlive its fifty years.
    assert_allclose(values["cohort_annuity"], projected["cohort_annuity"], rtol=1e-3)
    assert any("end in 2064" in each for each in oldest.warnings_of(values))


@pytest.mark.parametrize("interest", [0.03, {1: 0.01, 30: 0.05}])
def test_a_schemes_table_is_projected_on_the_schemes_own_basis(interest, tmp_path):
    scheme = compare_endings(
        published(), improvement={"soa": {"female": 923, "male": 924}}, interest=interest, valuation_year=2026
    )
    oldest.save_result(scheme.summary, tmp_path / "comparison.nc")
    projected = oldest.project_table(chosen_table(oldest.open_result(tmp_path / "comparison.nc")), "aa")
    assert projected.attrs["valuation_year"] == 2026
    assert_allclose(projected["cohort_annuity"], scheme.tables["as_it_stands", "all"]["cohort_annuity"])


def test_a_forecast_alone_is_its_own_rates_after_the_fitted_past():
    basis = oldest.make_basis(forecast())
    assert basis["year"].to_numpy()[[0, -1]].tolist() == [2000, 2079]
    assert_allclose(basis["q"].sel(year=forecast()["year"]), 1 - np.exp(-forecast()["m"]))
    assert_allclose(basis["q"].sel(year=slice(2019)), 1 - np.exp(-our_fit()[0]["smooth"]))


def test_the_liabilitys_interval_is_that_of_the_forecasts_own_draws():
    many = oldest.forecast_rates(history(), horizon=20, draws=1000, fitted=forecast())
    years, ages = (xr.DataArray(start + np.arange(15), dims="term") for start in (2020, 85))
    hazard = many["m_draws"].sel(sex="male", year=years, age=ages).cumsum("term")
    by_hand = np.percentile(1000 * np.exp(-hazard.to_numpy()) @ 1.04 ** -np.arange(1, 16), [5, 95])
    values = oldest.value_pensions(oldest.make_basis(many), MEMBERS[:1], **YEARLY)
    found = [values["liability_low"], values["liability_high"]]
    assert_allclose(found, by_hand, atol=0.05 * np.ptp(by_hand))


def test_the_same_draws_give_the_annuitys_interval_in_every_function():
    table, scale, one = published().sel(age=slice(80, None)), forecast(), MEMBERS[:1].assign(pension=1)
    projected = oldest.project_table(table, scale, interest=0.04, valuation_year=2020, interval=0.9)
    ends = projected["cohort_annuity_quantile"].sel(sex="male", age=85, probability=[0.05, 0.95])
    values = oldest.value_table(table, 0.04, scale, 2020).sel(sex="male", age=85)
    pension = oldest.value_pensions(oldest.make_basis(table, scale), one, **YEARLY)
    assert ends[1] > 1.01 * ends[0]
    assert_allclose([values["cohort_annuity_low"], values["cohort_annuity_high"]], ends, rtol=1e-5)
    assert_allclose([pension["liability_low"], pension["liability_high"]], ends, rtol=1e-5)


def test_a_basis_values_spouses_and_sensitivities_as_its_table_and_scale_do(tmp_path):
    table, members = published().sel(age=slice(70, None)), MEMBERS.assign(age=[71, 62])
    settings = YEARLY | {"spouse": {"table": published().assign_attrs(table_year=2005)}, "younger_ages": published()}
    oldest.save_result(oldest.make_basis(table, forecast()), tmp_path / "basis.nc")
    stored = oldest.value_pensions(oldest.open_result(tmp_path / "basis.nc"), members, **settings)
    xr.testing.assert_allclose(stored, oldest.value_pensions(table, members, improvement=forecast(), **settings))
    assert stored["liability_low"] < stored["liability"] < stored["liability_high"]


def test_a_basis_is_small_and_is_valued_as_the_user_left_it():
    basis = oldest.make_basis(published(), forecast())
    assert len(basis.to_dataframe()) == basis["q"].size
    heavier = basis.assign(q=basis["q"].where(basis["q"] == 1, basis["q"] * 1.1)).sel(sex="male")
    found = oldest.value_pensions(heavier, MEMBERS[:1], draws=False, **YEARLY)["liability"]
    met = [1.1 * basis["q"].loc["male", 2020 + term, 85 + term].item() for term in range(30)]
    assert found == pytest.approx(1000 * np.cumprod(1 - np.array(met)) @ 1.04 ** -np.arange(1, 31))


def test_a_forecast_that_the_user_changed_is_not_replaced_by_the_scale_that_it_carries():
    faster = forecast().assign(m=forecast()["m"] * 0.99 ** (forecast()["year"] - 2019))
    table = published().assign_attrs(table_year=2020)
    ours, usual = (
        -np.log1p(-oldest.make_basis(table, each)["q"].sel(year=2030, age=90)) for each in (faster, forecast())
    )
    assert_allclose(ours / usual, 0.99**10)
    values = oldest.value_pensions(table, MEMBERS, improvement=faster, **YEARLY)
    middle = (values["liability_low"] + values["liability_high"]) / 2
    assert middle == pytest.approx(values["liability"].item(), rel=0.003) and "forecast_changed" in kinds(values)


def test_a_value_names_the_table_and_the_scale_as_its_sources():
    basis = oldest.make_basis(published(), {"soa": {"female": 2799, "male": 2798}})
    for result in (basis, oldest.value_table(basis, 0.04), oldest.life_table(basis, born=1950)):
        assert result.attrs["source"].split("\n") == [f"SOA table {each}" for each in (2791, 2790, 2799, 2798)]


def test_one_year_cut_from_a_basis_is_not_improved_twice():
    basis = oldest.make_basis(published(), forecast())
    wanted = oldest.value_table(basis, 0.04, valuation_year=2030, draws=False)["cohort_annuity"]
    undated = basis.sel(year=2030, drop=True)
    for cut in (basis.sel(year=2030), oldest.make_basis(undated, table_year=2030)):
        assert_allclose(oldest.value_table(cut, 0.04, forecast(), 2030, draws=False)["cohort_annuity"], wanted)
    with pytest.raises(OldestError, match="Give `table_year`"):
        oldest.value_table(undated, 0.04, forecast(), 2030)


def test_cutting_a_basis_by_year_changes_no_value_or_interval():
    basis = oldest.make_basis(published(), forecast())
    values = (oldest.value_pensions(each, MEMBERS, **YEARLY) for each in (basis, basis.sel(year=slice(2030, 2040))))
    xr.testing.assert_allclose(*values)


def test_a_projection_of_a_schemes_table_has_no_warning_of_the_schemes_own_scale():
    scheme = compare_endings(published(), {"projections/a": forecast()}, improvement={"projection": "a"}).summary
    assert oldest.warnings_of(scheme) and scheme.attrs["simulated"]
    projected = oldest.project_table(chosen_table(scheme), 0.0)
    assert not oldest.warnings_of(projected) and not projected.attrs["simulated"]


@pytest.mark.parametrize("year", ["2020", 20, 2020.5])
def test_a_valuation_year_is_a_calendar_year(year):
    with pytest.raises(OldestError, match="valuation_year: must be a calendar year"):
        oldest.value_table(published(), 0.04, 0.01, year)


def test_the_horizon_changes_no_value():
    short = oldest.forecast_rates(history(), horizon=3, draws=100, fitted=forecast())
    values = [oldest.value_pensions(published(), MEMBERS, improvement=each, **YEARLY) for each in (short, forecast())]
    xr.testing.assert_allclose(*values)


def test_a_cohort_that_outlives_the_basis_has_its_ages_so_far():
    basis = oldest.make_basis(published(), forecast())
    life = oldest.life_table(basis, born=2000)
    assert life["age"][-1] == 79 and life["e"].isnull().all() and life["T"].isnull().all()
    assert life["l"].sel(sex="male", age=20) == pytest.approx(
        100_000 * (1 - basis["q"].loc["male", 2018, 18]) * (1 - basis["q"].loc["male", 2019, 19])
    )
    for wrong, words in (({"year": 2090}, "has those of 2000-2079"), ({"born": 1960, "year": 2030}, "not both")):
        with pytest.raises(OldestError, match=words):
            oldest.life_table(basis, **wrong)


def test_rates_by_year_with_no_scale_are_not_carried_on_in_silence():
    rates = oldest.make_basis(published(), 0.01)[["q"]].sel(year=slice(2030)).drop_attrs()
    assert "used for 2031-" in kinds(oldest.value_pensions(rates, MEMBERS, **YEARLY))["basis_stops_short"]


def test_a_model_table_alone_follows_its_forecast_and_its_improvement_says_that_it_does_not():
    table = model_table()
    assert_allclose(oldest.make_basis(table)["q"].sel(year=table["year"]), table["forecast"])
    assert "projection: NAME" in kinds(oldest.read_scale({"population": "a"}, {"a": table}))["constant_improvement"]


def test_a_sensitivity_changes_the_table_and_leaves_the_scale_at_the_true_age():
    settings = YEARLY | {"improvement": forecast(), "draws": False}
    changes = oldest.value_pensions(oldest.make_basis(published(), forecast()), MEMBERS, draws=False, **YEARLY)
    keys = {"Rated a year older": {"age_rating": 1}, "Mortality 10% lighter": {"percentage": 90}}
    for name, key in keys.items():
        rated = oldest.value_pensions(oldest.read_rates(CPM | key), MEMBERS, **settings)
        assert changes["changed_liability"].sel(sensitivity=name) == pytest.approx(rated["liability"].item(), rel=1e-7)
