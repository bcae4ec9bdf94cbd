"""Factors, disclosures, the statement of the basis, and the tests of fit by amounts."""

import numpy as np
import pandas as pd
import pytest

import oldest
from bench.amount_tests import rejections
from oldest import OldestError
from oldest.graduation.stored_rows import records
from oldest.schemes.comparison import compare_endings, liability_rows
from oldest.schemes.valuation_rows import stored_statement
from tests.schemes.lives import simulated, truth

TABLE = truth()
CPM = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014}


def test_factors_against_lives_simulated_one_by_one():
    terms = {"increases": 0.02, "spouse": {"share": 0.5, "married": 0.8}, "retirement_age": 65, "revaluation": 0.03}
    found = oldest.annuity_factors(TABLE, ages=[58, 80], guarantee=10, **terms)
    assert found.factor.dims == ("sex", "age")
    for age, deferred in ((58, {"retirement_age": 65}), (80, {})):
        row = {"sex": "female", "age": age, "pension": 1, "guarantee years": 10, "increase": 0.02} | deferred
        lives = simulated(
            [row | {"spouse age": age + 3, "spouse pension": 0.5, "married": 0.8}], 200_000, revaluation=0.03
        )
        assert found.factor.sel(sex="female", age=age) == pytest.approx(
            lives.mean(), abs=3.5 * lives.std() / 200_000**0.5
        )


def test_a_workbook_of_factors(tmp_path):
    found = oldest.annuity_factors(TABLE, range(60, 63), guarantee=[0, 5], spouse_share=[0, 0.5])
    oldest.export_factors(found, tmp_path / "factors.xlsx")
    sheet = pd.read_excel(tmp_path / "factors.xlsx", "Males", header=1, index_col="age", engine="openpyxl")
    man = pd.DataFrame({"sex": ["male"], "age": 61, "pension": 1})
    expected = oldest.value_pensions(TABLE, man, guarantee=5, spouse={"share": 0.5}).liability.item()
    assert sheet.shape == (3, 4) and sheet.loc[61, "Guarantee 5 years, spouse 50.0%"] == pytest.approx(
        expected, abs=1e-6
    )
    assert len(pd.read_csv(tmp_path / "factors.csv")) == 24


@pytest.mark.parametrize(("ages", "cause"), [([50, 70], "no rates at ages 50"), ([], "ages"), ("old", "ages")])
def test_factors_need_ages_that_the_table_has(ages, cause):
    with pytest.raises(OldestError, match=cause):
        oldest.annuity_factors(TABLE.sel(age=slice(60, None)), ages)


def test_disclosures_are_the_life_tables_of_those_cohorts():
    forecast = oldest.forecast_rates(oldest.simulate_history(ages=(60, 99), years=(2005, 2019)), horizon=120, draws=100)
    basis = oldest.make_basis(TABLE, forecast)
    found = oldest.life_expectancy_at_65(basis, 2025)
    for now in (65, 45):
        values = oldest.value_table(basis, 0.0, valuation_year=2025 + 65 - now).sel(age=65)
        own = found.sel(age_now=now)
        assert own.life_expectancy.values == pytest.approx(
            oldest.life_table(basis, born=2025 - now).e.sel(age=65).values
        )
        for end in ("low", "high"):
            assert own[f"life_expectancy_{end}"].values == pytest.approx(
                values[f"cohort_life_expectancy_{end}"].values, abs=0.1
            )
    assert "life_expectancy_low" not in oldest.life_expectancy_at_65(TABLE)


def test_disclosures_allow_for_a_graduations_error():
    rows = oldest.read_experience(oldest.simulate_members(TABLE, 3000), period=(2015, 2019))
    table = oldest.end_table(oldest.graduate_experience(rows, TABLE, models=["percentage"]), "forced")
    found = oldest.life_expectancy_at_65(table).sel(age_now=65)
    heavier = np.exp(1.645 / np.sqrt(rows.groupby("sex").deaths.sum().to_xarray()))
    expected = oldest.life_table(table.assign(q=1 - (1 - table.q) ** heavier)).e.sel(age=65)
    assert (found.life_expectancy - found.life_expectancy_low).values == pytest.approx(
        (found.life_expectancy - expected).values, rel=0.1
    )


def test_the_statement_names_the_whole_basis_and_the_members_add_up():
    settings = {"improvement": {"soa": {"female": 2799, "male": 2798}}, "valuation_year": 2020, "retirement_age": 65}
    settings |= {"pensioners": {"path": "example:fund", "in_force_on": "2019-12-31"}, "interest": 0.03125}
    settings |= {"tables": {"dependant": CPM | {"age_rating": 1}}}
    summary = compare_endings(oldest.read_rates(CPM | {"percentage": 95}), **settings).summary
    said = " ".join(stored_statement(summary).values())
    names = ("CPM2014 Composite", "95% of its q", "1 year older", "Scale B", "from 2014", "in 2020", "0.80%", "3.125%")
    assert [words for words in names if words not in said] == []
    members, rows = records(summary, "membership"), liability_rows(summary)
    assert members.rows.tolist() == [2389, 793, 349] and members.liability.sum() == pytest.approx(
        rows.cohort_liability[0]
    )
    assert list(rows)[:4] == ["ending", "period_liability", "cohort_liability", "liability"]
    assert rows.period_liability[0] == rows.liability[0] < rows.cohort_liability[0]


def test_chi_square_by_amounts_passes_most_true_models():
    assert rejections(4000, 1.0, 25).max() <= 0.2


def test_chi_square_by_amounts_still_fails_a_wrong_model():
    rows = oldest.read_experience(oldest.simulate_members(TABLE, 20_000), period=(2015, 2019))
    wrong = oldest.read_standard(TABLE.assign(q=TABLE.q * np.interp(TABLE.age, [60, 100], [0.3, 1])))
    for standard, fails in ((wrong, True), (TABLE, False)):
        ranking = records(
            oldest.graduate_experience(rows, standard, models=["percentage"], weighting="amounts"), "ranking"
        )
        assert (ranking.chi_square_p < 0.01).tolist() == [fails] * 2
