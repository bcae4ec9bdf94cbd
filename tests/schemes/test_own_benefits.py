"""Members' own benefits: how they are read, and their values against lives simulated one by one."""

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest import OldestError
from tests.schemes.lives import simulated, total_force, truth
from tests.support import shared

TABLE = truth()
MAN = {"sex": "male", "age": 82, "pension": 1000}
DEFERRED = MAN | {"age": 52, "status": "deferred", "retirement_age": 75}
BENEFITS = {
    "a guarantee": MAN | {"guarantee years": 10},
    "a guarantee from retirement": DEFERRED | {"guarantee years": 15, "increase": 0.03},
    "a guarantee past the end of the table": MAN | {"age": 112, "guarantee years": 25},
    "an end": MAN | {"end age": 88, "increase": 0.05},
    "a guarantee that the end cuts short": MAN | {"end age": 88, "guarantee years": 10},
    "a young spouse": MAN | {"spouse age": 55.5, "spouse pension": 700, "increase": 0.02},
    "a likely spouse": MAN | {"sex": "female", "spouse age": 70, "spouse pension": 700, "married": 0.4},
    "a deferred member's spouse": DEFERRED | {"spouse age": 40, "spouse pension": 2000, "increase": 0.01},
    "a spouse's pension beside an end and a guarantee": MAN
    | {"spouse age": 70, "spouse pension": 500, "end age": 90, "guarantee years": 5},
}


def value(rows, table=TABLE, **settings):
    return oldest.value_pensions(table, pd.DataFrame(rows) if isinstance(rows, list) else rows, **settings)


def serious(result):
    return [each for each in oldest.warnings_of(result) if each.level == "serious"]


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "list.csv").write_text(text)
        return oldest.read_pensioners(tmp_path / "list.csv", **keys)

    return read


@pytest.mark.parametrize("payments", ["monthly_in_arrears", "yearly_in_advance"])
@pytest.mark.parametrize("name", BENEFITS)
def test_each_benefit_against_lives_simulated_one_by_one(name, payments):
    terms = {"payments": payments, "revaluation": 0.04}
    found, lives = value([BENEFITS[name]], **terms), simulated([BENEFITS[name]], 400_000, **terms)
    # A certain payment has no sampling error, and the parabola within a year is good to a millionth.
    assert found.liability.item() == pytest.approx(lives.mean(), abs=3.5 * lives.std() / len(lives) ** 0.5, rel=1e-6)
    assert found.value.sum() == pytest.approx(found.liability.item()) and not serious(found)


@pytest.mark.parametrize("age", [65, 90, 100, 105, 110.5])
def test_monthly_values_are_the_sum_over_months(age):
    times = np.arange(1, 12 * 70) / 12
    exact = (np.exp(total_force("male", age) - total_force("male", age + times)) * 1.04**-times).sum() / 12
    assert value([MAN | {"age": age, "pension": 1}]).liability == pytest.approx(exact, rel=6e-4)
    annuities = oldest.value_table(TABLE, 0.04).sel(sex="male").interp(age=age)
    assert annuities.true_monthly_annuity == pytest.approx(exact, rel=6e-4)
    assert age < 100 or annuities.monthly_annuity > 1.015 * exact


def test_an_empty_cell_takes_the_schemes_terms():
    terms = {"increases": 0.02, "guarantee": 5, "spouse": {"share": 0.5, "married": 0.8, "age_gap": 4}}
    own = {"increase": 0.02, "guarantee years": 5, "spouse pension": 500, "married": 0.8, "spouse age": 78}
    others = [MAN | {"married": "no"}, MAN | {"spouse age": 78}, MAN | {"married": "yes"}]
    found = value([MAN, MAN | own, *others], **terms).value.values
    assert found[1] == pytest.approx(found[0]) and found[3] == pytest.approx(found[4])
    assert found[0] == pytest.approx(0.2 * found[2] + 0.8 * found[3]) and found[2] < found[3]


