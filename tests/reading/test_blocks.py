"""Several tables in one file, and the words and units that stand around them."""

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest import OldestError
from oldest.datasets import notices_in
from oldest.reading import remedies
from oldest.tables.interest import read_interest
from tests.offices import AGES, DEATHS, SEXES, YEARS, kinds, ledger, lines, remedies_of, saved, squares

OLD = range(60, 90)


def q(age, sex="male", times=1):
    return round(times * float(np.exp(0.1 * age - 11 - 0.4 * (sex == "female"))), 7)


def truth(sexes=SEXES, ages=OLD):
    return pytest.approx({(sex, age): q(age, sex) for sex in sexes for age in ages}, rel=1e-4)


def rates(path, **keys):
    return oldest.read_rates({"file": {"path": path, **keys}})


def cells(table):
    return table["q"].to_series().dropna().to_dict()


def refusal(read, *arguments, **keys):
    with pytest.raises(OldestError) as found:
        read(*arguments, **keys)
    return found.value


@pytest.fixture
def file(tmp_path):
    return lambda *rows: str(saved(tmp_path, lines(row for each in rows for row in each)))


def test_blocks_with_their_own_ages_and_heights(file):
    rows = [[age, q(age), *([age + 20, q(age + 20, "female")] if age < 70 else [])] for age in OLD]
    found = rates(file([["x", "qx", "y", "qy"]], rows))["q"]
    assert cells(found.sel(sex=["male"]).to_dataset()) == truth(["male"])
    assert cells(found.sel(sex=["female"]).to_dataset()) == truth(["female"], range(80, 90))


def test_a_table_that_carries_on_in_a_second_block(file):
    path = file([["Males"], ["Age", "q", "Age", "q"]], ([age, q(age), age + 15, q(age + 15)] for age in OLD[:15]))
    assert cells(rates(path)) == truth(["male"])


def test_a_table_above_the_first_known_headings_is_a_rival(file):
    first = [["Old basis"], ["y", "Retired men"], *([age, q(age, times=2)] for age in OLD), []]
    path = file(first, [["New basis"], ["Age", "Male"]], ([age, q(age)] for age in OLD))
    assert [entry["block"] for entry, _ in remedies_of(refusal(rates, path))] == [1, 2]
    table = rates(path, block=2)
    assert cells(table) == truth(["male"]) and ": block 1." in " ".join(ledger(table)["files"][0]["read_as"])
    assert "Choose from 1 to 2" in str(refusal(rates, path, block=3))


def test_ages_across_that_carry_on_below(file):
    parts = (
        [["Age", *ages], *([sex, *(q(age, sex) for age in ages)] for sex in SEXES)] for ages in (OLD[:15], OLD[15:])
    )
    assert cells(rates(file(*parts))) == truth()


def test_a_title_stands_over_the_blocks_to_its_right_and_the_sexes_share_one_column_of_ages(file):
    rows = ([cell for sex in SEXES for x in (age, age + 15) for cell in (x, q(x, sex))] for age in OLD[:15])
    assert cells(rates(file([["Females", "", "", "", "Males"], ["Age", "qx"] * 4], rows))) == truth()
    rows = ([900 - age, q(age), age, 950 - age, q(age, "female")] for age in OLD)
    assert cells(rates(file([["Males", "", "", "Females"], ["lx", "qx", "Age", "lx", "qx"]], rows))) == truth()


@pytest.mark.parametrize(
    ("labels", "cause"),
    [(["Male employees", "Male pensioners", ""], "more than one table"), (["", "Males", "Females"], "above it")],
)
def test_blocks_whose_labels_do_not_let_them_be_joined(file, labels, cause):
    young, old = ([["Age", "qx"], *([age, q(age)] for age in ages)] for ages in (OLD[:15], OLD[15:]))
    assert cause in str(refusal(rates, file([labels[:1]], young, [labels[1:2]], old, [labels[2:]])))


