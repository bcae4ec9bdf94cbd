"""Pensions' values, against payments simulated life by life and against valuing again on a changed basis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest import OldestError
from oldest.schemes.comparison import compare_endings
from oldest.schemes.liability import liability
from tests.support import shared

CPM = {"soa": {"female": 2791, "male": 2790}}
FUND = pd.DataFrame(
    [
        ("male", 71.3, 1000, "pensioner", None),
        ("female", 93.0, 700, "pensioner", None),
        ("male", 44.6, 900, "deferred", None),
        ("female", 58.25, 400, "deferred", 60.5),
        ("female", 80.5, 300, "widow", None),
    ],
    columns=["sex", "age", "pension", "status", "retirement_age"],
)
SPOUSE = {"share": 0.6, "married": {"male": 0.8, "female": 0.5}, "age_gap": 2}
BASIS = {"interest": {1: 0.02, 30: 0.05}, "increases": 0.02, "revaluation": 0.035, "retirement_age": 65}
BASIS |= {"improvement": 0.01, "table_year": 2014, "valuation_year": 2020, "spouse": SPOUSE}


@pytest.fixture(scope="module")
def table():
    return oldest.read_rates(CPM)


def kinds(result):
    return {each.kind: each.level for each in oldest.warnings_of(result)}


def lifetimes(table, sex, age, count, random):
    """Month by month along the cohort, from the exact age, with deaths even within each year of age."""
    months = np.arange(12 * 100) / 12
    whole, part = np.divmod(age + months + 1e-9, 1)
    q = table.q.sel(sex=sex).reindex(age=whole.astype(int), fill_value=1.0).values
    q = np.where(q < 1, q * 0.99 ** (6 + months + 1 / 24 - 0.5), 1)
    alive = np.cumprod(np.clip(1 - q / 12 / (1 - part * q), 0, 1))
    return (np.searchsorted(-alive, -random.random(count)) + random.random(count)) / 12


def simulated(table, row, payments, before_retirement, count=400_000):
    """Each life's discounted payments, and the part of them that is paid after age 95."""
    random, step = np.random.default_rng(0), 1 / 12 if "monthly" in payments else 1
    arrears = "arrears" in payments
    wait = np.nan_to_num(row.retirement_age, nan=65) - row.age if row.status == "deferred" else 0
    # The start of the period that each payment is for, and when it is paid.
    starts = np.round(np.arange(100 / step) * step, 9)
    times = np.round(starts + step * arrears, 9)
    discount = step / (1 + np.interp(times, [1, 30], [0.02, 0.05])) ** times

    def level(time):
        return 1.035 ** np.minimum(np.floor(time), wait) * 1.02 ** np.maximum(np.floor(time) - wait, 0)

    def paid_before(ends, amounts):
        return np.append(0, np.cumsum(amounts))[np.searchsorted(times, ends)]

    death = lifetimes(table, row.sex, row.age, count, random)
    own = level(times) * discount * (starts >= wait - 1e-9)
    value, late = paid_before(death, own), paid_before(death, own * (row.age + starts >= 95))
    if row.status != "widow":
        sex, age = ("female", row.age - 2) if row.sex == "male" else ("male", row.age + 2)
        end = np.maximum(lifetimes(table, sex, age, count, random), death)
        married = (random.random(count) < SPOUSE["married"][row.sex]) & (before_retirement | (death > wait))
        first = 0.6 * married * level(death) / 1.02 ** np.floor(death)
        theirs = 1.02 ** np.floor(times) * discount
        for total, amounts in ((value, theirs), (late, theirs * (age + starts >= 95))):
            total += first * (paid_before(end, amounts) - paid_before(death, amounts))
    return row.pension * value, row.pension * late


