"""The test and the correction of ages, in a made-up nation whose true ages are known."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.exposure.central import central_exposure
from oldest.projection.inferred_error import with_exposure_error
from oldest.projection.past_experience import assemble_history
from tests.misreporting import misreported, overstated_cohorts, overstated_triangles
from tests.nation import LAST, nation, true_q

MODEL, AGES = "age_period_cohort", [95, 100, 105]


def on_ages(result):
    return [each for each in oldest.warnings_of(result) if each.kind == "misreported_ages"]


def table_of(exposure, **settings):
    return oldest.build_table(exposure, table_method="model", **settings)


def years_lived(exposure):
    return central_exposure(exposure, overstated_triangles().assign(modelled=lambda each: 0 * each["deaths"]))


def width(result, name):
    return np.log(result[f"{name}_high"] / result[f"{name}_low"])


@pytest.fixture(scope="module")
def recorded():
    return oldest.infer_exposure(overstated_cohorts(), MODEL)


@pytest.fixture(scope="module")
def corrected():
    return oldest.infer_exposure(overstated_cohorts(), MODEL, correct_ages=True)


@pytest.fixture(scope="module")
def table(corrected):
    return table_of(corrected)


def test_overstated_ages_get_a_serious_warning_and_doubted_rates(recorded):
    table = table_of(recorded)
    (warning,) = on_ages(table)
    assert warning.level == "serious" and "set `correct_ages: true`." in warning and "plateau" in warning
    assert (table["basis"].sel(age=slice(95, 105)) == "doubted").all() and "q_recorded" not in table
    assert (table_of(recorded, from_age=90)["basis"].sel(age=90) == "doubted").all()
    error = float((table["q"].sel(age=slice(100, 105)) / true_q(range(100, 106))).mean()) - 1
    assert recorded["misreporting_low"][-1] < error < recorded["misreporting_high"][-1] < -0.1


def test_the_test_changes_no_figure(recorded):
    untested = oldest.infer_exposure(overstated_cohorts(), MODEL, check_ages=False)
    assert not on_ages(untested)
    xr.testing.assert_equal(recorded[list(untested)], untested)
    (warning,) = on_ages(oldest.check_quality(overstated_cohorts(), untested, table_method="model"))
    assert warning == on_ages(recorded)[0]


def test_howards_method_is_warned_too():
    cohorts = oldest.assemble_cohorts(nation().triangles.sel(age=slice(90, None)), (1995, LAST))
    deaths = overstated_triangles().reindex(year=range(1995, LAST + 1), method="nearest")
    sound, faulty = (
        oldest.build_table(oldest.infer_exposure(each)) for each in (cohorts, oldest.assemble_cohorts(deaths))
    )
    assert "`correct_ages: true` with `table_method: model`" in on_ages(faulty)[0] and not on_ages(sound)
    assert (faulty["basis"].sel(age=100) == "doubted").all() and (sound["basis"].sel(age=100) == "observed").all()


def test_the_corrected_table_is_near_the_truth(table, recorded):
    cells, true = table.sel(age=AGES), true_q(AGES)
    assert abs(cells["q_recorded"] / true - 1).mean() > 0.14 and abs(cells["q"] / true - 1).mean() < 0.045
    assert ((cells["q_low"] < true) & (true < cells["q_high"])).all()
    assert (cells["basis"] == "corrected").all() and on_ages(table)[0].level == "note"
    assert_allclose(table["q_recorded"], table_of(recorded)["q"], rtol=1e-4)


def test_sound_ages_are_left_alone():
    plain, tried = (
        table_of(oldest.infer_exposure(nation().cohorts(70), MODEL, correct_ages=on)) for on in (False, True)
    )
    for name in ("q", "q_low", "q_high"):
        assert_allclose(tried[name].sel(age=AGES), plain[name].sel(age=AGES), rtol=0.01)
    assert not on_ages(plain) and "do not show" in on_ages(tried)[0]
    assert (tried["basis"] == plain["basis"]).sel(age=AGES).all()


def test_the_doubt_about_the_pattern_widens_the_table_and_its_values(table, recorded):
    ours, plain = (each.sel(age=95, year=LAST + 2) for each in (table, table_of(recorded)))
    for name in ("q", "annuity", "cohort_annuity", "forecast"):
        assert (width(ours, name) > 1.3 * width(plain, name)).all(), name


def test_it_reaches_howards_recipe_through_the_deaths_as_well_as_the_survivors(corrected):
    sure = corrected.assign(survivor_draws=corrected["survivors"].broadcast_like(corrected["survivor_draws"]))
    ours, by_chance = (
        width(oldest.build_table(each), "q").sel(age=95) for each in (sure, sure.drop_vars("age_errors"))
    )
    assert (ours > 1.5 * by_chance).all()


def test_the_living_are_corrected_in_past_years_too(corrected, recorded):
    true = nation().from_age(100).sel(year=[2005, LAST + 1])
    plain, living = (oldest.count_living(each).sel(age=100, year=true["year"]) for each in (recorded, corrected))
    assert (plain["at_or_above"] > 1.5 * true).all()
    assert_allclose(living["at_or_above"], true, rtol=0.2)
    assert ((living["at_or_above_low"] < true) & (true < living["at_or_above_high"])).all()


def test_a_projection_gets_the_corrected_deaths_with_their_lives(corrected, table):
    lived = with_exposure_error(years_lived(corrected), corrected).sel(age=[97, 102])
    totals = lived.sel(year=slice(1998, None)).sum("year")
    fitted = -np.log1p(-table["fitted"].sel(age=lived["age"])).mean("model_year")
    assert_allclose(totals["deaths"] / totals["exposure"], fitted, rtol=0.03)
    # Those cohorts have died out, so the doubt about the pattern is all the error that a projection is told of.
    assert (np.sqrt((lived["exposure_error"].sel(year=2000) ** 2).sum("error")) > 0.03).all()


def test_a_history_that_joins_recorded_ages_to_corrected_ones_says_so(corrected, recorded):
    official = years_lived(recorded)
    history = assemble_history(official, years_lived(corrected), inferred_from=97)
    assert "sources_differ" not in {each.kind for each in oldest.warnings_of(history)}
    assert any(each.level == "serious" and "corrected only from 97" in each for each in on_ages(history))
    assert not any("corrected only" in each for each in on_ages(assemble_history(official, official, inferred_from=97)))


def test_true_counts_agree_with_the_corrected_deaths(corrected, recorded, tmp_path):
    counts = nation().counts(tmp_path, starts=range(90, 111))
    plain, ours = (
        oldest.check_quality(overstated_cohorts(), each, counts, table_method="model")["against_official"]
        .sel(age=slice(95, None))
        .median()
        for each in (recorded, corrected)
    )
    assert plain < 0.7 and ours == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("correct_ages", [False, True])
def test_heaped_ages_are_doubted_and_not_called_corrected(correct_ages):
    def rounded(age, born):
        return {years: 0.1 * ((age + years) % 5 == 0) for years in (-2, -1, 1, 2)}

    deaths = misreported(nation().triangles["deaths"], rounded).sel(age=slice(85, None), year=slice(2005, LAST))
    table = table_of(
        oldest.infer_exposure(
            oldest.assemble_cohorts(deaths.to_dataset(name="deaths")), MODEL, correct_ages=correct_ages
        )
    )
    (warning,) = on_ages(table)
    assert warning.level == "serious" and "does not remove it" in warning and "%" not in warning
    assert (table["basis"].sel(age=AGES[:2]) == "doubted").all()


def test_a_saved_exposure_gives_the_same_table(corrected, table, tmp_path):
    oldest.save_result(corrected, tmp_path / "exposure.nc")
    again = table_of(oldest.open_result(tmp_path / "exposure.nc"))
    xr.testing.assert_allclose(again[["q", "q_low", "q_recorded"]], table[["q", "q_low", "q_recorded"]])


def test_a_corrected_table_starts_no_lower_than_the_correction(tmp_path):
    counts = nation().counts(tmp_path, years=range(2010, LAST + 2), starts=range(60, 91))
    cohorts = overstated_cohorts(60).isel(year=slice(-12, None))
    table = table_of(
        oldest.infer_exposure(cohorts, MODEL, official=counts, use_official=True, correct_ages=True), from_age=60
    )
    assert table["age"][0] == 70 and any("corrects no deaths below that" in each for each in oldest.warnings_of(table))


def test_another_method_cannot_correct_ages():
    with pytest.raises(oldest.OldestError, match="`correct_ages` needs `table_method: model`"):
        oldest.infer_exposure(nation().cohorts(90), correct_ages=True)