@pytest.mark.parametrize("letters", ["MV", "HM"])
def test_m_beside_another_letter(file, letters):
    path = file([["Age", *letters]], ([age, q(age), q(age, "female")] for age in OLD))
    ((entry, _),) = remedies_of(refusal(rates, path))
    assert cells(rates(**entry)) == truth()


def test_eurostats_life_table(tmp_path):
    rows = [
        f"A,{name},M,Y{x},XA\t{q(x, times=k)} p\t: \n"
        for x in OLD
        for name, k in (("DEATHRATE", 1.1), ("PROBDEATH", 1))
    ]
    path = saved(tmp_path, "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2022 \n" + "".join(rows))
    assert cells(oldest.read_rates({"file": path, "table_year": 2021})) == truth(["male"])


def test_years_of_birth_and_a_scales_last_column_are_told_of(file):
    path = file([["Men, by year of birth"], ["Age", 1950, 1951, 1952]], ([age, *[q(age)] * 3] for age in OLD))
    assert kinds(oldest.read_rates({"file": path, "table_year": 1951})) == ["years_of_birth"]
    for last, told in (("Ultimate", ["column_not_used"]), ("2022 and later", [])):
        scale = oldest.read_scale(
            file([["Men"], ["Age", 2020, 2021, last]], ([age, 0.02, 0.02, "(1%)"] for age in OLD))
        )
        assert kinds(scale) == told and scale["improvement"].min() == (0.02 if told else -0.01)


def test_experience_with_its_sexes_and_their_total_across(file):
    top = [["", "Males", "", "Females", "", "Total"], ["Age", *["Deaths", "Central ETR"] * 3]]
    rows = oldest.read_experience(file(top, ([age, 30, 900, 20, 1000, 50, 1900] for age in OLD)))
    assert rows.groupby("sex")["deaths"].sum().tolist() == [600, 900] and not kinds(rows)
    path = file([["Exposure in life-months"], ["Age", "Deaths", "Central exposure"], [70, 1, 900]])
    assert kinds(oldest.read_experience(path)) == ["other_statistic"]


def test_counts_that_rise_by_one_are_no_ages(file):
    headings = ["age", *(f"{what} {sex}" for sex in SEXES for what in ("deaths", "central exposure"))]
    assert len(oldest.read_experience(file([headings], ([age, age - 50, 900, age - 45, 800] for age in OLD)))) == 60


def test_a_column_that_starts_late_or_is_empty(file):
    late = rates(file([["Age", "Male"], [59, "NA"]], ([age, q(age)] for age in OLD)))
    assert cells(late) == truth(["male"]) and kinds(late, "note") == ["ages_left_out"]
    assert kinds(rates(file([["Age", "Male", "Female"]], ([age, q(age), ""] for age in OLD)))) == ["column_not_used"]


def test_a_heading_that_hints_at_a_pension_is_tried(file):
    path = file([["sex", "age", "Gross pension in payment"]], PEOPLE[1:])
    ((entry, _),) = remedies_of(refusal(oldest.read_pensioners, path))
    assert oldest.read_pensioners(entry)["pension"].sum() == 3000


def test_a_block_for_each_year(file):
    path = file(
        [["Males"]], *([[year], ["Age", "q"], *([x, q(x, times=2021 - year)] for x in OLD)] for year in (2019, 2020))
    )
    assert cells(oldest.read_rates({"file": path, "table_year": 2020})) == truth(["male"])


def test_a_heading_over_the_middle_of_its_columns(file):
    top = [["", "", "Males", "", "Females"], ["Age", "qx", "lx", "qx", "lx"]]
    assert cells(rates(file(top, ([age, q(age), 900 - age, q(age, "female"), 950 - age] for age in OLD)))) == truth()


def test_ages_across_and_rows_of_several_measures(file):
    rows = [
        [sex, name, *(q(age, sex) if name == "qx" else 200 - age for age in OLD)]
        for sex in SEXES
        for name in ("ex", "qx")
    ]
    assert cells(rates(file([["Sex", "Element", *OLD]], rows))) == truth()


