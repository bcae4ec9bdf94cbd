"""A cohort's life table: the past as it happened, joined to a forecast."""

from functools import cache

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from tests import office
from tests.observed.test_rates import changed, kinds, observed


@cache
def with_a_last_shock():
    rates = oldest.observed_rates(changed("deaths", 1.2, year=2019).sel(age=slice(60, None)))
    return rates, oldest.forecast_rates(rates.sel(age=slice(65, 100)), horizon=60, draws=200, pandemic=(2019, 2019))


def test_the_past_is_as_it_happened_and_the_future_is_the_forecasts_own():
    rates, forecast = with_a_last_shock()
    basis = oldest.make_basis(rates, forecast)
    assert_allclose(basis["q"].sel(year=rates["year"]), rates["q"])
    later = {"year": forecast["year"], "age": forecast["age"]}
    assert_allclose(basis["q"].sel(later), oldest.make_basis(forecast)["q"].sel(later), rtol=1e-6)
    # Above the forecast's ages the shock passes too.
    assert (basis["q"].sel(year=2020, age=104) < 0.95 * rates["q"].sel(year=2019, age=104)).all()
    assert kinds(basis)["chance_carried_on"].level == "note" and "60-64" in kinds(basis)["chance_carried_on"]

    life = oldest.life_table(basis, born=1945, both_sexes=True)
    assert_allclose(
        life["q"].sel(sex="male", age=[70, 80]), [basis["q"].loc["male", 1945 + age, age] for age in (70, 80)]
    )
    width = (life["q_high"] / life["q_low"]).sel(sex="male")
    past = oldest.life_table(rates, year=2015).sel(sex="male", age=70)
    assert width.sel(age=70) == pytest.approx(float(past["q_high"] / past["q_low"]), rel=0.01)
    assert width.sel(age=95) > width.sel(age=76) > 1.02
    assert (life["e_low"] < life["e"]).all() and (life["e"] < life["e_high"]).all()
    # The survivors of the two sexes add up to those of both.
    shares = office.pair()["exposure"].sel(year=2019, age=74)
    each = life["l"].sel(age=100) / life["l"].sel(age=74)
    assert each.sel(sex="total") == pytest.approx(float((shares * each).sum() / shares.sum()), rel=0.005)


def test_any_other_scale_carries_the_last_year_on_and_says_so():
    rates, forecast = with_a_last_shock()
    for basis in (oldest.make_basis(rates, 0.0), oldest.make_basis(observed("North"), forecast)):
        assert_allclose(basis["q"].sel(year=2020), basis["q"].sel(year=2019), rtol=0.04)
        assert "chance_carried_on" in kinds(oldest.life_table(basis, born=1950, draws=False), "serious")


def test_a_cohort_that_has_reached_110_needs_no_forecast():
    done, living = (oldest.life_table(observed(), born=born) for born in (1909, 1930))
    assert done["age"].values[[0, -1]].tolist() == [95, 110] and done["e"].notnull().all() and not kinds(done)
    assert done["e"].loc["male", 110] == pytest.approx(oldest.life_table(observed())["e"].loc["male", 110].item())
    assert living["age"].values[[0, -1]].tolist() == [74, 89] and living["e"].isnull().all()
    with pytest.raises(oldest.OldestError, match="born: needs the rates of"):
        oldest.life_table(observed(), born=1885)


def test_a_published_table_takes_its_interval_from_the_forecast():
    table, forecast = (
        oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2019}),
        with_a_last_shock()[1],
    )
    basis = oldest.make_basis(table, forecast)
    life, valued = oldest.life_table(basis, born=1954), oldest.value_table(basis, 0.0)
    for end in ("", "_low", "_high"):
        assert_allclose(life[f"e{end}"].sel(age=65), valued[f"cohort_life_expectancy{end}"].sel(age=65), rtol=1e-5)
    assert "e_low" not in oldest.life_table(basis, year=2019) and "e_low" not in oldest.life_table(table)


def test_each_kind_of_table_is_written_in_hmds_layout(tmp_path):
    def written(table, sex, **choices):
        oldest.export_life_table(table, tmp_path / "life", "Utopia", **choices)
        lines = (tmp_path / f"life_{sex}.txt").read_text()
        return lines.partition("\t")[0], pd.read_csv(tmp_path / f"life_{sex}.txt", skiprows=2, sep=r"\s+", dtype=str)

    title, rows = written(observed().sel(year=slice(2018, None)), "total")
    life = oldest.life_table(observed(), year=[2018, 2019], both_sexes=True, draws=False)
    assert title == "Utopia, Life tables (period 1x1), Total" and rows["Age"].iloc[-1] == "110+"
    assert_allclose(rows["ex"].astype(float), life["e"].sel(sex="total").to_numpy().ravel(), atol=0.005)
    assert_allclose(pd.read_csv(tmp_path / "life.csv")["a"], life["a"].to_numpy().ravel())

    title, rows = written(observed(pool=3), "male", year=2019, abridged=True, last_age=100)
    assert "(period 5x3)" in title and rows.iloc[[1, -1], :2].values.tolist() == [
        ["2017-2019", "1-4"],
        ["2017-2019", "100+"],
    ]
    title, rows = written(oldest.life_table(observed(), born=1930), "female")
    assert "(cohort 1x1)" in title and rows.iloc[-1][["Year", "Age", "ex"]].tolist() == ["1930", "89", "."]
