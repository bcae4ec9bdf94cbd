"""Official counts as evidence, in a made-up nation whose lives are all known."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.exposure.model_deaths import from_store
from tests.nation import LAST, nation

MODEL = "age_period_cohort"
LIVES = nation().living


def infer(official, youngest=80):
    return oldest.infer_exposure(nation().cohorts(youngest), MODEL, official=official, use_official=True)


def errors(exposure):
    """By sex, in the number at 90+ after the last deaths."""
    alive = exposure["model_alive"].sel(model_age=slice(89, None)).sum("model_age")
    return (alive / nation().from_age(90).sel(year=LAST + 1) - 1).to_numpy()


def warnings(exposure):
    return {warning.kind: warning for warning in oldest.warnings_of(exposure)}


@pytest.fixture(scope="module")
def alone():
    return oldest.infer_exposure(nation().cohorts(80), MODEL)


@pytest.fixture(scope="module")
def register(tmp_path_factory):
    return infer(nation().counts(tmp_path_factory.mktemp("counts")))


def test_a_register_all_but_settles_the_survivors(register, alone):
    assert abs(errors(register)).max() < 0.002
    cohorts = register["model_alive"].sel(model_age=slice(81, 95))
    assert_allclose(cohorts, LIVES.sel(year=LAST + 1, age=slice(82, 96)), rtol=0.01)
    width = [(each["total_high"] - each["total_low"]).to_numpy() for each in (register, alone)]
    assert (width[0] < width[1] / 3).all() and (register["count_weight"].sel(count_band="90+") > 0.9).all()
    assert not warnings(register).keys() & {"biased_counts", "count_break", "counts_set_aside"}
    assert "counts.csv" in register.attrs["source"]


def test_counts_that_are_only_given_change_nothing(alone, tmp_path):
    xr.testing.assert_identical(
        oldest.infer_exposure(nation().cohorts(80), MODEL, official=nation().counts(tmp_path)), alone
    )


def test_a_lasting_bias_is_learned_and_reported(register, tmp_path):
    inflated = infer(nation().counts(tmp_path, LIVES * xr.where(LIVES["age"] >= 90, 1.2, 1)))
    q95 = [oldest.build_table(each, table_method="model")["q"][:, 0] for each in (inflated, register)]
    assert_allclose(*q95, rtol=0.01)
    assert_allclose(inflated["count_gap"].sel(count_band="90+"), 0.2, atol=0.012)
    assert (
        "+20% at 90+" in warnings(inflated)["biased_counts"] and warnings(inflated)["biased_counts"].level == "serious"
    )


def test_counts_that_wander_do_no_harm(alone, tmp_path):
    wrong = xr.DataArray(np.resize(np.repeat([1.0, 1.25, 0.85, 1.3], 7), LIVES.sizes["year"]), {"year": LIVES["year"]})
    exposure = infer(nation().counts(tmp_path, LIVES * wrong))
    assert (abs(errors(exposure)) < abs(errors(alone)) + 0.01).all()
    assert "count_break" in warnings(exposure)


@pytest.mark.evidence
@pytest.mark.parametrize(
    ("year", "ages", "factor", "place", "level"),
    [
        (LAST + 1, [85], 10, "males at 85 in 2019", "serious"),
        (LAST + 1, [82], 0.1, "males at 82 in 2019", "serious"),
        (LAST + 1, range(116), 0, "males at all ages in 2019", "serious"),
        (2016, [88], 10, "males at 88 in 2016", "note"),
    ],
)
def test_a_gross_fault_is_set_aside_and_named(year, ages, factor, place, level, register, tmp_path):
    wrong = (LIVES["sex"] == "male") & (LIVES["year"] == year) & LIVES["age"].isin(list(ages))
    exposure = infer(nation().counts(tmp_path, LIVES * xr.where(wrong, factor, 1)))
    assert_allclose(errors(exposure), errors(register), atol=0.002)
    found = warnings(exposure)
    assert f": {place}. " in found["counts_set_aside"] and found["counts_set_aside"].level == level
    assert not found.keys() & {"biased_counts", "count_break", "unsound_fit"}


@pytest.mark.parametrize(("starts", "sexes"), [([85], "male|female"), (range(70, 96), "male|female"), ([85], "male")])
def test_counts_in_thousands_are_refused(starts, sexes, tmp_path):
    lives = LIVES / xr.where(LIVES["sex"].isin(sexes.split("|")), 1000, 1)
    with pytest.raises(oldest.OldestError, match=r"counts.csv: the counts are about 0.00(1|09\d) times the lives"):
        infer(nation().counts(tmp_path, lives, starts=starts), 70)


def test_an_open_age_that_is_not_marked_is_pointed_out(tmp_path):
    assert "unmarked_open_age" not in warnings(nation().counts(tmp_path, starts=range(80, 96)))
    (path := tmp_path / "counts.csv").write_text(path.read_text().replace("95+", "95"))
    assert "write it as 95+" in warnings(oldest.read_population(path))["unmarked_open_age"]


@pytest.mark.evidence
@pytest.mark.parametrize(
    "form",
    [
        {"starts": [80, 85, 90, 95, 100]},
        {"starts": [90]},
        {"starts": [85]},
        {"years": [2001, 2006, 2011, 2016]},
        {"years": range(1997, 2015)},
    ],
    ids=["bands", "90+", "85+", "censuses", "ending early"],
)
def test_counts_as_offices_give_them(form, alone, tmp_path):
    exposure = infer(nation().counts(tmp_path, **form))
    assert abs(errors(exposure)).max() < 0.012
    assert (exposure["count_weight"].sel(count_band="90+") > 0.5).all()
    quality = oldest.check_quality(
        nation().cohorts(80), exposure, nation().counts(tmp_path, **form), table_method="model"
    )
    assert "official_counts" not in warnings(quality)


def test_a_count_is_taken_at_its_date(tmp_path):
    october = 0.25 * LIVES + 0.75 * LIVES.shift(year=-1)
    exposure = infer(nation().counts(tmp_path, october, range(1998, LAST + 2), day="10-01"))
    assert abs(errors(exposure)).max() < 0.003 and abs(exposure["count_gap"].sel(count_band="90+")).max() < 0.003
    assert exposure["count_date"][-1] == LAST + 0.75  # the next is after the deaths


@pytest.mark.parametrize(("years_late", "day"), [(-1, "end_of_year"), (1, "start_of_year")])
def test_the_deaths_tell_a_wrong_day(years_late, day, register, tmp_path):
    counts = nation().counts(tmp_path, LIVES.shift(year=years_late), range(1998, LAST + 2))
    warning = warnings(infer(counts))["wrong_day"]
    assert warning.level == "serious" and f"`counted_at: {day}`" in warning and "half" not in warning
    assert "wrong_day" not in warnings(register)


@pytest.mark.parametrize("share", [-0.02, 0.04])
def test_counts_that_were_rolled_forward_from_a_poor_census_lose_their_weight(share, tmp_path):
    # The census of 2008 is out by that share at each age, and each cohort keeps the error as a number of lives.
    age_then = (LIVES["age"] - LIVES["year"] + 2008).clip(45, 115)
    error = share * LIVES.sel(year=2008, drop=True).sel(age=age_then).drop_vars("age")
    counted = (LIVES + error * (LIVES["year"] >= 2008) * (LIVES["age"] < 105)).clip(0)
    living = oldest.count_living(infer(nation().counts(tmp_path, counted))).sel(year=LAST + 1, age=90)
    true, theirs = (each.sel(year=LAST + 1, age=slice(90, None)).sum("age") for each in (LIVES, counted))
    assert (abs(living["at_or_above"] - true) < abs(theirs - true) / 4).all()
    assert ((living["at_or_above_low"] < true) & (true < living["at_or_above_high"])).all()


def test_the_intervals_are_widened_at_100_and_over_alone(register, monkeypatch):
    wide = oldest.count_living(register).sel(year=LAST + 1)
    monkeypatch.setattr("oldest.mortality_model.paths.TOP_CAUTION_AGES", (200, 201))
    plain = oldest.count_living(register).sel(year=LAST + 1)
    times = (wide["population_high"] - wide["population_low"]) / (plain["population_high"] - plain["population_low"])
    assert_allclose(times.sel(age=[92, 101]), [[1, 1.4]] * 2, rtol=0.01)


def test_hmds_own_counts_are_evidence_only_below_80(tmp_path):
    found = []
    for factor in (1, 1.3):
        official = nation().counts(tmp_path, LIVES * xr.where(LIVES["age"] >= 80, factor, 1) + 0.0)
        found.append(infer(official.assign_attrs(layout="HMD Population"), 74))
    xr.testing.assert_allclose(found[0]["survivors"], found[1]["survivors"])
    assert found[0]["model_count_oldest"].max() == 79 and "counts_from_deaths" in warnings(found[0])


def test_counts_that_meet_no_deaths_are_said_to_be_unused(alone, tmp_path):
    exposure = infer(nation().counts(tmp_path, years=[2025]))
    assert warnings(exposure)["counts_not_used"].level == "serious"
    xr.testing.assert_allclose(exposure["survivors"], alone["survivors"])


def test_the_solver_agrees_with_plain_conditioning(register):
    """The survivors of the deaths alone, updated by the counts as one Gaussian is by another."""
    fit = from_store(register).fit()
    counted, alone, before = fit.counted, fit.counted.alone, fit.counted.covariance_alone
    added = counted.information - np.diag(np.arange(len(alone)) >= fit.survivors.size)  # migration's usual size was in
    covariance = np.linalg.solve(np.eye(len(alone)) + before @ added, before)
    mean = alone + covariance @ (counted.score - added @ alone)
    many = mean > 300
    assert_allclose(fit.found_lives[many], mean[many], rtol=0.003)
    assert_allclose(np.diag(fit.lives_covariance())[many], np.diag(covariance)[many], rtol=0.15)


@pytest.mark.parametrize(("keywords", "message"), [({"method": MODEL}, "needs official counts"), ({}, "not howard")])
def test_refuses(keywords, message):
    with pytest.raises(oldest.OldestError, match=message):
        oldest.infer_exposure(nation().cohorts(90), use_official=True, **keywords)