@pytest.mark.parametrize("heading", ["Femle", "Male smoothed"])
def test_a_column_that_could_serve_too_is_told_of_until_it_is_ignored(file, heading):
    path = file([["Age", "Male", heading]], ([age, q(age), q(age, "female")] for age in OLD))
    assert kinds(rates(path)) == ["column_not_used"] and cells(rates(path)) == truth(["male"])
    assert not kinds(rates(path, ignore=[heading]))
    assert "no column 'Fem' to ignore" in str(refusal(rates, path, ignore=["Fem"]))


def test_no_remedy_is_implausible_or_of_the_wrong_sex(file):
    rows = ([age, q(age), q(age, "female"), 0.9 - age / 100] for age in OLD)
    path = file([["Age", "S3PMA", "S3PFA", "Share married"]], rows)
    ((entry, gives),) = remedies_of(refusal(rates, path))
    assert cells(rates(**entry)) == truth() and f"male q of {q(65):.4g} at 65" in gives
    titled = file([["Females"], ["Age", "q"]], ([age, q(age)] for age in OLD))
    assert kinds(rates(titled, sex="male")) == ["sex_in_doubt"]


@pytest.mark.parametrize(
    ("title", "heading", "times", "outcome"),
    [
        ("", "1000 qx", 1000, []),
        ("Per 100,000 born alive", "qx", 1, []),
        ("", "q (%)", 1000, "per_thousand"),
        ("", "q (per 1,000)", 1, "one"),
        ("", "q", 100, "per_cent"),
        ("Monthly rates of mortality", "q", 1, ["not_like_mortality"]),
        ("By age at the end of the year", "q", 1, ["age_basis"]),
    ],
)
def test_the_unit_and_the_words_of_a_table(file, title, heading, times, outcome):
    path = file([[title], ["Males"], ["Age", heading]], ([age, q(age, times=times)] for age in OLD))
    if isinstance(outcome, list):
        assert cells(rates(path)) == truth(["male"]) and kinds(rates(path)) == outcome
    else:
        assert [entry["unit"] for entry, _ in remedies_of(refusal(rates, path))] == [outcome]


def test_small_rates_per_cent_that_nothing_names_are_told_of(file):
    assert "unit_in_doubt" in kinds(rates(file([["Age", "Male"]], ([age, q(age, times=100)] for age in range(40, 63)))))
    curve = read_interest(file([["term", "rate"], [1, 0.2], [5, 0.25], [10, 0.28]]))
    assert [each.kind for each in notices_in(curve.origin)] == ["unit_in_doubt"]


@pytest.mark.parametrize(
    ("title", "keys", "first", "value"),
    [
        ("Forward rates", {"curve": "forward_to_term"}, 1, 1 / (1.02 * 1.03 * 1.04)),
        ("Forward rates", {"curve": "forward_from_term"}, 0, 1 / (1.02 * 1.03 * 1.04)),
        ("Instantaneous forward rates", {}, 1, np.exp(-0.02 - 0.025 - 0.035)),
        ("Spot rates convertible quarterly", {}, 1, 1.01**-12),
    ],
)
def test_a_curve_discounts_as_its_kind_does(file, title, keys, first, value):
    path = file([[title], ["term", "rate"]], zip(range(first, 4), (0.02, 0.03, 0.04), strict=False))
    assert read_interest({"path": path, **keys}).discount(3) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Par yields"], ["term", "rate"], [1, 0.03], [2, 0.04]], "par yields, which are those of bonds with coupons"),
        ([["term", "rate"], [1, 0.03], [2, ""], [3, 0.04]], "line 3: rate '' is missing"),
        ([["term", "rate"], ["about 1", 0.03], [2, 0.03], [3, 0.04]], "line 2: term 'about 1' is not a term"),
        ([["Term", 1, 2, 3], ["Spot rate", 0.03, "", 0.04]], "line 2: value '' is missing"),
        ([["term", "rate"], [12, 0.03], [24, 0.03], [60, 0.04]], "years or months"),
        ([["term", "rate"], [1, 0.03], [2, 0.04], ["Note: continuously compounded"]], "how its rates are compounded"),
        ([["Date", "1 Mo", "1 Yr"], ["2024-01-02", "4%", "5%"]], "not par yields"),
        ([["term", "rate (%)"], [1, "3%"], [2, 0.04]], "do not all agree"),
    ],
)
def test_a_curve_that_is_refused(file, rows, cause):
    assert cause in str(refusal(read_interest, file(rows)))