@pytest.mark.evidence
@pytest.mark.parametrize("before_retirement", [True, False])
@pytest.mark.parametrize(
    "payments", ["monthly_in_arrears", "monthly_in_advance", "yearly_in_arrears", "yearly_in_advance"]
)
def test_each_kind_of_member_against_payments_simulated_life_by_life(table, payments, before_retirement):
    # A yearly payment falls on an anniversary, so there the deferment is of whole years.
    fund = FUND if "monthly" in payments else FUND.assign(age=FUND.age // 1, retirement_age=FUND.retirement_age // 1)
    spouse = SPOUSE | {"before_retirement": before_retirement}
    found = oldest.value_pensions(table, fund, **BASIS | {"payments": payments, "spouse": spouse})
    values, late = np.transpose(
        [simulated(table, row, payments, before_retirement) for row in fund.itertuples()], (1, 0, 2)
    )
    errors = values.std(axis=1) / np.sqrt(values.shape[1])
    assert (errors < 0.0015 * found.value).all()
    assert (abs(found.value - values.mean(axis=1)) < 3.5 * errors).all(), (
        found.value.values - values.mean(axis=1)
    ) / errors
    assert found.share_after_95 == pytest.approx(late.sum() / values.sum(), rel=0.01)


def test_the_sample_of_a_deferred_member():
    ages = np.arange(20, 131)
    hazard = np.diff(np.log1p(np.exp(-11.5 + 0.11 * np.append(ages, 131)))) / 0.11
    truth = xr.Dataset({"q": (("sex", "age"), [-np.expm1(-hazard)])}, {"sex": ["male"], "age": ages})
    members = oldest.read_pensioners(shared("inputs/schemes/deferred.csv"))
    found = oldest.value_pensions(truth, members, interest=0.04, payments="yearly_in_arrears", retirement_age=65)
    assert found.value.round().to_series().to_dict() == {2: 4756, 3: 9669}
    assert found.cash_flow @ 1.04**-found.term == pytest.approx(found.liability.item())


def test_every_figure_adds_up_to_the_liability(table):
    found = oldest.value_pensions(table, FUND, **BASIS)
    for name in ("value", "discounted_cash_flow", "payee_liability"):
        assert found[name].sum() == pytest.approx(found.liability.item(), rel=1e-12)
    assert found.payee_liability.sel(payee="dependant") == pytest.approx(found.value[4].item())
    free = oldest.value_pensions(table, FUND, **BASIS | {"interest": 0})
    assert found.cash_flow.sum() == pytest.approx(free.liability.item())


def test_the_duration_is_the_slope_in_the_force_of_interest(table):
    low, mid, high = (
        oldest.value_pensions(table, FUND, **BASIS | {"interest": np.expm1(each)}) for each in (0.0399, 0.04, 0.0401)
    )
    assert mid.duration == pytest.approx(float(np.log(low.liability / high.liability)) / 0.0002, rel=1e-5)


def test_each_sensitivity_is_the_value_on_that_basis(table):
    def again(rates=(), **keys):
        return oldest.value_pensions(oldest.read_rates(CPM | dict(rates)), FUND, **BASIS | keys).liability.item()

    changed = [again(interest={1: 0.02 + by, 30: 0.05 + by}) for by in (0.005, -0.005)]
    changed += [
        again({key: each}) for key, both in (("percentage", (110, 90)), ("age_rating", (1, -1))) for each in both
    ]
    changed += [again(improvement=rate) for rate in (0.0125, 0.0075)]
    # The table as it stands at the valuation, improved from there.
    changed += [again({"percentage": 100 * 0.99**6}, table_year=2020, improvement=rate) for rate in (0.0125, 0.0075)]
    assert oldest.value_pensions(table, FUND, **BASIS).changed_liability.values == pytest.approx(changed, rel=1e-10)


@pytest.mark.parametrize(
    "payments", ["monthly_in_arrears", "monthly_in_advance", "yearly_in_arrears", "yearly_in_advance"]
)
def test_level_pensions_are_worth_the_tables_annuities_on_a_curve(table, payments):
    members, curve = FUND[["sex", "age", "pension"]], {2: 0.01, 9: 0.06}
    by_annuities = liability(oldest.value_table(table, curve, oldest.read_scale({"rate": 0.02})), members, payments)
    found = oldest.value_pensions(table, members, curve, payments=payments, improvement=0.02)
    assert found.liability == pytest.approx(by_annuities["cohort"], rel=1e-12)


def test_a_percentage_and_an_age_rating(table):
    chosen = oldest.read_rates(CPM | {"percentage": {"male": 95}, "age_rating": -1})
    assert chosen.q.sel(age=71).values == pytest.approx(table.q.sel(age=70).values * [1, 0.95])
    assert (chosen.q.sel(age=116) == 1).all() and "95% of its q for 1 year younger (males)" in oldest.warnings_of(
        chosen
    )[0]
    assert oldest.read_rates(CPM | {"percentage": 300}).q.max() == 1
    assert oldest.read_standard(CPM | {"percentage": 50}).q.sel(age=70).values == pytest.approx(
        table.q.sel(age=70).values / 2
    )


def test_a_spouses_table_is_improved_from_its_own_year(table):
    def value(spouses):
        return oldest.value_pensions(table, FUND, **BASIS | {"spouse": SPOUSE | {"table": spouses}})

    dated, by_hand = value(CPM | {"table_year": 2004}), value(CPM | {"table_year": 2014, "percentage": 100 * 0.99**10})
    assert dated.liability == pytest.approx(by_hand.liability.item(), rel=1e-12) and "table_years_differ" not in kinds(
        dated
    )
    assert dated.liability > value(table).liability and kinds(value(table))["table_years_differ"] == "serious"


def test_younger_ages_serve_below_the_table(table):
    short, young = table.sel(age=slice(70, None)), table.sel(age=slice(69)).assign_attrs(table_year=2014)
    with pytest.raises(OldestError, match=r"line 3: .* outside the table(.|\n)*`younger_ages`"):
        oldest.value_pensions(short, FUND, **BASIS)
    joined, whole = (
        oldest.value_pensions(short, FUND, younger_ages=young, **BASIS),
        oldest.value_pensions(table, FUND, **BASIS),
    )
    assert joined.value.values == pytest.approx(whole.value.values)
    assert joined.changed_liability.values == pytest.approx(whole.changed_liability.values, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "kind", "level"),
    [({"revaluation": None}, "no_revaluation", "serious"), ({"retirement_age": 41}, "late_retirement", "note")],
)
def test_what_a_deferred_pension_may_lack(table, keys, kind, level):
    assert kinds(oldest.value_pensions(table, FUND, **BASIS | keys)) == {kind: level}
    with pytest.raises(OldestError, match="line 3: the member is deferred, and nothing says when"):
        oldest.value_pensions(table, FUND)


