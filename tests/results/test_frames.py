"""`to_frame` gives any result's rows, and the newer kinds of result are small enough for xarray's own method."""

import math

import pytest
import xarray as xr

import oldest
from tests.results.made import MAKERS, made

NEWER = "observed_rates life_table make_basis value_table longevity_risk annuity_factors life_expectancy_at_65"


@pytest.mark.parametrize("name", MAKERS)
def test_a_frame_has_no_more_rows_than_the_results_largest_variable(name):
    result, rows = made(name), oldest.to_frame(made(name))
    most = max(each.size for each in result.values()) if isinstance(result, xr.Dataset) else result.size
    assert 0 < len(rows) <= most and oldest.warnings_of(rows) == oldest.warnings_of(result)


@pytest.mark.parametrize("name", NEWER.split())
def test_a_newer_result_is_small_enough_for_to_dataframe(name):
    assert math.prod(made(name).sizes.values()) < 20_000 and len(made(name).to_dataframe())


def test_a_table_has_a_row_for_each_sex_and_age_or_for_each_cell_of_the_variable_named():
    table = made("build_table")
    rows = oldest.to_frame(table).set_index(["sex", "age"])
    assert len(rows) == 42 and {"q_low", "annuity", "basis"} < set(rows) and "forecast" not in rows
    assert rows.loc[("male", 100), "q"] == table["q"].sel(sex="male", age=100)
    later = oldest.to_frame(table, "forecast").set_index(["sex", "year", "age"])
    assert later.loc[("female", 2030, 97), "forecast_high"] == table["forecast_high"].sel(
        sex="female", year=2030, age=97
    )
    assert len(oldest.to_frame(table, "forecast_draws")) == table["forecast_draws"].size


def test_flags_go_with_the_rows_that_they_qualify():
    living = oldest.to_frame(made("count_living"))
    assert set(living["year"][living["forecast"]]) == {2024, 2025, 2026}
    risk = oldest.to_frame(made("longevity_risk"))
    assert set(risk["source"][~risk["measured"]]) == {"level"}


def test_a_stored_table_a_scalar_and_a_part_of_a_result_have_rows_too():
    assert set(oldest.to_frame(made("graduate_experience"), "ranking")["model"]) == {"gompertz", "perks"}
    assert oldest.to_frame(made("value_pensions"), "liability")["duration"].item() == made("value_pensions")["duration"]
    assert list(oldest.to_frame(made("build_table")[["q_low"]])) == ["sex", "age", "q_low"]
    assert oldest.to_frame(made("build_table").sel(sex="male", age=95))["sex"].item() == "male"


def test_a_name_that_is_not_there_gets_the_nearest():
    with pytest.raises(oldest.OldestError, match="Did you mean 'forecast'"):
        oldest.to_frame(made("build_table"), "forcast")
