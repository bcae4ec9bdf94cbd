"""Life tables from official counts, whose oldest ages are the model's."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest import OldestError
from tests import office
from tests.observed.test_rates import kinds, observed


@cache
def deaths(region="all"):
    return oldest.read_deaths(office.rows("deaths", region))


def counts(rows=None, **keys):
    return oldest.read_population(office.rows("population", "all", 100) if rows is None else rows, **keys)


def exposure_error(rates, first, last):
    ages = {"age": slice(first, last), "year": rates["year"]}
    return rates["exposure"].sel(ages).sum("age") / office.pair()["exposure"].sel(ages).sum("age") - 1


def test_counts_that_overstate_the_old_give_way_to_the_model():
    rows = office.rows("population", "all", 100)
    rows["population"] *= 1 + 0.02 * np.maximum(rows["age"].str.rstrip("+").astype(int) - 89, 0)
    rates = oldest.observed_rates(deaths(), counts(rows.round()))
    assert abs(exposure_error(rates, 0, 89)).max() < 0.001 and abs(exposure_error(rates, 90, 109)).max() < 0.025
    ours, true = (oldest.life_table(each).sel(age=90) for each in (rates, observed()))
    assert_allclose(ours["e"], true["e"], atol=0.06)
    # The survivors are not known, so the last year's interval is wider than chance makes it.
    assert ((ours["e_high"] - ours["e_low"]) > 1.05 * (true["e_high"] - true["e_low"])).all()


def test_a_fit_that_was_made_already_serves_and_anothers_is_refused():
    inferred = oldest.infer_exposure(
        oldest.assemble_cohorts(deaths()), "age_period_cohort", official=counts(), use_official=True, check_ages=False
    )
    rates = oldest.observed_rates(deaths(), counts(), inferred=inferred)
    living = oldest.count_living(inferred)["population"].sel(year=[2019, 2020], age=slice(90, None))
    assert_allclose(
        rates["exposure"].sel(year=2019, age=slice(90, None)).sum("age"), living.sum("age").mean("year"), rtol=0.005
    )
    with pytest.raises(OldestError, match="inferred: was not inferred from the deaths"):
        oldest.observed_rates(deaths("North"), counts(), inferred=inferred)


def test_three_years_are_too_few_for_the_model_so_the_counts_serve():
    rates = oldest.observed_rates(deaths(), counts(), years=(2017, 2019), pool=3)
    assert_allclose(*(oldest.life_table(each)["e"][:, 0] for each in (rates, observed(pool=3))), atol=0.02)
    assert "counts_at_all_ages" in kinds(rates)


def test_a_count_for_mid_year_is_the_exposure():
    rows = office.rows("exposure", "all", 100).rename(columns={"exposure": "population"}).round()
    rates = oldest.observed_rates(deaths(), counts(rows, counted_at="mid_year"), years=(2018, 2019))
    assert_allclose(
        rates["exposure"].sel(age=slice(99)), office.pair()["exposure"].sel(year=[2018, 2019], age=slice(99)), atol=0.5
    )


def test_a_year_needs_the_count_at_its_end():
    rates = oldest.observed_rates(
        deaths(), counts(office.rows("population", "all", 100).query("year < 2020")), years=(2017, 2019)
    )
    with pytest.raises(OldestError, match="for both its start and its end"):
        oldest.life_table(rates, year=2019)


def test_deaths_that_were_spread_from_groups_do_not_pass_for_recorded():
    exposures = oldest.read_exposures(office.rows("exposure", "all"))
    rates = oldest.observed_rates(oldest.read_deaths(office.rows("deaths", "all", 92)), exposures=exposures)
    assert_allclose(rates["q"], oldest.observed_rates(office.pair().sel(age=slice(91)))["q"])
    assert "end at 91" in kinds(rates, "serious")["extrapolated"]
    rows = office.rows("deaths", "all")
    rows["age"] = rows["age"].replace([str(age) for age in range(20, 25)], "20-24")
    banded = oldest.read_deaths(rows.groupby(["sex", "year", "age"], sort=False).sum().reset_index())
    assert (
        "ages 20-24 come in groups" in kinds(oldest.observed_rates(banded, exposures=exposures), "serious")["age_bands"]
    )


def test_deaths_in_any_layout_go_with_exposures():
    rates = oldest.observed_rates(deaths(), exposures=oldest.read_exposures(office.rows("exposure", "all")))
    assert_allclose(rates["q"], observed()["q"])


@pytest.mark.parametrize(
    ("read", "name"), [(oldest.read_population, "population"), (oldest.read_exposures, "exposure")]
)
def test_regions_are_added_up_and_a_gap_in_one_is_a_gap(read, name):
    rows = office.rows(name).query("year > 2016").astype({name: str})
    rows.loc[(rows["region"] == "South") & (rows["year"] == 2018) & (rows["age"] == "30"), name] = "NA"
    true = office.country()[name].sel(year=slice(2017, None), age=slice(100)).sum("region").astype(float)
    true.loc[{"year": 2018, "age": 30}] = np.nan
    assert_allclose(read(rows, add_up=["region"])[name].sel(age=slice(100)), true)
    with pytest.raises(OldestError, match="repeats"):
        read(pd.concat([rows, rows.iloc[[40]]]), add_up=["region"])