def test_a_dependant_has_none_of_the_schemes_guarantee_and_a_share_ends_with_the_pension():
    widow = [MAN | {"status": "dependant"}]
    assert value(widow, guarantee=10).liability == value(widow).liability
    bridging = value([MAN | {"end age": 85}], spouse={})
    assert bridging.sizes["term"] == 3 and bridging.payee_liability.sel(payee="future_spouse") > 0


def test_each_kind_may_have_its_own_table():
    rows, heavy = [MAN | {"status": "pensioner"}, DEFERRED, MAN | {"status": "dependant"}], truth(1.5)
    for place, kind in enumerate(("pensioner", "deferred", "dependant")):
        expected = np.where(np.arange(3) == place, value(rows, heavy).value, value(rows).value)
        assert value(rows, tables={kind: heavy}).value.values == pytest.approx(expected)
    as_dependants = value([MAN], spouse={}, tables={"dependant": heavy})
    assert (
        as_dependants.liability == value([MAN], spouse={"table": heavy}).liability < value([MAN], spouse={}).liability
    )


def test_dates_give_what_ages_do(read):
    by_age = read("sex,age,pension,guarantee years,end age,spouse age\nM,70,100,4,75,61\n")
    headings = "sex,date of birth,pension,guarantee end date,pension end date,spouse date of birth\n"
    by_date = read(f"{headings}M,1950-01-01,100,2023-12-31,2024-12-31,1959-01-01\n", in_force_on="2019-12-31")
    pd.testing.assert_frame_equal(by_date, by_age)
    assert not serious(by_date) and not serious(by_age)
    undated = read("sex,age,pension,pension end date\nM,70,100,2024-12-31\n")
    assert "`in_force_on`" in serious(undated)[0]


def test_member_records_have_them_too(read):
    headings = "sex,date of birth,date of entry,date of death,pension,end age,spouse pension\n"
    rows = (
        "F,2010-01-01,2015-01-01,,100,{},\nM,1950-01-01,2015-01-01,,200,,80\nM,1940-01-01,2015-01-01,2019-12-01,9,,\n"
    )
    found = read(headings + rows.format(21), in_force_on="2019-12-31", pension_period="month")
    assert found.end_age.tolist()[0] == 21 and found.spouse_pension.tolist()[1] == 960
    # An age that the record has reached is that of its exit, and the child is then pointed out.
    reached = read(headings + rows.format(10), in_force_on="2019-12-31")
    assert "end_age" not in reached and "child" in " ".join(serious(reached))


@pytest.mark.parametrize(("heading", "cell"), [("increase", "0.03"), ("increase", "3%"), ("Increase (%)", "3")])
def test_an_increase_may_be_per_cent(read, heading, cell):
    assert read(f"sex,age,pension,{heading}\nM,70,100,{cell}\n").increase.item() == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("increase", "3"),
        ("increase", "CPI"),
        ("guarantee years", "-1"),
        ("married", "2"),
        ("spouse age", "1955"),
        ("increase", "#N/A"),
        ("increase %", "0.03"),
        ("spouse date of birth", "unknown"),
    ],
)
def test_a_cell_that_cannot_be_a_benefit_stops_the_run_and_is_not_shown(read, heading, cell):
    with pytest.raises(OldestError, match=f"line 3: '{heading}' ") as refusal:
        read(f"sex,age,pension,{heading}\nM,70,100,\nM,71,100,{cell}\n")
    assert cell not in refusal.value.cause.replace("0.05", "").replace("0.2", "").replace("130", "")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([MAN | {"married": "yes"}], "nothing gives their pension"),
        ([MAN | {"end age": 80}], "the pension has ended"),
        ([MAN | {"status": "dependant", "spouse pension": 500}], "a dependant has"),
        ([MAN | {"spouse pension": 50}], "far from the member's"),
        ([MAN | {"spouse pension": each} for each in (500, 500, 99_999)], "over 10 times"),
        ([MAN | {"spouse age": 119, "spouse pension": 500}], "over 110"),
        ([DEFERRED | {"end age": 60}], "ends before it starts"),
        ([MAN | {"age": age, "end age": age + 2} for age in (70, 75, 80)], "only the record's end"),
        ([MAN | {"marital status": "M"}], "is not used"),
    ],
)
def test_what_is_not_valued_is_told(rows, words):
    assert words in serious(value(rows))[0]


