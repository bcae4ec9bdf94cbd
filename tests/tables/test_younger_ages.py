"""A table from age 50, in a made-up nation that gains 1% a year by migration below 70."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.schemes.high_ages import reaching_ninety
from tests.nation import LAST, hazard, nation, true_q

MODEL = "age_period_cohort"
NATION = nation(1, arriving=0.01)


def table_from(age, official=None, youngest=45):
    cohorts = NATION.cohorts(youngest)
    exposure = oldest.infer_exposure(cohorts, MODEL, official=official, use_official=official is not None)
    return oldest.build_table(exposure, table_method="model", from_age=age)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """The counts are sound to 84, and then ever more inflated."""
    lives = NATION.living * np.exp(0.02 * np.maximum(NATION.living["age"] - 84, 0))
    return table_from(50, NATION.counts(tmp_path_factory.mktemp("counts"), lives))


def test_it_is_near_the_truth_at_every_age_with_no_seam(table):
    assert table["age"].to_numpy().tolist() == list(range(50, 116))
    shown = table.sel(age=slice(50, 100))
    truth = true_q(shown["age"])
    errors = np.log(shown["q"] / truth)
    assert abs(errors).mean() < 0.02 and abs(errors.sel(age=slice(70, 97))).max() < 0.03
    assert ((shown["q_low"] <= truth) & (truth <= shown["q_high"])).mean() > 0.9
    assert abs(errors.sel(age=slice(75, None)).diff("age")).max() < 0.012
    assert_allclose(shown["raw"].sel(age=slice(70, 94)), true_q(range(70, 95), LAST - 3), rtol=0.06)


def test_migration_is_not_taken_for_a_trend(table):
    # Deaths and survivors alone would count the later arrivals as there all along: 16% too many at 50 in 2002.
    past = table["fitted"].sel(model_year=2002, age=slice(52, 62))
    assert abs(np.log(past / true_q(past["age"], 2002)).mean()) < 0.03


@pytest.mark.evidence
@pytest.mark.parametrize(("ages", "factor"), [([60], 10), (range(70), 0.8)], ids=["a slip", "a new basis"])
def test_a_fault_in_the_last_younger_counts_is_set_aside_and_named(ages, factor, tmp_path):
    lives = NATION.living
    wrong = (lives["year"] == LAST + 1) & lives["age"].isin(list(ages))
    table = table_from(50, NATION.counts(tmp_path, lives * xr.where(wrong, factor, 1)))
    assert abs(np.log(table["q"].sel(age=slice(50, 94)) / true_q(range(50, 95)))).mean() < 0.02
    (told,) = (each for each in oldest.warnings_of(table) if each.kind == "counts_set_aside")
    assert told.level == "serious" and f"in {LAST + 1}" in told


@pytest.mark.evidence
def test_counts_of_half_the_nation_are_not_taken_for_migration(tmp_path):
    exposure = oldest.infer_exposure(
        nation().cohorts(), MODEL, official=nation().counts(tmp_path, nation().living / 2), use_official=True
    )
    table = oldest.build_table(exposure, table_method="model", from_age=50)
    assert_allclose(table["q"].sel(age=slice(50, 94)), true_q(range(50, 95)), rtol=0.1)
    assert any(each.level == "serious" and "% at 50-59" in each for each in oldest.warnings_of(table))


def test_one_census_is_said_to_be_taken_on_trust(table, tmp_path):
    alone = table_from(70, NATION.counts(tmp_path, years=[2016]))
    assert [each.level for each in oldest.warnings_of(alone) if each.kind == "few_counts"] == ["serious"]
    assert "few_counts" not in {each.kind for each in oldest.warnings_of(table)}


@pytest.mark.evidence
def test_a_rebasing_of_the_younger_counts_is_told(tmp_path):
    lives = nation().living
    counts = nation().counts(tmp_path, lives * xr.where((lives["year"] >= 2012) & (lives["age"] < 70), 0.95, 1))
    exposure = oldest.infer_exposure(nation().cohorts(), MODEL, official=counts, use_official=True)
    found = oldest.warnings_of(oldest.build_table(exposure, table_method="model", from_age=50))
    assert any(each.level == "serious" and "by -5% between 2009 and 2012" in each for each in found)


def test_its_cohort_values_follow_its_forecast(table):
    q = np.diagonal(table["forecast"].sel(sex="male", age=slice(65, None)))
    expected = (np.cumprod(1 - q) / 1.04 ** np.arange(1, 52)).sum()
    assert table["cohort_annuity"].sel(sex="male", age=65) == pytest.approx(expected)


@pytest.mark.evidence
@pytest.mark.parametrize(
    ("starts", "youngest", "first", "why"),
    [(None, 70, 80, "deaths alone"), ([90], 70, 80, "no official count"), (range(45, 101), 85, 85, "no deaths")],
)
def test_it_starts_where_the_data_carry_and_says_so(starts, youngest, first, why, tmp_path):
    table = table_from(50, starts and NATION.counts(tmp_path, starts=starts), youngest)
    (warning,) = (each for each in oldest.warnings_of(table) if each.kind == "later_first_age")
    assert table["age"][0] == first and f"starts at age {first}, not 50" in warning and why in warning
    assert_allclose(table["q"][:, 0], true_q([first])[:, 0], rtol=0.06)


def test_howards_recipe_refuses_it(demo_exposure):
    with pytest.raises(oldest.OldestError, match="`from_age` needs `table_method: model`"):
        oldest.build_table(demo_exposure, from_age=80)


def test_a_scheme_takes_it_at_all_its_ages(table):
    standard = oldest.read_standard({"population": "nation"}, [2010, 2020], {"nation": table})
    assert_allclose(standard["q"].sel(year=2010), table["fitted"].sel(model_year=2010))
    assert_allclose(standard["q"].sel(year=2020), table["forecast"].sel(year=2020))
    xr.testing.assert_equal(reaching_ninety(standard)["q"], standard["q"])


def test_its_life_table_adds_up_and_is_written_in_hmds_layout(table, tmp_path):
    oldest.export_life_table(table, tmp_path / "life", "Utopia")
    rows = pd.read_csv(tmp_path / "life.csv").query("sex == 'male'").set_index("age")
    assert rows["l"][50] == 100_000 and rows["d"].sum() == pytest.approx(100_000)
    assert_allclose(rows["d"].iloc[:-1], -np.diff(rows["l"]))
    assert_allclose(rows["T"], rows["L"][::-1].cumsum()[::-1])
    assert_allclose([rows["m"], rows["q"]], [rows["d"] / rows["L"], table["q"].sel(sex="male")])
    assert_allclose([rows["e"]] * 2, [rows["T"] / rows["l"], table["life_expectancy"].sel(sex="male")])
    hmd = pd.read_csv(tmp_path / "life_male.txt", sep=r"\s+", skiprows=2).set_index("Age")
    assert list(hmd) == ["Year", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"] and (hmd["Year"] == LAST).all()
    assert_allclose(hmd["ex"], rows["e"].loc[:110], atol=0.005)
    assert hmd.loc["110+", "qx"] == 1 and hmd.loc["110+", "mx"] == pytest.approx(1 / rows["e"][110], abs=1e-5)


def test_the_year_as_it_happened_has_the_pandemic_that_the_table_leaves_out(tmp_path):
    truth = nation(7, pandemic=True)
    cohorts = oldest.assemble_cohorts(truth.triangles.sel(age=slice(75, None)), (1997, 2020))
    counts = truth.counts(tmp_path, years=range(1997, 2022))
    exposure = oldest.infer_exposure(cohorts, "age_period_cohort", official=counts, use_official=True, check_ages=False)
    table = oldest.build_table(exposure, table_method="model", from_age=80, table_year=2025, draws=False)
    ages = np.arange(80, 96)
    true = -np.expm1(-1.14 * hazard(2020.5, ages + 0.5))
    assert table.attrs["actual_year"] == 2020 and (table["q"] < 0.92 * table["q_actual"]).sel(age=ages).all()
    assert_allclose(table["q_actual"].sel(age=ages), true, rtol=0.03)