def test_deaths_in_blocks_with_different_ages_and_years(file):
    def block(sex, ages, years):
        return [[sex, *[""] * len(years)], ["Age", *years], *([x, *(DEATHS[sex, y, x] for y in years)] for x in ages)]

    beside = zip(block("female", AGES, YEARS), block("male", AGES[::-1], YEARS), strict=True)
    assert squares(oldest.read_deaths(file([["Deaths"]], ([*left, "", *right] for left, right in beside)))) == DEATHS
    parts = [[*block(sex, AGES, years), []] for sex in SEXES for years in (YEARS[:2], YEARS[2:])]
    assert squares(oldest.read_deaths(file([["Deaths"]], *parts))) == DEATHS


PEOPLE = [["sex", "age", "pension"], ["M", 70, 1000], ["F", 75, 2000]]


def test_a_lists_blocks_take_their_kinds_from_their_titles(file):
    rows = oldest.read_pensioners(file([["Pensioners"]], PEOPLE, [[], ["Deferred members"]], PEOPLE))
    assert rows["member_kind"].tolist() == ["pensioner"] * 2 + ["deferred"] * 2 and not kinds(rows)
    assert kinds(oldest.read_pensioners(file([["Pensioners and deferred members"]], PEOPLE))) == ["kinds_in_doubt"]
    assert "has 2 blocks" in str(refusal(oldest.read_pensioners, file([["2023"]], PEOPLE, [[], ["2024"]], PEOPLE)))
    assert len(oldest.read_pensioners(file(PEOPLE, [["Page 2"]], PEOPLE))) == 4


def test_other_members_on_a_sheet_or_in_a_block_are_told_of(file, tmp_path):
    others = [["Gender", "Current age", "Accrued"], ["M", 50, 100], ["F", 55, 200]]
    path = file(PEOPLE, [[]], others)
    assert kinds(oldest.read_pensioners(path)) == ["part_not_read"] and not kinds(oldest.read_pensioners(path, block=1))
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for name, rows in (("A", PEOPLE), ("B", others)):
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    assert kinds(oldest.read_pensioners(tmp_path / "b.xlsx")) == ["part_not_read"]
    assert not kinds(oldest.read_pensioners(tmp_path / "b.xlsx", sheet="A"))


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([["Amounts are monthly"]], "pension_not_yearly"),
        ([["Born", "Revalued"], ["1970-03-04", 500], ["1971-05-06", 600]], "part_not_read"),
    ],
)
def test_a_sheet_with_no_table_is_not_passed_over(tmp_path, rows, kind):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for name, own in (("A", PEOPLE), ("B", rows)):
            pd.DataFrame(own).to_excel(book, sheet_name=name, header=False, index=False)
    assert kinds(oldest.read_pensioners(tmp_path / "b.xlsx")) == [kind]


def test_a_row_of_units_and_a_footnote_speak_of_the_pensions(file):
    path = file(PEOPLE[:1], [["", "years", "£000"]], PEOPLE[1:], [["Amounts are per month"]])
    assert kinds(oldest.read_pensioners(path)) == ["pension_not_yearly"] * 2
    rows = oldest.read_pensioners(path, unit="thousands", pension_period="month")
    assert rows["pension"].tolist() == [12e6, 24e6] and not kinds(rows)


