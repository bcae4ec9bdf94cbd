"""The living, against a made-up nation whose lives are all known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.living.count import _entering
from tests.nation import LAST, nation

MODEL = "age_period_cohort"


@pytest.fixture(scope="module")
def exposure(tmp_path_factory):
    official = nation().counts(tmp_path_factory.mktemp("counts"))
    return oldest.infer_exposure(nation().cohorts(), MODEL, official=official, use_official=True)


@pytest.fixture(scope="module")
def living(exposure):
    return oldest.count_living(exposure, horizon=20)


def kinds(dataset):
    return [warning.kind for warning in oldest.warnings_of(dataset)]


def test_cohorts_that_have_died_are_counted_exactly(living):
    cells = {"year": slice(1998, 2002), "age": slice(100, None)}
    assert_allclose(living["population"].sel(cells), nation().living.sel(cells), atol=0.01)
    assert living["year"].to_numpy().tolist() == list(range(1998, LAST + 22))
    assert_allclose(living["at_or_above"].sel(age=95), living["population"].sel(age=slice(95, None)).sum("age"))


def test_the_forecast_is_near_the_truth_and_its_interval_widens_and_holds_it(living):
    ahead = living.sel(year=slice(LAST + 1, 2030), age=[90, 95, 100])
    truth = xr.concat([nation().from_age(age) for age in (90, 95, 100)], ahead["age"]).sel(year=ahead["year"])
    assert abs(ahead["at_or_above"] / truth - 1).sel(age=[90, 95]).max() < 0.04
    assert ((ahead["at_or_above_low"] <= truth) & (truth <= ahead["at_or_above_high"])).mean() > 0.9
    width = np.log(ahead["at_or_above_high"] / ahead["at_or_above_low"]).sel(age=90)
    # From deaths alone the first width is 0.12. Even a register leaves room for counts that were rolled forward.
    assert (width.sel(year=LAST + 1) < 0.025).all() and (width.sel(year=2030) > 0.1).all()
    for name in ("population", "at_or_above"):
        assert ((living[f"{name}_low"] <= living[name]) & (living[name] <= living[f"{name}_high"])).all()


def test_the_intervals_of_unseen_cohorts_hold_those_of_a_random_walk():
    random, nations, draws = np.random.default_rng(0), 400, 500
    sizes = 5000 * np.exp(np.cumsum(random.normal(0.02, 0.04, (nations, 31)), axis=1))
    seen, later = sizes[:, :11], sizes[:, 11:]
    best, *drawn = _entering(np.broadcast_to(seen, (1 + draws, *seen.shape)), 20, random)
    low, high = np.percentile(drawn, [5, 95], axis=0)
    # The spread is estimated from ten changes, so by Student's t a 90% interval holds 87%.
    assert_allclose(((low < later) & (later < high)).mean(axis=0)[[0, 4, 19]], 0.87, atol=0.05)
    assert np.log(best / later).mean() == pytest.approx(0, abs=0.03)


def test_a_year_is_the_same_for_any_horizon_and_after_storing(exposure, living, tmp_path):
    oldest.save_result(exposure, tmp_path / "exposure.nc")
    short = oldest.count_living(oldest.open_result(tmp_path / "exposure.nc"))
    xr.testing.assert_allclose(short, living.sel(year=slice(None, LAST + 1)))
    assert "cohorts_not_seen" in kinds(living) and "cohorts_not_seen" not in kinds(short)


def test_mid_year_lies_between_two_new_years(exposure, living):
    middle = oldest.count_living(exposure, at="mid_year")
    assert middle["year"][-1] == LAST + 1 and "1 July" in middle["population"].attrs["long_name"]
    assert_allclose(middle["population"][:, -1], living["population"].sel(year=[LAST + 1, LAST + 2]).mean("year"))


@pytest.mark.parametrize("method", ["howard", "survivor_ratio", "das_gupta", "extinct"])
def test_any_other_method_counts_from_95_with_no_intervals(method):
    living = oldest.count_living(oldest.infer_exposure(nation().cohorts(), method), horizon=3)
    assert living["age"][0] == 95 and not any(name.endswith(("_low", "_high")) for name in living)
    assert_allclose(living["at_or_above"].sel(year=1999, age=97), nation().from_age(97).sel(year=1999), rtol=0.002)
    last = living["at_or_above"].sel(year=[LAST + 1, LAST + 4], age=99)
    if method == "extinct":
        assert last.isnull().all()
    else:
        assert_allclose(last, nation().from_age(99).sel(year=last["year"]), rtol=0.2)


def test_years_before_those_modelled_are_counted_too(demo_cohorts, demo_exposure):
    ours = oldest.count_living(oldest.infer_exposure(demo_cohorts, MODEL))
    early = {"year": slice(None, 1985), "age": slice(95, None)}
    assert ours["year"][0] == demo_cohorts["year"][1] < ours.attrs["last_deaths"] - 34
    assert_allclose(
        ours["population"].sel(early), oldest.count_living(demo_exposure)["population"].sel(early), atol=0.01
    )


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda each: each, {"horizon": 21}, "horizon"),
        (lambda each: each, {"at": "July"}, "mid_year"),
        (lambda each: each.isel(year=slice(-3)), {}, "was cut"),
        (lambda each: each.drop_vars("calendar_deaths"), {}, "earlier release"),
    ],
)
def test_refuses(demo_exposure, change, keywords, message):
    with pytest.raises(oldest.OldestError, match=message):
        oldest.count_living(change(demo_exposure), **keywords)


def test_both_sexes_have_a_total_whose_interval_is_their_draws(living):
    last = living.sel(year=LAST + 1, age=95)
    assert_allclose(living["total_population"], living["population"].sum("sex"))
    widths = last["at_or_above_high"] - last["at_or_above_low"]
    assert widths.max() < last["total_at_or_above_high"] - last["total_at_or_above_low"] < widths.sum()


@pytest.mark.parametrize(("at", "first"), [("start_of_year", 2), ("mid_year", 1)])
def test_a_day_after_the_deaths_end_is_a_forecast(demo_exposure, at, first, tmp_path):
    living = oldest.count_living(demo_exposure, 1, at=at)
    oldest.export_living(living, tmp_path / "living", "Utopia")
    year = living.attrs["last_deaths"] + first
    assert pd.read_csv(tmp_path / "living.csv").query("forecast")["year"].min() == year
    assert f"forecast from {year}" in (tmp_path / "living.txt").read_text()


def test_its_exports_read_back(living, tmp_path):
    living = living.sel(year=slice(2015, 2020))
    oldest.export_living(living, tmp_path / "living", "Utopia")
    for rows in (pd.read_csv(tmp_path / "living.csv"), pd.read_excel(tmp_path / "living.xlsx", header=1)):
        assert_allclose(rows["at_or_above_high"], living["at_or_above_high"].to_numpy().ravel())
    again = oldest.read_population(tmp_path / "living.txt")
    ages = slice(90, 110)
    assert_allclose(again["at_or_above"].sel(age=ages), living["at_or_above"].sel(age=ages), atol=0.1)
    assert again.attrs["layout"] == "HMD Population"  # so that it cannot come back as evidence
