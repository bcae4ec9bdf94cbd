"""The same members as people keep them, and the kinds of member in a list of pensions."""

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest import OldestError
from tests.support import shared

CPM = {"soa": {"female": 2791, "male": 2790}}
PERIOD = {"period": (2015, 2019)}


def kinds(rows):
    return {each.kind: each.level for each in oldest.warnings_of(rows)}


@pytest.fixture
def read(tmp_path):
    def read(content, reader=oldest.read_experience, **layout):
        (tmp_path / "m.csv").write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return reader(tmp_path / "m.csv", **layout)

    return read


@pytest.fixture(scope="module")
def lives():
    random = np.random.default_rng(0)
    born, entry = random.uniform(1925, 1950, 300), random.uniform(2015, 2017, 300)
    rows = pd.DataFrame({"sex": "M", "born": born, "entry": entry, "span": random.uniform(0, 3, 300)}).round(4)
    return rows.assign(
        age=rows.entry - rows.born, end=rows.entry + rows.span - rows.born, died=random.integers(2, size=300)
    )


def dated(years):
    start = pd.to_datetime((years // 1).astype(int).astype(str))
    days = (years % 1 * (365 + start.dt.is_leap_year)).round()
    return (start + pd.to_timedelta(days, "D")).dt.strftime("%Y/%m/%d")


LAYOUTS = {
    "ages": (lambda x: {"entry_age": x.age, "exit_age": x.end, "died": x.died}, {}),
    "bare headings": (lambda x: {"enter": x.age, "exit": x.end, "event": x.died == 1}, {}),
    "a duration": (lambda x: {"age": x.age, "time": x.span, "status": x.died * 1.0}, {}),
    "days": (lambda x: {"Age at entry": x.age, "futime": x.span * 365.25, "death": x.died}, {"duration_unit": "days"}),
    "a unit in the heading": (lambda x: {"entry age": x.age, "duration (months)": x.span * 12, "dead": x.died}, {}),
    "start and stop": (lambda x: {"age": x.age - 2, "start": 2.0, "stop": x.span + 2, "event": x.died}, {}),
    "months": (
        lambda x: {"entry": x.age * 12, "exit": x.end * 12, "time": x.span * 12, "cens": x.died},
        {"age_unit": "months", "columns": {"status": "cens"}},
    ),
    "decimal years": (
        lambda x: {"dob": x.born, "entry": x.entry, "exit": (x.entry + x.span).round(4), "died": x.died},
        PERIOD,
    ),
    "ages and a birth": (lambda x: {"birthdate": x.born, "enter": x.age, "exit": x.end, "event": x.died}, PERIOD),
    "an age and an entry": (
        lambda x: {"entry": dated(x.entry), "entry_age": x.age, "duration": x.span, "died": x.died},
        PERIOD,
    ),
    "in and out": (
        lambda x: (
            {"DateOfBirth": dated(x.born), "DateIn": dated(x.entry), "DateOut": dated(x.entry + x.span)}
            | {"Status": np.where(x.died, "deceased", "other"), "age": x.end // 1, "duration": 1, "time": 2}
        ),
        PERIOD,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_years_lived_at_each_age(read, lives, name):
    columns, layout = LAYOUTS[name]
    rows = read(pd.DataFrame({"sex": lives.sex} | columns(lives)), **layout)
    found, by_dates = rows.groupby("age").sum(numeric_only=True), "period" in layout
    lived = [(lives.end.clip(age, age + 1) - lives.age.clip(age, age + 1)).sum() for age in found.index]
    assert found.central_exposure.tolist() == pytest.approx(lived, abs=0.03 if by_dates else 1e-9)
    assert found.deaths.sub(lives.died.groupby(lives.end // 1).sum(), fill_value=0).abs().sum() <= 2 * by_dates
    assert rows.deaths.sum() == lives.died.sum() and ("year" in rows) == by_dates
    assert set(kinds(rows)) <= {"early_deaths", "late_deaths"} if by_dates else not kinds(rows)


@pytest.mark.parametrize(
    ("name", "layout", "within", "warnings"),
    [
        ("by_age", {}, 2e-5, {}),
        ("decimal_years", {}, 2e-5, {"period_assumed": "serious"}),
        ("with_age", PERIOD, 0.001, {}),
        ("year_month", PERIOD, 0.005, {"mid_month": "note"}),
        ("part_year", PERIOD, 0.001, {"part_year_pensions": "serious"}),
    ],
)
def test_the_samples(name, layout, within, warnings):
    rows = oldest.read_experience(shared(f"inputs/schemes/members_{name}.csv"), **layout)
    assert rows.deaths.sum() == 212 and rows.central_exposure.sum() == pytest.approx(2478.8, rel=within)
    assert kinds(rows) == warnings


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%b %Y", "%Y%m", "%Y.%m"])
def test_months_are_taken_at_their_middle_but_for_the_files_first_and_last(read, form):
    exact = [("1940-03-16", "2015-01-01", "2019-12-31", 0), ("1941-02-15", "2016-10-16", "2018-06-16", 1)]

    def text(form):
        rows = [["M", *(pd.Timestamp(day).strftime(form) for day in days), str(died), "10"] for *days, died in exact]
        return "\n".join(["sex,born,entry,exit,died,pension", *map(",".join, rows)])

    assert read(text(form), **PERIOD).equals(read(text("%Y-%m-%d"), **PERIOD))
    assert len(read(text(form), oldest.read_pensioners, in_force_on="2019-12-31")) == 1


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        ("sex,entry,exit,died\nM,800,830,1\nM,900,950,0\n", {}, "age_unit: months}`. That gives 1 death"),
        ("sex,age,time,died\nM,70.5,30,1\nM,71.5,3,0\n", {}, "duration_unit: months}`. That gives"),
        ("sex,age,time,died\nM,70.5,45.5,1\nM,71.5,3.2,0\n", {}, "to age 110 if it is in years"),
        (
            "sex,entry_age,exit_age,status\nM,70.5,72.5,2\nM,70.5,72.5,1\n",
            {"faulty_records": "leave_out"},
            "dead or alive",
        ),
        ("sex,entry_age,exit_age,alive\nM,70.5,72.5,1\n", {"columns": {"status": "alive"}}, "dead or alive"),
        ("sex,entry_age,exit_age,died\nM,#REF!,72.5,1\nM,70.5,72.5,1\n", {}, "line 2: 'entry_age' is not a number"),
        ("sex,entry_age,exit,died\nM,40.5,2018-01-02,1\n", {}, "no column for the date of birth"),
        ("sex,start,stop,event\nM,0,2.5,1\nM,0,3.5,0\n", {}, "durations from 0, and no ages"),
        ("sex,entry_age,exit_age\nM,70.5,72.5\n", {}, "a status in which 1 is a death"),
        ("sex,entry_age,exit_age,status\nM,70.5,72.5,2\n", {}, "dead or alive"),
        (
            "sex,entry_age,exit_age,died\nM,70.5,72.5,1\nM,70.5,69.5,0\n",
            {},
            "line 3: 'exit_age' is before the age at entry",
        ),
        ("sex,entry_age,exit_age,died\nM,70.5,72.5,1\n", PERIOD, "holds ages and no dates"),
    ],
)
def test_what_cannot_be_guessed_is_asked(read, text, layout, cause):
    with pytest.raises(OldestError, match=cause):
        read(text, **layout)


def test_an_age_that_moves_on_with_each_episode_is_not_added_to(read):
    text = "id,sex,age,tstart,tstop,event\n1,M,70.5,0,1.25,0\n1,M,{},1.25,2.5,1\n"
    assert read(text.format(71.75)).equals(read(text.format(70.5)))


@pytest.mark.parametrize(
    ("text", "in_force"),
    [
        ("sex,age,pension,date of death\nM,70,1,\nM,70,2,2018-03-04\nM,70,3,2021-03-04\n", [1]),
        (
            "sex,dob,pension,date of death\nM,1950-01-02,1,\nM,1950-01-02,2,2018-03-04\nM,1950-01-02,3,2021-03-04\n",
            [1, 3],
        ),
        ("sex,age,pension,died\nM,70,1,N\nM,70,2,Y\n", [1]),
        ("sex,dob,pension,duration,died\nM,1950-01-02,1,4,N\nM,1950-01-02,2,3,Y\n", [1]),
        ("sex,age,pension,Deceased Date\nM,70,1,\nM,70,2,2018-03-04\n", [1]),
        ("sex,age,pension,Category\nM,70,1,Pensioner\nM,70,2,Deceased\n", [1]),
    ],
)
def test_the_dead_in_a_list_of_pensions_are_not_valued(read, text, in_force):
    assert read(text, oldest.read_pensioners, in_force_on="2019-12-31").pension.tolist() == in_force


def test_a_monthly_pension_that_is_named_is_still_pointed_out(read):
    rows = read("sex,age,Monthly pension\nM,70,1\n", oldest.read_pensioners, columns={"pension": "Monthly pension"})
    assert kinds(rows) == {"pension_not_yearly": "serious"}


def test_whole_ages_are_exact_with_a_warning_until_the_study_says(read):
    text = "sex,entry_age,exit_age,died\nM,70,72,0\n"
    assert kinds(read(text)) == {"age_basis": "serious"} and read(text).central_exposure.tolist() == [1, 1]
    assert read(text, whole_ages="last_birthday").central_exposure.tolist() == [0.5, 1, 0.5]


def test_a_list_of_deaths_in_decimal_years_is_not_read_as_days(read):
    deaths = read("sex,dob,dod\n" + "F,1904.21,2001.17\n" * 2, oldest.read_deaths)["deaths"][0].to_series()
    assert deaths[deaths > 0].to_dict() == {(2001, 96, "upper"): 2}


@pytest.fixture(scope="module")
def fund():
    return oldest.simulate_members(oldest.read_rates(CPM), 5000)


@pytest.mark.parametrize(
    ("share", "said"),
    [
        (lambda month: 2 * ((month - 4) % 12 + 0.5) / 12, "rise with the month of death, counted from April."),
        (lambda month: 0.5, "the pensions of the dead are 5"),
        (lambda month: 0.85, None),
    ],
)
def test_the_pensions_of_the_dead_are_checked(read, fund, share, said):
    month = pd.to_datetime(fund.date_of_death).dt.month
    rows = read(fund.assign(pension=fund.pension.where(month.isna(), fund.pension * share(month))), **PERIOD)
    found = [each for each in oldest.warnings_of(rows) if each.kind == "part_year_pensions"]
    assert said in found[0] if said else not found
    assert ("part_year_pensions" in kinds(read(rows.drop(columns="initial_exposure")))) == (
        said is not None and "month" not in said
    )


def test_warnings_count_the_deaths_that_are_at_stake(read):
    start = "sex,born,entry,exit,date_of_death\nM,1930-01-02,2015-01-01,2019-12-31,2021-03-04\n"
    assert not kinds(read(start, **PERIOD))
    rows = read(start + "M,1930-01-03,2015-01-01,,2017-13-45\nM,,2015-01-01,,\n", faulty_records="leave_out", **PERIOD)
    assert "Of those, 1 had a death recorded" in oldest.warnings_of(rows)[0]


@pytest.mark.parametrize(
    ("heading", "labels", "layout"),
    [
        ("status", ["Pensioner", "Deferred", "Dependant"], {}),
        ("Mbr cat", ["In payment", "Preserved", "Widow(er)"], {}),
        (
            "Member type",
            ["P", "D", "S"],
            {"labels": {"Member type": {"P": "pensioner", "D": "deferred", "S": "spouse"}}},
        ),
        ("Art", ["retired", "vested", "spouse"], {"columns": {"status": "Art"}}),
    ],
)
def test_kinds_of_member(read, heading, labels, layout):
    rows = pd.DataFrame({"sex": "F", "dob": "1960-01-01", "pension": 1, heading: labels, "NRA": ["-", 62, ""]})
    found = read(rows, oldest.read_pensioners, in_force_on="2019-12-31", **layout)
    assert found.member_kind.tolist() == ["pensioner", "deferred", "dependant"] and not kinds(found)
    assert found.age.tolist() == [60] * 3 and found.retirement_age.fillna(0).tolist() == [0, 62, 0]


@pytest.mark.parametrize("status", ["Qzx", "active", "", "child", "1"])
@pytest.mark.parametrize("start", ["age\n", "born,entry,died\n"])
def test_a_status_that_is_not_understood_stops_the_run(read, start, status):
    cells = "70" if "age" in start else "1950-02-03,2015-01-01,"
    if status == "1" and "died" in start:
        status = "7"
    text = f"sex,pension,status,{start}M,5,pensioner,{cells}\nM,5,{status},{cells}\n"
    with pytest.raises(OldestError, match="line 3: 'status' does not say whether the member is a pensioner") as caught:
        read(text, oldest.read_pensioners, faulty_records="leave_out")
    assert "Qzx" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("sex,age,pension,Type\nM,55,5,P\nM,55,5,D\n", "kinds_in_doubt"),
        ("sex,age,pension,date left\nM,55,5,2015-01-02\n", "kinds_in_doubt"),
        ("sex,age,pension,status,NRD\nM,55,5,deferred,2030-01-02\n", "column_not_used"),
        ("sex,age,pension,status\nM,55,0,deferred\n", "no_pension"),
        ("id,sex,age,pension\n7,M,65,5\n7,M,65,5\n", "repeated_lives"),
        ("sex,age last birthday,pension\nM,65,5\n", "age_basis"),
        (
            "sex,dob,joined,left,status,pension\nM,1950-02-03,1980-01-01,2015-01-01,retired,5\nM,1950-02-04,2016-01-01,,retired,5\n",
            "pensioners_left_out",
        ),
        ("sex,age,pension,status\nM,55,5,Leaver\nM,70,5,retired\n", "not_in_force"),
        ("sex,age,pension,status\nM,55,5,alive\nM,60,5,deferred\n", "kinds_in_doubt"),
        ("sex,age,pension\nM,45,5\n", "kinds_in_doubt"),
        ("sex,age,time,pension\nM,65,2.5,5\n", "age_basis"),
        ("sex,age,pension,Deferred?\nM,55,5,Y\n", "kinds_in_doubt"),
        ("sex,age,pension,retirement age\nM,55,5,65\n", "kinds_in_doubt"),
        ("sex,born,entry,died,status,pension\nM,1950-02-03,2015-01-01,,Active,5\n", "kinds_in_doubt"),
        (
            "sex,born,entry,exit,died,status,pension\nM,1950-02-03,2015-01-01,,,retired,5\n"
            "M,1970-02-03,2001-01-01,2009-01-01,,deferred,5\n",
            "pensioners_left_out",
        ),
    ],
)
def test_members_who_may_be_wrongly_valued_are_pointed_out(read, text, kind):
    unread = {"column_not_used": "serious"} if "Type" in text or "Deferred?" in text else {}
    assert kinds(read(text, oldest.read_pensioners)) == {kind: "serious"} | unread


def spells(lives, **columns):
    """Followed to the end of 2019, but for those who died."""
    born, entry = (pd.to_datetime(dated(lives[name])) for name in ("born", "entry"))
    left = pd.to_datetime(dated((2019.9 - 0.9 * lives.span).where(lives.died == 1, 2019.9972)))
    years = {"entry": (entry - born).dt.days, "exit": (left - born).dt.days, "span": (left - entry).dt.days}
    known = pd.DataFrame(years) / 365.25
    known = known.assign(born=born, entered=entry, left=left)
    rows = pd.DataFrame({"sex": "M", "pension": 10, "event": lives.died})
    return rows.assign(**{name: column(known) for name, column in columns.items()})


@pytest.mark.parametrize(
    "columns",
    [
        {"dob": lambda x: x.born, "entry": lambda x: x.entered, "duration": lambda x: x.span.round(2)},
        {"dob": lambda x: x.born, "entry": lambda x: x.entered, "duration_months": lambda x: x.span * 12 // 1},
        {"dob": lambda x: x.born, "entry_age": lambda x: x.entry, "exit_age": lambda x: x.exit},
        {"dob": lambda x: x.born, "entry_age": lambda x: x.entry.round(1), "exit_age": lambda x: x.exit.round(1)},
        {"entry": lambda x: x.entered, "entry_age": lambda x: x.entry.round(3), "exit_age": lambda x: x.exit.round(3)},
        {"dob": lambda x: x.born},
    ],
)
def test_those_in_force_are_the_living_however_their_exits_are_rounded(read, lives, columns):
    rows = read(spells(lives, **columns), oldest.read_pensioners, in_force_on="2019-12-31")
    alive = lives[lives.died == 0]
    assert rows.index.tolist() == (alive.index + 2).tolist() and "serious" not in kinds(rows).values()
    assert rows.age.tolist() == pytest.approx((2020 - alive.born).tolist(), abs=0.01)


def test_rounding_does_not_keep_one_who_left_or_whose_next_record_has_begun(read):
    text = "id,sex,dob,entry_age,exit_age,status,pension\n1,M,1950-01-01,65.5,69.9,left,1\n"
    text += "2,M,1950-01-02,65.5,69.9,alive,2\n2,M,1950-01-02,69.9,70.0,alive,3\n"
    assert read(text, oldest.read_pensioners, in_force_on="2019-12-31").pension.tolist() == [3]


@pytest.mark.parametrize("flag", ["event", "died"])
def test_ages_at_entry_are_not_valued_as_present_ones(read, flag):
    with pytest.raises(OldestError, match="nothing says who is in force"):
        read(f"sex,age,time,{flag},pension\nM,70.5,2.5,1,10\nM,71.5,4.5,0,10\n", oldest.read_pensioners)


@pytest.mark.parametrize(
    ("still_there", "status", "said"),
    [("2019-12-31", "alive", True), ("2019-12-31", "transferred", False), ("", "alive", False)],
)
def test_an_exit_that_may_be_only_a_last_sighting(read, still_there, status, said):
    text = f"sex,dob,DateIn,DateOut,status,pension\nM,1940-01-02,2015-01-01,{still_there},alive,5\n"
    rows = read(
        f"{text}M,1940-01-03,2015-01-01,2019-12-27,{status},1700\n", oldest.read_pensioners, in_force_on="2019-12-31"
    )
    assert rows.pension.tolist() == [5]
    assert any("Their 1,700 a year is not valued" in each for each in oldest.warnings_of(rows)) == said


def test_a_valuation_long_after_the_last_death(read, fund):
    assert not kinds(read(fund, oldest.read_pensioners, in_force_on="2019-12-31"))
    late = oldest.warnings_of(read(fund, oldest.read_pensioners, in_force_on="2021-12-31"))
    assert "no death in the 24 months before the valuation" in late[0] and late[0].level == "serious"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("DTH_DT", ("", "2018-03-04")),
        ("Last review", ("2018-03-04", "2018-03-05")),
        ("Post97 pension", ("£350.20", "1200")),
        ("Pension increase", ("2.5", "3")),
        ("Pension year", ("2004", "2011")),
        ("Payable from", ("", "60")),
        ("Service", ("40", "12")),
    ],
)
def test_a_column_that_may_matter_is_pointed_out(read, heading, cells):
    text = f"sex,age,pension,status,{heading}\nM,70,50,pensioner,{cells[0]}\nM,55,60,deferred,{cells[1]}\n"
    found = oldest.warnings_of(read(text, oldest.read_pensioners))
    assert [(each.kind, heading in each) for each in found] == [("column_not_used", True)]
    assert not kinds(read(text, oldest.read_pensioners, ignore=[heading]))


def test_an_exit_on_the_day_of_entry(read, lives):
    columns = {"dob": lambda x: x.born, "entry": lambda x: x.entered, "duration_months": lambda x: 0}
    assert read(spells(lives, **columns), **PERIOD).deaths.sum() == lives.died.sum()


def test_a_studys_entry_serves_in_python_and_its_codes_match_as_numbers(tmp_path):
    (tmp_path / "m.csv").write_text("sex,entry,exit,status\nM,846,870,1.0\nM,846,858,2.0\n")
    entry = {"path": tmp_path / "m.csv", "age_unit": "months", "labels": {"status": {1: "dead", 2: "alive"}}}
    assert oldest.read_experience(entry)[["deaths", "central_exposure"]].sum().tolist() == [1, 3]


def test_a_status_that_is_left_out_may_be_a_death(read):
    rows = read("sex,entry_age,exit_age,status\nM,70.5,72.5,alive\nM,70.5,71.5,D\n", faulty_records="leave_out")
    assert "Another 1 may be deaths" in oldest.warnings_of(rows)[0]


@pytest.mark.parametrize("key", [{"sex": "male"}, {"date_order": "day-month-year"}, {"member": "a.csv"}])
def test_a_key_of_a_list_that_does_nothing_gets_a_note(read, key):
    (said,) = oldest.warnings_of(read("sex,age,pension\nM,70,1\n", oldest.read_pensioners, **key))
    assert said.startswith(f"`{next(iter(key))}` has no effect")