def test_a_spouse_below_the_table_is_valued_as_of_its_first_age(table):
    man = pd.DataFrame({"sex": ["male"], "age": 65, "pension": 1})
    young, level = (
        oldest.value_pensions(table.sel(age=slice(65, None)), man, spouse={"age_gap": gap}) for gap in (5, 0)
    )
    assert young.liability == level.liability and kinds(young) == {"young_spouses": "note"} and not kinds(level)


def test_the_sexes_may_be_rated_apart(table):
    rated = oldest.read_rates(CPM | {"age_rating": {"female": -3}, "table_year": 2014})
    assert set(kinds(oldest.value_pensions(rated, FUND, **BASIS))) == {"chosen_basis"}
    with pytest.raises(OldestError, match="is a table for 2014, not 2000"):
        oldest.value_pensions(rated, FUND, **BASIS | {"table_year": 2000})


def test_a_table_with_no_end_is_warned_of(table):
    assert kinds(oldest.value_pensions(table.sel(age=slice(95)), FUND, **BASIS)) == {"table_stops_short": "serious"}


@pytest.mark.parametrize(
    "text",
    [
        "Term,Spot rate\n30,5%\n1,2%\n",
        "Maturity;Yield (%)\n1;2,0\n30;5,0\n",
        "term,rate\n1,0.02\n30,0.05\n",
        "Tenor,rate\n12M,2%\n30Y,5%\n",
        "Term (months),rate\n12,2%\n360,5%\n",
    ],
)
def test_a_file_of_spot_rates(table, tmp_path, text):
    (tmp_path / "i.csv").write_text(text)
    found = oldest.value_pensions(table, FUND, **BASIS | {"interest": tmp_path / "i.csv"})
    assert found.liability == oldest.value_pensions(table, FUND, **BASIS).liability and "i.csv" in found.attrs["source"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("term,rate\n1,2\n30,5\n", "line 2: .* is outside"),
        ("year,rate\n2025,0.02\n2026,0.03\n", "line 2: .* is not a term"),
        ("term,rate,forward\n1,0.02,0\n1,0.03,0\n", "repeats the term"),
        ("term,rate\n1,#DIV/0!\n2,0.03\n", "line 2: .* is not a number"),
        ("Forward curve\nterm,rate\n1,0.02\n2,0.03\n", "forward rates"),
    ],
)
def test_a_file_that_is_not_spot_rates(table, tmp_path, text, cause):
    (tmp_path / "i.csv").write_text(text)
    with pytest.raises(OldestError, match=cause):
        oldest.value_table(table, tmp_path / "i.csv")