def test_ids_and_spouses_ages_that_run_in_order_start_no_other_table(read):
    rows = "".join(f"M,{70 + place},100,{place},{67 + place},50,{90 + place},0.02\n" for place in range(8))
    found = read(f"sex,age,pension,id,spouse age,spouse pension,pension end age,increase\n{rows}")
    assert {"spouse_age", "spouse_pension", "end_age", "increase"} <= set(found) and not serious(found)


def test_none_is_nil_and_a_guarantee_may_be_in_months_or_have_two_columns(read):
    found = read("sex,age,pension,spouse pension,increase,married,guarantee months\nM,70,96,100,None,none,36\n")
    assert found.iloc[0, 3:].tolist() == [100, 0, 0, 3]
    text = "sex,age,pension,guarantee end date,guarantee years\nM,70,9,2022-12-31,{}\nM,71,9,,5\n"
    assert read(text.format(2.5), in_force_on="2019-12-31").guarantee_years.tolist() == [3, 5]
    with pytest.raises(OldestError, match=r"line 2: .* over a year from"):
        read(text.format(10), in_force_on="2019-12-31")


def test_tranches_in_member_records_are_neither_copies_nor_extracts(read):
    rows = "".join(f"1,M,1950-01-05,2010-01-01,,1000,{increase}\n" for increase in (0, 0.03))
    found = read(f"id,sex,date of birth,date of entry,date of death,pension,increase\n{rows}", in_force_on="2019-12-31")
    assert found.increase.tolist() == [0, 0.03] and found.life_id.nunique() == 1 and not serious(found)


def test_tranches_share_their_spouse():
    tranches = [MAN | {"id": 7, "spouse age": 50}, MAN | {"id": 7, "pension": 500}, MAN | {"id": 8}]
    found = value(tranches, spouse={}).value.values
    assert found[1] == pytest.approx(found[0] / 2) and found[2] < found[0]
    with pytest.raises(OldestError, match="'spouse age' differs"):
        value([tranches[0], tranches[1] | {"spouse age": 60}], spouse={})


def test_a_column_that_is_added_after_reading_is_read(read):
    members = read("sex,age,pension\nM,82,1000\n").assign(**{"guarantee years": 10})
    assert value(members).value.sel(member=2) == pytest.approx(value([BENEFITS["a guarantee"]]).liability.item())


RECORDS = "sex,date of birth,date of entry,date of exit,status,pension\nM,1970-01-01,2000-01-01,2024-03-01,dead,100\n"


@pytest.mark.parametrize(("other", "wait"), [("1969,deferred", 12), ("1969,pensioner", 0), ("1950,pensioner", 12)])
def test_one_who_has_died_since_is_like_those_of_that_age(read, other, wait):
    born, status = other.split(",")
    members = read(f"{RECORDS}M,{born}-01-01,2000-01-01,,{status},100\n", in_force_on="2022-12-31")
    found = value(members, retirement_age=65)
    alike = MAN | {"age": 53, "pension": 100, "status": "deferred", "retirement_age": 53 + wait}
    assert found.value[0] == pytest.approx(value([alike]).liability.item()) and "death or exit" in serious(found)[0]


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [("backdated_kind", {"in_force_on": "2022-12-31"}, 75_896), ("own_benefits", {}, 183_108)],
)
def test_the_samples(name, keys, expected, first_term_only):
    """The first figure is the release's for the same member marked as deferred."""
    idle = {"ignore": ["spouse_age", "marital_status", "guarantee_years", "gmp"]} if name == "own_benefits" else {}
    members = oldest.read_pensioners(shared(f"inputs/lists/{name}.csv"), **keys, **idle)
    table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}})
    assert value(members, table, retirement_age=65).value[0] == pytest.approx(expected, abs=1)
