"""Files that could be misread in silence. The truth is mu = 1 / (1 + exp(11.5 - 0.11 x))."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from bench.sweep_tables import outcomes
from oldest import OldestError
from oldest.graduation.stored_rows import records
from oldest.schemes.comparison import compare_endings
from oldest.tables.published import published_rates
from tests.support import shared


def given(name):
    return shared(f"inputs/schemes/{name}")


def kinds(result):
    return {each.kind: each.level for each in oldest.warnings_of(result)}


def survivors(age):
    return (1 + np.exp(-11.5 + 0.11 * np.asarray(age, dtype=float))) ** (-1 / 0.11)


def true_q(age):
    return 1 - survivors(np.add(age, 1)) / survivors(age)


def table(**by_sex):
    return xr.Dataset({"q": xr.DataArray(pd.DataFrame(by_sex).rename_axis(index="age", columns="sex").T)})


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "f.csv").write_text(text)
        return tmp_path / "f.csv"

    return write


def test_central_rates():
    assert oldest.read_rates(given("central_rates.csv")).q.sel(sex="female", age=100) == pytest.approx(0.3233, abs=5e-5)


@pytest.mark.parametrize(
    ("text", "sex", "q"),
    [
        ("sex,age,m\nF,100,0.5\n", "female", 1 - np.exp(-0.5)),
        ("Females\nage,m\n100,0.5\n", "female", 1 - np.exp(-0.5)),
        ("sex,age,m(x)\nM,100,1.5\n", "male", 1 - np.exp(-1.5)),
        ("Central death rates\nage,female\n100,0.5\n", "female", 1 - np.exp(-0.5)),
        ("sex,age,m,q\nF,100,0.5,0.4\n", "female", 0.4),
        ("age,f,m\n100,0.3,0.4\n", "male", 0.4),
    ],
)
def test_what_a_column_m_means(file, text, sex, q):
    assert oldest.read_rates(file(text)).q.sel(sex=sex).item() == pytest.approx(q)


def test_a_lone_m_is_asked_about(file):
    with pytest.raises(OldestError, match="central rates or q for males"):
        oldest.read_rates(path := file("age,m\n100,0.4\n"))
    assert oldest.read_rates({"file": {"path": str(path), "columns": {"male": "m"}}}).q.sel(sex="male") == 0.4


def test_ages_in_fives_are_asked_about_and_fitted_as_bands():
    with pytest.raises(OldestError, match="age_bands: true"):
        oldest.read_experience(given("five_year_bands.csv"))
    fit = oldest.graduate_experience(oldest.read_experience(given("five_year_bands.csv"), age_bands=True))
    assert fit.q.sel(age=[70, 100]).values.ravel() == pytest.approx([0.0228, 0.3233], abs=1e-4)
    assert set(records(fit, "ranking").cells) == {8}


def test_bands_of_any_width(file):
    edges, lines = [55, 65, 70, 75, 80, 85, 90, 91, 92, 95, 100], ["sex,age,deaths,central_exposure"]
    for first, after in pairwise(edges):
        lived = survivors(np.linspace(first, after, 2001)).mean() * (after - first)
        lines.append(f"F,{first}-{after - 1},{1e5 * (survivors(first) - survivors(after)):.2f},{1e5 * lived:.2f}")
    rows = oldest.read_experience(file("\n".join(lines)))
    fit = oldest.graduate_experience(rows, models=["perks", "whittaker"])
    assert fit.q.sel(age=[60, 70, 97]).values.ravel() == pytest.approx(true_q([60, 70, 97]), rel=3e-3)
    assert "needs single ages" in records(fit, "ranking").reason[1] and fit.deaths.sum() == pytest.approx(
        rows.deaths.sum()
    )
    ratios = oldest.actual_to_expected(rows, table(female=pd.Series(true_q(range(50, 111)), range(50, 111))))
    assert ratios.ratio.to_numpy() == pytest.approx(1, abs=0.015) and "55-64" in set(ratios.level)
    with pytest.raises(OldestError, match="cuts the band 55-64"):
        oldest.graduate_experience(rows, ages=[60, 99])


def test_a_young_scheme_is_led_in_to_its_endings():
    fit = oldest.graduate_experience(oldest.read_experience(given("young_scheme.csv")))
    summary = compare_endings(fit).summary
    assert summary.annuity.sel(age=80).values.ravel() == pytest.approx(6.057, abs=0.01)
    assert kinds(summary) == {"early_join": "serious"} == kinds(oldest.end_table(fit, "spline"))


def test_one_sex_closed_and_the_other_young():
    closed, young = (
        pd.Series([*true_q(range(60, 105)), 1], range(60, 106)),
        pd.Series(true_q(range(60, 76)), range(60, 76)),
    )
    q = compare_endings(table(female=closed, male=young)).summary.q.sel(group="all")
    assert (q.sel(sex="female", age=closed.index) == closed.to_numpy()).all()
    assert q.sel(sex="male", age=90).values == pytest.approx(true_q(90), rel=2e-3)


@pytest.mark.parametrize("source", ["closed_at_120.csv", 2790, {"soa": 3123, "part": 2}])
def test_a_closed_table_is_valued_as_it_stands(source):
    closed = oldest.read_rates(given(source) if isinstance(source, str) else source)
    summary = compare_endings(closed).summary
    assert summary.ending.values.tolist() == ["as_it_stands"] and (summary.q.values[0, 0] == closed.q.values).all()


@pytest.mark.parametrize("ending", ["spline", "gompertz_derivatives", "kannisto_derivatives", "pattern", "s2", "cmi08"])
def test_a_join_does_not_magnify_noise_in_silence(ending):
    smooth, rough = (
        oldest.end_table(oldest.read_rates(given(f"{name}.csv")), ending) for name in ("smooth", "nearly_smooth")
    )
    one, other = (oldest.value_table(each, 0.04).life_expectancy.sel(age=105).item() for each in (smooth, rough))
    assert not kinds(smooth) and kinds(rough)["rough_join"] == ("serious" if ending in ("s2", "cmi08") else "note")
    assert ending in ("s2", "cmi08") or other == pytest.approx(one, rel=0.01)


def test_three_parameters_on_four_ages_are_not_sound():
    rows = oldest.read_experience(given("four_points.csv"))
    with pytest.raises(OldestError, match="too few ages"):
        oldest.graduate_experience(rows, models=["makeham"])
    assert oldest.fit_law(oldest.tabulate_experience(rows), "gompertz").status == "sound"
    assert oldest.fit_smoother(oldest.tabulate_experience(rows), "whittaker").status == "failed"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("two_sexes_named.xml", "named for females, but"),
        (662, "named for females, but"),
        ("factors_not_rates.xml", "'factors' means"),
        (3139, "'factors' means"),
        ({"soa": 950, "part": 2}, "'Remarriage' means"),
        ({"soa": 1473, "part": 1}, "Monthly Mortality Rates' means"),
        ({"soa": 2372, "part": 1}, "runs by age and duration"),
        (107, "which sex"),
    ],
)
def test_a_table_that_is_not_what_it_is_taken_for(source, cause):
    with pytest.raises(OldestError, match=cause):
        oldest.read_rates(given(source) if isinstance(source, str) else source)


def test_numbers_that_are_not_like_mortality(file):
    def flat(q):
        return oldest.read_rates(file("age,male\n" + "".join(f"{age},{q}\n" for age in range(70, 90))))

    assert kinds(flat(0.1)) == {"not_like_mortality": "serious"}
    with pytest.raises(OldestError, match="too high"):
        flat(0.9)


def test_the_study_settles_a_sex_in_doubt():
    assert kinds(oldest.read_rates({"soa": {"female": 662}})) == {"sex_in_doubt": "serious"}


def test_ultimate_rates_under_one_duration():
    assert oldest.read_rates({"soa": 2361, "part": 2}).q.sel(sex="female").sizes == {"age": 104}


def test_age_last_birthday():
    assert oldest.read_rates(given("last_birthday.xml")).q.sel(age=80).item() == pytest.approx(0.0642, abs=5e-5)


def test_a_table_by_age_last_birthday_becomes_its_twin_by_nearest_age():
    moved, twin = (oldest.read_rates(number).q.sel(age=slice(50, 90)) for number in (41, 42))  # 1980 CSO
    assert abs(moved / twin - 1).max() < 0.004
    assert oldest.read_rates({"soa": 41, "age_basis": "exact"}).q.values.tolist() == [published_rates(41).tolist()]


@pytest.mark.parametrize(("number", "warned"), [(2385, {}), (2379, {"age_basis": "serious"})])
def test_the_words_alone_move_neither_the_cmis_tables_nor_a_nations(number, warned):
    found = oldest.read_rates(number)
    assert found.q.values.tolist() == [published_rates(number).tolist()] and kinds(found) == warned


def test_a_scale_that_writes_a_fall_as_negative(file):
    with pytest.raises(OldestError, match="falls_are_negative"):
        oldest.read_scale(1441)
    assert (
        oldest.read_scale({"soa": 1441, "sign": "falls_are_negative"}).improvement.sel(age=70)
        == -published_rates(1441)[70]
    )
    assert kinds(oldest.read_scale(file("sex,age,improvement\nM,80,-0.02\n"))) == {"scale_meaning": "serious"}
    assert not kinds(oldest.read_scale(3135))
    with pytest.raises(OldestError, match="worsens"):
        oldest.read_scale(given("falling_as_negative.xml"))


@pytest.mark.parametrize("number", [41, 439, 662, 950, 1441, 2361, 2385, 2790, 2835, 3139])
def test_the_sweep_finds_nothing_suspect(number):
    assert [sign for _, signs in outcomes(number) for sign in signs] == []
