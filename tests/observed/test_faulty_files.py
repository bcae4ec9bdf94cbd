"""Faults at young ages, which a table of the oldest can spare and one from birth cannot."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest import OldestError
from tests import office
from tests.observed.test_rates import kinds, observed


def rows(name, region="all", top=110):
    return office.rows(name, region, top).query("year >= 2015").reset_index(drop=True)


def age(frame):
    return frame["age"].str.rstrip("+").astype(int)


def rates(deaths, exposures=None, **keys):
    lives = oldest.read_exposures(rows("exposure") if exposures is None else exposures)
    return oldest.observed_rates(oldest.read_deaths(deaths, **keys), exposures=lives)


@pytest.mark.parametrize("mark", ["x", "", "<3", ":"])
def test_hidden_counts_are_not_taken_for_none(mark):
    deaths, lives = rows("deaths", "Outer Isles"), rows("exposure", "Outer Isles")
    small = deaths["deaths"].isin([1, 2]) & (age(deaths) < 70)
    hidden = deaths.assign(deaths=deaths["deaths"].astype(str).mask(small, mark))
    with pytest.raises(OldestError, match=r"2019 lacks the deaths(?s:.*)empty, hidden or unreadable"):
        rates(hidden, lives)
    filled = rates(hidden, lives, labels={"deaths": {mark: "1.5"}})
    assert filled["deaths"].sum() == pytest.approx(deaths["deaths"].mask(small, 1.5)[age(deaths) < 110].sum())
    last = rates(hidden.where(deaths["year"] == 2019, deaths), lives)
    assert last["year"][-1] == 2018 and "years_left_out" in kinds(last, "serious")


def test_young_rows_that_cannot_be_read_are_told():
    deaths = rows("deaths")
    deaths.loc[(deaths["year"] == 2019) & (deaths["sex"] == "male") & (deaths["age"] == "60"), "sex"] = "mole"
    assert kinds(rates(deaths), "serious")["deaths_left_out"].years == [2019]


def test_a_missing_year_is_named_with_a_remedy():
    with pytest.raises(OldestError, match=r"no usable deaths for 2017, so the life tables start in 2018\. `years`"):
        oldest.life_table(rates(rows("deaths").query("year != 2017")), year=2016)


def test_a_last_age_of_deaths_that_holds_all_older_is_refused_with_a_remedy():
    deaths = rows("deaths", top=90).replace("90+", "90")
    with pytest.raises(OldestError, match="open_age: 90"):
        rates(deaths)
    assert_allclose(
        rates(deaths, open_age=90)["q"].sel(age=slice(85)), observed()["q"].sel(year=slice(2015, None), age=slice(85))
    )


def test_a_table_that_does_not_start_at_birth_says_why():
    deaths, lives = rows("deaths"), rows("exposure")
    assert "starts at age 1, as the deaths do" in kinds(rates(deaths[age(deaths) > 0]), "note")["later_first_age"]
    assert "though the deaths start at 0" in kinds(rates(deaths, lives[age(lives) > 49]), "serious")["later_first_age"]


def test_a_sex_with_no_counts_costs_the_other_nothing():
    counts = oldest.read_population(rows("population", top=100).query("sex == 'female'"))
    found = oldest.observed_rates(oldest.read_deaths(rows("deaths")), counts)
    assert found["sex"].values.tolist() == ["female"] and found["age"][0] == 0 and "cells_left_out" in kinds(found)


def test_parts_that_fall_short_of_their_total_are_told():
    parts = rows("deaths", None)
    lost = (parts["region"] == "South") & (parts["year"] == 2019) & (parts["age"] == "0")
    for kept, years in ((parts, None), (parts[~lost], [2019])):
        found = rates(pd.concat([kept, rows("deaths").assign(region="Total")]), add_up=["region"])
        assert getattr(kinds(found, "serious").get("total_differs"), "years", None) == years


def test_files_that_add_up_different_regions_are_told():
    deaths, counts = rows("deaths", None), rows("population", None, 100)

    def warning(deaths, counts):
        given = oldest.read_deaths(deaths, add_up=["region"]), oldest.read_population(counts, add_up=["region"])
        return kinds(oldest.life_table(oldest.observed_rates(*given), year=2019, draws=False)).get("area_changes", "")

    assert not warning(deaths, counts) and not warning(deaths, counts.assign(region=counts["region"] + " Province"))
    assert "Only one has: Outer Isles" in warning(deaths.query("region != 'Outer Isles'"), counts)
    # The count that ends the year is a part of its exposure.
    assert "no rows in 2020" in warning(
        deaths, counts[~np.logical_and(counts["year"] == 2020, counts["region"] == "South")]
    )
