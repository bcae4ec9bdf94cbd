"""A scheme against a standard and against the national table, and the benefits in its liability."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import chi2

import oldest
from bench.member_accuracy import CPM2014, scored
from oldest import OldestError
from oldest.graduation.standard_rates import amounts_dispersion
from oldest.graduation.stored_rows import records
from oldest.schemes.comparison import compare_endings
from oldest.schemes.high_ages import reaching_ninety
from oldest.schemes.unreported import with_effects
from oldest.settings.schemes.standard import Standard
from oldest.simulation.members import write_members
from oldest.tables.standard import standard_for

YEARS = range(2015, 2020)


@pytest.fixture(scope="module")
def standard():
    return oldest.read_standard(CPM2014, YEARS)


def exact(standard, share, size=1000.0):
    """Male rows whose deaths are just those expected at `share(age)` of the standard."""
    rows = standard.q.sel(sex=["male"], age=slice(60, 104)).to_dataframe().reset_index()
    rows["central_exposure"] = size * np.exp(-0.003 * (rows.age - 60) ** 2)
    rows["deaths"] = -np.log1p(-rows.pop("q")) * rows.central_exposure * share(rows.age)
    return rows.assign(initial_exposure=rows.central_exposure + rows.deaths / 2)


def kinds(result):
    return [each.kind for each in oldest.warnings_of(result)]


def test_the_scale_moves_the_standard_both_ways():
    moved = oldest.read_standard({"soa": 2790, "table_year": 2014, "improvement": {"soa": 2798}}, [2013, 2016])
    q, scale = oldest.read_rates(2790).q.sel(age=80).item(), oldest.read_scale(2798).improvement.sel(age=80, sex="male")
    by_hand = [q / (1 - scale.sel(year=2014)), q, q * (1 - scale.sel(year=[2015, 2016])).prod()]
    assert moved.q.sel(sex="male", age=80, year=[2013, 2014, 2016]).values == pytest.approx(np.array(by_hand))
    assert kinds(oldest.read_standard({"soa": 2790, "table_year": 2014}, YEARS)) == ["standard_not_moved"]
    with pytest.raises(OldestError, match="table_year"):
        oldest.read_standard({"soa": 2790, "improvement": 0.01}, YEARS)


@pytest.mark.parametrize(("tolerance", "needed"), [(0.05, 1082), (0.03, 3007)])
def test_ratios_intervals_and_credibility(standard, tolerance, needed):
    rows = exact(standard, lambda age: 0.8, 500)
    found = oldest.actual_to_expected(rows, standard, credibility={"tolerance": tolerance})
    assert found.ratio.to_numpy() == pytest.approx(0.8) and set(found.split) == {"all", "age", "high ages", "year"}
    whole, deaths = found.iloc[0], rows.deaths.sum()
    assert [whole.low, whole.high] == pytest.approx(
        chi2.ppf([0.025, 0.975], [2 * deaths, 2 * deaths + 2]) * 0.4 / deaths
    )
    assert whole.deaths_needed == pytest.approx(needed, abs=1) and whole.credibility < 1
    assert whole.credible_ratio == pytest.approx(1 - 0.2 * np.sqrt(deaths / needed), abs=1e-4)


def test_ages_outside_the_standard_are_told_of(standard):
    rows, short = exact(standard, lambda age: 1.0), standard.sel(age=slice(95, None))
    found = oldest.actual_to_expected(rows, short)
    assert kinds(found) == ["outside_standard"] and found.deaths[0] == pytest.approx(rows.deaths[rows.age >= 95].sum())
    ranking = records(oldest.graduate_experience(rows, short, models=["perks"]), "ranking")
    assert ranking.reason[1].startswith("the standard has no rates at ages 60-94")


@pytest.mark.parametrize(
    ("model", "share"),
    [
        ("percentage", lambda age: 0.7 + 0 * age),
        ("fading_percentage", lambda age: 0.7 ** np.interp(age, [70, 100], [1, 0])),
    ],
)
def test_a_percentage_is_ranked_first_where_it_is_the_truth(standard, model, share):
    fit = oldest.graduate_experience(exact(standard, share, 5000), standard, models=["gompertz", "makeham_perks"])
    assert fit.graduation.item() == model and fit.attrs["table_year"] == 2017
    assert records(fit, "parameters").query("chosen and parameter == 'percentage'").estimate.item() == pytest.approx(70)
    ages = np.array([65, 85, 110])
    assert fit.q.sel(age=ages).values.ravel() == pytest.approx(
        1 - (1 - standard.q.sel(sex="male", year=2017, age=ages).values) ** share(ages)
    )


def test_a_credible_percentage_blends_each_group_by_its_own_deaths(standard):
    small, large = exact(standard, lambda age: 0.6, 200), exact(standard, lambda age: 1.3, 9000)
    rows = pd.concat([small.assign(plan="a"), large.assign(plan="b")], ignore_index=True)
    fit = oldest.graduate_experience(rows, standard, choose="credible_percentage", models=["gompertz"])
    shares = np.log1p(-fit.q.sel(sex="male", age=80)) / np.log1p(-standard.q.sel(sex="male", year=2017, age=80))
    assert shares.values == pytest.approx([1 - 0.4 * np.sqrt(small.deaths.sum() / 1082.2), 1.3], abs=1e-4)


def test_the_spread_of_amounts_is_exact_from_members_and_estimated_from_cells(standard, tmp_path):
    write_members(oldest.simulate_members(standard, 40_000), tmp_path / "m.csv")
    rows = oldest.read_experience(tmp_path / "m.csv", period=(2015, 2019))
    grouped = rows.copy()
    grouped.attrs = {}
    truth = np.exp(0.8**2)  # of a lognormal
    assert np.average(amounts_dispersion(rows), weights=rows.central_exposure) == pytest.approx(truth, rel=0.05)
    assert amounts_dispersion(grouped)[0] == pytest.approx(truth, rel=0.15)
    fit = oldest.graduate_experience(rows, weighting="amounts", models=["perks"])
    assert '"scale_amounts_by": "exposure"' in fit.attrs["settings"] and "amounts_bias" not in kinds(fit)


@pytest.mark.evidence
def test_simulated_schemes_cover_their_percentage_and_show_their_fault(standard, tmp_path):
    sound, faulty = (
        pd.DataFrame([scored(standard, 10_000, share, 90, seed, tmp_path / "m.csv") for seed in range(8)])
        for share in (0.0, 0.35)
    )
    assert not sound["flagged"].any() and faulty["flagged"].all()
    for found in (sound, faulty):
        assert found["A/E, lives"].mean() == pytest.approx(0.9, abs=0.03)
        assert found[["covered, lives", "covered, amounts"]].to_numpy().mean() > 0.8


def test_kannistos_law_is_carried_back_exactly():
    q = xr.DataArray(
        [-np.expm1(-1 / (1 + np.exp(11.5 - 0.11 * np.arange(90.5, 115))))], {"sex": ["male"], "age": range(90, 115)}
    )
    assert reaching_ninety(xr.Dataset({"q": q.sel(age=slice(95, None))})).q.values == pytest.approx(q.values)


@pytest.mark.parametrize(
    ("share", "kind"),
    [
        (lambda age: 1.0, None),
        (lambda age: np.interp(age, [60, 100], [0.6, 1]), "light_at_high_ages"),
        (lambda age: 0.85, "light_at_high_ages"),
        (lambda age: 0.7, "unreported_deaths"),
        (lambda age: np.where(age < 95, 1, 0.82), "unreported_deaths"),
        (lambda age: np.where(age < 90, 1, 0.88), "unreported_deaths"),
    ],
)
def test_what_is_too_light(standard, share, kind):
    assert kinds(oldest.check_high_ages(exact(standard, share, 50_000), standard, standard)) == [kind] * bool(kind)


def test_what_unreported_deaths_do_to_the_liability(standard, tmp_path):
    (tmp_path / "p.csv").write_text("sex,age,pension\nM,92,1000\n")
    rows = exact(standard, lambda age: 0.6, 50_000)
    fit = oldest.graduate_experience(rows, standard, models=["percentage"])
    ending = {"own": {"closure": {"age": 115}}}
    summary = compare_endings(fit, endings=ending, pensioners=tmp_path / "p.csv").summary
    result = with_effects(oldest.check_high_ages(rows, standard), summary, standard)
    national = (
        1000 * oldest.value_table(standard.sel(year=2017), 0.04).true_monthly_annuity.sel(sex="male", age=92).item()
    )
    effects = records(result, "effects")
    assert effects.stated[0] == summary.liability.item()
    assert effects.at_national_rates[:2].tolist() == pytest.approx([national, 0.6 * national])
    assert f"liability would be {1 - national / summary.liability.item():.1%} lower" in oldest.warnings_of(result)[0]


@pytest.mark.parametrize(
    "payments", ["yearly_in_arrears", "yearly_in_advance", "monthly_in_arrears", "monthly_in_advance"]
)
def test_increases_and_a_spouse_against_adding_up_each_payment(tmp_path, payments):
    (tmp_path / "p.csv").write_text("sex,age,pension\nM,70,1000\nF,80,500\n")
    table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}})
    terms = {"increases": 0.03, "spouse": {"share": 0.6, "married": {"male": 0.8, "female": 0.4}, "age_gap": 2}}
    summary = compare_endings(
        table, pensioners=tmp_path / "p.csv", payments=payments, improvement=0.01, **terms
    ).summary
    step = 1 / 12 if "monthly" in payments else 1
    times = np.round(np.arange(0 if "advance" in payments else 1, 60 / step) * step, 9)

    def alive(sex, age, improvement):
        q = table.q.sel(sex=sex, age=slice(age, None)).values
        q = np.where(q < 1, q * (1 - improvement) ** np.arange(len(q)), 1)
        return np.interp(times, np.arange(len(q) + 1), np.append(1, np.cumprod(1 - q)))

    for name, improvement in (("liability", 0), ("cohort_liability", 0.01)):
        total = 0
        for pension, member, spouse, married in (
            (1000, ("male", 70), ("female", 68), 0.8),
            (500, ("female", 80), ("male", 82), 0.4),
        ):
            own = alive(*member, improvement)
            paid = own + 0.6 * married * (1 - own) * alive(*spouse, improvement)
            total += pension * step * (paid * 1.03 ** np.floor(times) / 1.04**times).sum()
        # Woolhouse's first term is not exact.
        assert summary[name].item() == pytest.approx(total, rel=1e-12 if step == 1 else 5e-4)


def test_a_spouse_needs_rates(tmp_path):
    (tmp_path / "p.csv").write_text("sex,age,pension\nM,70,1000\n")

    def liability(own, **spouse):
        return compare_endings(
            oldest.read_rates(own), pensioners=tmp_path / "p.csv", spouse=spouse
        ).summary.liability.item()

    with pytest.raises(OldestError, match="no female rates for spouses"):
        liability(2790)
    assert liability(2790, table={"soa": 2791}) == liability({"soa": {"female": 2791, "male": 2790}})
    level = compare_endings(oldest.read_rates(2790), pensioners=tmp_path / "p.csv").summary.liability.item()
    assert liability(2790, share=0) == pytest.approx(level, rel=1e-12)


def test_the_interval_by_amounts_has_the_spread_of_simulated_schemes(standard, tmp_path):
    members = oldest.simulate_members(standard, 20_000)
    write_members(members, tmp_path / "m.csv")
    rows = oldest.read_experience(tmp_path / "m.csv", period=(2015, 2019))
    found = oldest.actual_to_expected(rows, standard).query("basis == 'amounts' and split == 'all'").iloc[-1]
    # As many deaths as chance gives, each with the pension of one of the dead.
    random, pensions = np.random.default_rng(0), members.pension[members.date_of_death != ""].to_numpy()
    totals = [random.choice(pensions, random.poisson(len(pensions))).sum() for _ in range(2000)]
    low, high = np.quantile(totals, [0.025, 0.975]) / found.expected
    assert found.high - found.low == pytest.approx(high - low, rel=0.1)


def test_each_band_of_the_check_has_its_own_ages(standard):
    rows = exact(standard, lambda age: 1.0)
    found = oldest.check_high_ages(rows, standard).set_index("ages")
    ages = {"90+": range(90, 105), "90-94": range(90, 95), "95-99": range(95, 100), "100+": range(100, 105)}
    by_hand = [rows.deaths[rows.age.isin(each)].sum() for each in ages.values()]
    assert found.deaths[list(ages)].tolist() == pytest.approx(by_hand) == found.expected[list(ages)].tolist()


@pytest.mark.parametrize("first", [90, 95, 100])
def test_a_shortfall_is_placed_at_the_age_where_it_starts(standard, first):
    def signs(share):
        found = oldest.warnings_of(oldest.check_high_ages(exact(standard, share, 5e6), standard, standard))
        return " ".join(each for each in found if each.kind == "unreported_deaths")

    # Just too light from that age, so that one age more or less in the band would hide it, or move its ratios.
    assert f"from {first} they" in signs(lambda age: np.where(age < first, 1, np.where(age == first, 0.45, 0.82)))
    assert f"100% below age {min(first, 95)} to 75%" in signs(lambda age: np.where(age < min(first, 95), 1, 0.75))


@pytest.mark.parametrize(("age", "share"), [(89, 1), (90, 0.7), (94, 0.7), (95, 0.6), (99, 0.6), (100, 0.5)])
def test_a_pensioner_takes_the_shortfall_of_their_own_band(standard, tmp_path, age, share):
    (tmp_path / "p.csv").write_text(f"sex,age,pension,spouse_pension,spouse_age\nM,{age},1000,500,{age - 3}\n")
    rows = exact(standard, lambda age: np.select([age < 95, age < 100], [0.7, 0.6], 0.5), 50_000)
    fit = oldest.graduate_experience(rows, standard, models=["percentage"])
    valued = {"pensioners": tmp_path / "p.csv", "spouse": {"share": 0.5, "table": {"soa": 2791}}}
    summary = compare_endings(fit, endings={"own": {"closure": {"age": 115}}}, **valued).summary
    values = records(
        with_effects(oldest.check_high_ages(rows, standard), summary, standard), "effects"
    ).at_national_rates
    assert values[1] / values[0] == pytest.approx(share)


@pytest.fixture(scope="module")
def unequal(standard):
    """The young have the larger pensions and the lighter mortality, so lives and amounts part."""
    rows = exact(standard, lambda age: np.where(age < 75, 0.6, 1.1), 400)
    size = np.where(rows.age < 75, 30_000, 5000)
    return rows.assign(death_amounts=rows.deaths * size, central_exposure_amounts=rows.central_exposure * size)


@pytest.mark.parametrize("scaled", ["deaths", "exposure"])
def test_a_percentage_by_amounts_is_the_actual_over_expected_by_amounts(standard, unequal, scaled):
    by_lives, by_amounts = oldest.actual_to_expected(unequal, standard).query("split == 'all'").credible_ratio
    fit = oldest.graduate_experience(
        unequal, standard, weighting="amounts", scale_amounts_by=scaled, choose="credible_percentage", models=["perks"]
    )
    share = np.log1p(-fit.q.sel(age=80).item()) / np.log1p(-standard.q.sel(sex="male", year=2017, age=80).item())
    assert share == pytest.approx(by_amounts) and by_lives - by_amounts > 0.05


def test_a_percentage_that_is_listed_has_no_rival_added(standard):
    rows = exact(standard, lambda age: 0.7 ** np.interp(age, [70, 100], [1, 0]), 5000)
    assert oldest.graduate_experience(rows, standard, models=["percentage"]).graduation.item() == "percentage"


def test_few_deaths_are_counted_by_lives_and_none_is_no_serious_loss(standard, unequal):
    few = unequal.assign(deaths=unequal.deaths * 41 / unequal.deaths.sum())
    fit = oldest.graduate_experience(few, weighting="amounts", scale_amounts_by="exposure", models=["gompertz"])
    assert any("rests on only 41 deaths" in each for each in oldest.warnings_of(fit))
    ratios = oldest.actual_to_expected(exact(standard, lambda age: age > 60), standard.sel(age=slice(61, None)))
    assert [each.level for each in oldest.warnings_of(ratios)] == ["note"]


def test_each_band_of_pension_is_measured_as_it_would_be_alone(standard):
    members = oldest.simulate_members(standard, 3000)

    def ratios(members, split, **layout):
        rows = oldest.read_experience(members, period=(2015, 2019), **layout)
        found = oldest.actual_to_expected(rows, standard, ages=(65, 95))
        return found[found.split == split].set_index("level")[["deaths", "ratio", "low", "high"]]

    bands = ratios(members, "pension", pension_bands=[5000, 12000])
    alone = ratios(members[members.pension.between(5000, 12000, "left")], "all")
    assert bands.loc["5,000-12,000"].to_numpy() == pytest.approx(alone.to_numpy(), rel=1e-4)
    assert ratios(members, "pension").index.nunique() == 5


def test_a_standard_is_moved_to_records_with_no_dates_only_once_their_year_is_given(tmp_path):
    (tmp_path / "m.csv").write_text("sex,entry_age,exit_age,died\nM,70.0,70.5,1\n")
    rows, source = oldest.read_experience(tmp_path / "m.csv"), Standard.checked(CPM2014).plain()
    with pytest.raises(OldestError, match="Say which year"):
        standard_for(rows, source, {})
    found = oldest.actual_to_expected(rows, standard_for(rows, source, {}, table_year=2024))
    assert found.expected[0] == pytest.approx(-0.5 * np.log1p(-oldest.read_rates(2790).q.sel(age=70).item() * 0.99**10))


def test_a_key_of_the_graduation_that_does_nothing_gets_a_note(standard):
    keys = {"scale_amounts_by": "exposure", "credibility": {"tolerance": 0.03}, "fade_ages": (60, 90), "order": 3}
    keys |= {"smoothness": 10, "knot_spacing": 3, "vary": {"sex": ["rho"]}}
    fit = oldest.graduate_experience(exact(standard, lambda age: 1.0), models=["gompertz"], **keys)
    assert {each.split("`")[1] for each in oldest.warnings_of(fit) if each.kind == "setting_not_used"} == set(keys)