@pytest.mark.parametrize(
    ("listed", "keys"),
    [
        (False, {"payments": "yearly_in_advance", "increases": 0.02, "spouse": {}, "retirement_age": 65}),
        (False, {"revaluation": 0.02, "younger_ages": CPM, "member_values": True, "high_ages": CPM}),
        (True, {"retirement_age": 65, "revaluation": 0.02, "younger_ages": CPM}),
    ],
)
def test_a_key_of_the_valuation_that_does_nothing_gets_a_note(table, listed, keys):
    summary = compare_endings(
        table, endings=["forced"], pensioners="example:pensioners" if listed else None, **keys
    ).summary
    assert {each.split("`")[1] for each in oldest.warnings_of(summary) if each.kind == "setting_not_used"} == set(keys)


@pytest.mark.parametrize(("age", "spouse", "serves"), [(55, None, True), (61, None, False), (61, {"age_gap": 3}, True)])
def test_younger_ages_get_a_note_unless_a_member_or_spouse_needs_them(table, age, spouse, serves):
    man = pd.DataFrame({"sex": ["male"], "age": age, "pension": 1})
    values = oldest.value_pensions(table.sel(age=slice(60, None)), man, younger_ages=CPM, spouse=spouse)
    assert kinds(values) == ({} if serves else {"setting_not_used": "note"})


@pytest.mark.parametrize(("year", "level"), [(2014, None), (2015, "note"), (2005, "serious")])
def test_a_table_year_against_the_rates_own(table, year, level):
    summary = compare_endings(table.assign_attrs(table_year=2014), endings=["forced"], table_year=year).summary
    assert kinds(summary).get("table_years_differ") == level and summary.attrs["table_year"] == year


def test_rates_may_be_written_per_cent(table):
    written = {"interest": {1: "2%", 30: "5 %"}, "increases": "2%", "revaluation": "3.5%"}
    written["spouse"] = SPOUSE | {"share": "60%"}
    values = [oldest.value_pensions(table, FUND, **BASIS | each).liability for each in (written, {})]
    assert values[0] == values[1]


@pytest.mark.parametrize(
    ("payments", "by_period", "by_cohort"),
    [
        ("monthly_in_arrears", 222_175_840, 231_298_924),
        ("monthly_in_advance", 222_990_673, 232_113_757),
        ("yearly_in_arrears", 222_551_532, 231_878_173),
        ("yearly_in_advance", 232_329_532, 241_656_173),
    ],
)
def test_liabilities_are_those_that_d4e2528_gave(table, payments, by_period, by_cohort, first_term_only):
    basis = {"increases": 0.05, "spouse": {"share": 0.6, "married": 0.8}, "table_year": 2014, "valuation_year": 2020}
    basis |= {"improvement": {"soa": {"female": 2799, "male": 2798}}, "payments": payments}
    found = compare_endings(table, endings=["forced"], pensioners="example:pensioners", **basis).summary
    assert [found.liability.item(), found.cohort_liability.item()] == pytest.approx([by_period, by_cohort], abs=1)