def test_names_are_harmless_and_max_is_one(file):
    rows = oldest.read_pensioners(
        file([["First name", "Postcode", *PEOPLE[0]], ["Max", "A1", *PEOPLE[1]], ["Sum", "B2", *PEOPLE[2]]])
    )
    assert len(rows) == 2 and not kinds(rows)
    assert "Columns that were not read: First name, Postcode." in ledger(rows)["files"][0]["read_as"]


@pytest.mark.parametrize("line", [2, 4])
def test_a_spoilt_first_or_last_record_is_a_fault(file, line):
    rows = [*PEOPLE[: line - 1], ["???", "abc", "def"], *PEOPLE[line - 1 :]]
    assert f"line {line}" in str(refusal(oldest.read_pensioners, file(rows)))


def test_a_total_with_no_label_and_an_end_to_come_are_told_of(file):
    assert kinds(oldest.read_pensioners(file(PEOPLE, PEOPLE[1:], [["M", 72, 6000]]))) == ["summary_row"]
    headings = ["sex", "dob", "date of entry", "end date", "date of death", "pension"]
    path = file(
        [headings, ["M", "1950-02-03", "2015-01-01", "2030-01-01", "", 5], ["F", "1951-04-05", "2015-01-01", "", "", 6]]
    )
    assert kinds(oldest.read_pensioners(path, in_force_on="2019-12-31")) == ["column_not_used"]


def test_a_search_that_runs_out_of_time_says_so(file, monkeypatch):
    path = file([["Age", "q"]], ([age, q(age)] for age in OLD))
    assert len(remedies_of(refusal(rates, path))) == 2
    monkeypatch.setattr(remedies, "_LONGEST", 0)
    assert "no time to try every remedy" in str(error := refusal(rates, path)) and not remedies_of(error)


@pytest.mark.parametrize(("heading", "first"), [("Population", 2000), ("Population 31 December", 2001)])
def test_a_heading_gives_the_day_of_a_count(file, heading, first):
    rows = [[year, age, sex, 5 * count] for (sex, year, age), count in DEATHS.items()]
    assert oldest.read_population(file([["year", "age", "sex", heading]], rows))["year"][0] == first


def test_a_footnote_only_raises_a_doubt_about_the_day_and_the_ages(file):
    rows = [[year, age, sex, count] for (sex, year, age), count in DEATHS.items()]
    counts = oldest.read_population(file([["year", "age", "sex", "population"]], rows, [["Note: at 31 December"]]))
    assert counts["year"][0] == 2000 and kinds(counts) == ["official_dates"]
    path = file([["year", "age", "sex", "deaths"]], rows, [["Note: age at the end of the year"]])
    assert kinds(oldest.read_deaths(path)) == ["age_basis"] and not kinds(
        oldest.read_deaths(path, age_basis="last_birthday")
    )


def test_a_remedy_that_only_parses_is_not_offered(file):
    falling = file([["Age", "q"]], ([age, 0.5 - age / 200] for age in OLD))
    assert "which sex" in str(error := refusal(rates, falling)) and not remedies_of(error)
    path = file([["Age", "Actual", "Actual amounts", "Central ETR"]], ([age, 20, 90_000, 1000] for age in OLD))
    assert [entry["columns"] for entry, _ in remedies_of(refusal(oldest.read_experience, path))] == [
        {"deaths": "Actual"}
    ]


@pytest.mark.parametrize("age", ["7é", "..5"])
def test_a_damaged_age_is_no_age(file, age):
    assert "is not an age" in str(refusal(rates, file([["Age", "Male"], [6, 0.001], [age, 0.001], [8, 0.001]])))


@pytest.mark.parametrize(("total", "differs"), [(157.5, False), (158.2, True), (0, True), ("", False)])
def test_a_total_is_checked_to_the_nearest_death(file, total, differs):
    rows = [["M", age, 5.25, 100] for age in OLD]
    path = file([["Sex", "Age", "Deaths", "Central exposure"]], rows, [["Total", "", total, 3000]])
    assert ("total_differs" in kinds(oldest.read_experience(path))) == differs
