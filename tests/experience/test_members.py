"""Member records, against counting day by day and against faults that are planted in them."""

import calendar
import json
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest import OldestError
from oldest.datasets import ledger_in

HEADINGS = "member,sex,date_of_birth,date_of_entry,date_of_exit,date_of_death,pension\n"
TWO = HEADINGS + "1,M,1930-01-01,2015-01-01,2016-07-02,2016-07-02,12000\n2,M,1930-01-01,2015-01-01,2017-01-01,,6000\n"
PERIOD = ("2015-01-01", "2019-12-31")


@pytest.fixture
def read(tmp_path):
    def read(content, reader=oldest.read_experience, **layout):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "m.csv").write_text(text)
        return reader(tmp_path / "m.csv", **({"period": PERIOD} if reader is oldest.read_experience else {}) | layout)

    return read


@pytest.fixture(scope="module")
def sound():
    return oldest.simulate_members(oldest.read_rates({"soa": {"female": 2791, "male": 2790}}), 12_000)


def kinds(rows):
    return {each.kind: each.level for each in oldest.warnings_of(rows)}


def aside(rows):
    (file,) = ledger_in(rows.attrs)["files"]
    assert file["used"] + sum(each["count"] for each in file["set_aside"]) == file["lines"]
    return {each["reason"]: each["count"] for each in file["set_aside"]}


@pytest.mark.parametrize("period", [PERIOD, (2015, 2019), None])
def test_two_members(read, period):
    rows = read(TWO, period=period)
    assert rows.to_numpy().tolist() == [
        ["male", 2015, 85, 0, 2, 2, 0, 18000],
        ["male", 2016, 86, 1, 1.5, 2, 12000, 12000],
    ]
    assert ("period_assumed" in kinds(rows)) == (period is None)
    grouped = read(
        "sex,year,age,deaths,central_exposure,death_amounts,exposure_amounts\nM,2015,85,0,2,0,1\n", period=None
    )
    assert rows.dtypes.equals(grouped.dtypes)


@pytest.mark.parametrize("period", [(date(2015, 3, 1), date(2020, 2, 29)), (date(2016, 2, 29), date(2019, 12, 31))])
def test_against_counting_day_by_day(read, period):
    random, lines, lived, died = np.random.default_rng(1), [], Counter(), Counter()
    edges = [*period, period[0] - timedelta(1), period[1] + timedelta(1), date(2016, 2, 29), date(2017, 3, 1)]
    edges += [date(2017, 2, 28), date(2017, 1, 1), date(2016, 12, 31)]
    births = [date(1932, 2, 29), date(1931, 3, 1), date(1931, 2, 28), date(1930, 1, 1), date(1930, 12, 31)]

    def day(special, start, span):
        return random.choice(special) if random.random() < 0.5 else start + timedelta(int(random.integers(span)))

    for member in range(250):
        born, pension = day(births, date(1925, 1, 1), 4000), int(random.integers(1, 9999))
        entry, end = sorted(day(edges, date(2013, 1, 1), 3300) for _ in range(2))
        left, dead = [("", ""), (end, ""), ("", end), (end, end)][member % 4]
        lines.append(f"{member},F,{born},{entry},{left},{dead},{pension}\n")
        today = max(entry, period[0])
        while today <= period[1]:
            cell = today.year, today.year - born.year - ((today.month, today.day) < (born.month, born.day))
            if today == dead:
                died.update({(*cell, "deaths"): 1, (*cell, "death_amounts"): pension})
            if (left or dead) and today >= end:
                break
            share = 1 / (365 + calendar.isleap(today.year))
            lived.update({(*cell, "central_exposure"): share, (*cell, "central_exposure_amounts"): share * pension})
            today += timedelta(1)
    rows = read(HEADINGS + "".join(lines), period=period)
    found = rows.drop(columns=["sex", "initial_exposure"]).set_index(["year", "age"]).stack()
    assert found[found > 0].to_dict() == pytest.approx(dict(lived + died), rel=1e-11)
    assert set(aside(rows)) >= {"Entered after the period", "Left or died before the period"}


@pytest.mark.parametrize(
    "text",
    [
        "Members\n\nDOB;Gender;Start date;End date;Status;Annual "
        "pension\n01.01.1930;male;01.01.2015;02.07.2016;Died;12000\n01.01.1930;male;01.01.2015;01.01.2017;Transfer;6000\n13.01.1930;male;01.01.2021;;Alive;1\nTotal;;;;;18001\n",
        "sex,born,entry,exit,died,pension\nM,10959,42005,42553,1,12000\nM,10959,42005,42736,0,6000\n",
        "sex,born,entry,exit,death,pension\nM,19300101,20150101,99991231,20160702,12000\nM,19300101,20150101,20170101,NULL,6000\n",
    ],
)
def test_other_layouts(read, text):
    assert read(text).equals(read(TWO))


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("Q77,M,1931-05-06,1930-05-06,,,1", "is before the date of birth"),
        ("Q77,M,1931-05-06,2016-05-06,2015-05-06,,1", "'date_of_exit' is before the date of entry"),
        ("Q77,M,1931-05-06,2016-05-06,,2015-05-06,1", "'date_of_death' is before the date of entry"),
        ("Q77,M,1831-05-06,2016-05-06,,,1", "beyond the limit"),
        ("Q77,M,1931-02-30,2016-05-06,,,1", "not a date of the calendar"),
        ("Q77,M,,2016-05-06,,,1", "is empty"),
        ("Q77,Zed,1931-05-06,2016-05-06,,,1", "is not female or male"),
        ("Q77,M,1931-05-06,2016-05-06,,,-1", "is negative"),
        ("Q77,,,,,,5", "is empty"),
    ],
)
def test_a_faulty_record_is_named_by_its_line_alone(read, record, cause):
    text = TWO.replace("\n2,", f"\n{record}\n2,")
    with pytest.raises(OldestError, match=f"line 3: .*{cause}") as caught:
        read(text)
    rows = read(text, faulty_records="leave_out")
    assert rows.equals(read(TWO)) and kinds(rows)["records_left_out"] == "serious"
    assert sum(count for reason, count in aside(rows).items() if reason.startswith("Faulty")) == 1
    shown = f"{caught.value.cause} {caught.value.remedy} {rows.attrs}"
    assert not any(secret in shown for secret in ("Q77", "Zed", "-05-06", "-02-30"))


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        (TWO + "Q77,M,1931-05-06,2016-05-06,,,1,Zed\n", {}, "has no heading"),
        (TWO.replace("\n1,", "\nQ77,"), {"rows": {"member": "Q78"}}, "has no row with"),
        (TWO, {"factors": ["member"]}, "cannot be a risk factor"),
        (TWO.replace("member", "Surname"), {"factors": ["surname"]}, "cannot be a risk factor"),
        (TWO.replace("date_of_entry", "since"), {}, "no column for the date of entry"),
        (TWO + "1,M,1930-01-01,2015-01-01,,,5\n", {}, "line 4: .* shows as dead"),
        (TWO, {"period": (2020, 2021)}, "no member in the period"),
        (TWO, {"period": (2020, 2019)}, "in that order"),
        ("sex,born,entry,exit,status\nM,1930-01-01,2015-01-01,2016-01-01,D\n", {}, "dead or alive"),
        ("sex,born,entry,death,dod\nM,1930-01-01,2015-01-01,1,\n", {}, "no date says when"),
        ("age,deaths,central_exposure\n70,1,9\n", {}, "Remove `period`"),
    ],
)
def test_refusals(read, text, layout, cause):
    with pytest.raises(OldestError, match=cause) as caught:
        read(text, **layout)
    assert "Q77" not in str(caught.value) and "Zed" not in str(caught.value)


def test_dates_under_an_unknown_heading_are_pointed_out(read):
    text = TWO.replace("date_of_exit", "until")
    assert kinds(read(text))["column_not_used"] == "serious"
    assert read(text, columns={"date of exit": "until"}).equals(read(TWO))


def test_a_death_after_leaving_does_not_count(read):
    rows = read(TWO.replace("2017-01-01,,", "2017-01-01,2018-01-01,"))
    assert rows.equals(read(TWO)) and kinds(rows) == {"dates_out_of_order": "serious"}


def test_one_life_with_two_pensions_counts_once_by_lives(read):
    rows = read(TWO + "1,M,1930-01-01,2016-01-01,,2016-07-02,1000\n" + TWO.splitlines()[2])
    assert rows.iloc[1].tolist() == ["male", 2016, 86, 1, 1.5, 2, 13000, 12500]
    assert aside(rows)["A copy of an earlier record"] == 1


def test_sound_records_pass_every_check(read, sound):
    assert "serious" not in kinds(read(sound)).values()


def heaped(members):
    return members.assign(
        date_of_birth=members.date_of_birth.mask(members.index % 40 == 0, members.date_of_birth.str[:4] + "-01-01")
    )


def lost(members, first, last):
    gone = members.date_of_death.between(first, last) & (members.index % 5 > 0)
    return members.assign(
        date_of_death=members.date_of_death.mask(gone, ""), date_of_exit=members.date_of_exit.mask(gone, "")
    )


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("heaped_births", heaped),
        ("late_deaths", lambda members: lost(members, "2019-09", "2020")),
        ("early_deaths", lambda members: lost(members, "2015", "2016")),
        ("repeated_lives", lambda members: pd.concat([members, members[:300]]).drop(columns="member")),
        (
            "too_old",
            lambda members: members.assign(date_of_birth=members.date_of_birth.mask(members.index < 3, "1899-03-04")),
        ),
        ("no_pension", lambda members: members.assign(pension=members.pension.where(members.date_of_death == ""))),
    ],
)
def test_a_planted_fault_is_found(read, sound, kind, spoil):
    assert [name for name, level in kinds(read(spoil(sound))).items() if level == "serious"] == [kind]


def test_a_period_that_outruns_the_records(read, sound):
    assert {"late_deaths", "early_deaths"} <= set(kinds(read(sound, period=(2005, 2021))))


def test_a_lone_death_on_a_birthday_reaches_the_graduation(read, sound):
    rows = read(sound.to_csv(index=False) + "0,male,1906-06-01,2018-06-01,,2018-06-01,10\n")
    assert rows.query("age == 112")[["deaths", "central_exposure"]].to_numpy().tolist() == [[1, 0]]
    assert oldest.graduate_experience(rows, models=["perks"]).deaths.sum() == rows.deaths.sum()
    assert sum(json.loads(rows.attrs["months"])["deaths"]) == rows.deaths.sum()


def test_pensioners_in_force(read):
    def in_force(day):
        return read(TWO, oldest.read_pensioners, in_force_on=day).reset_index().to_numpy().tolist()

    assert in_force("2016-07-01") == [[2, "male", 86.5, 12000], [3, "male", 86.5, 6000]]
    assert in_force("2016-12-31") == [[3, "male", 87, 6000]]
    assert in_force("2014-12-31") == in_force("2017-01-02") == []


START = "id,sex,date_of_birth,date_of_entry,"
ONE, OTHER = "1,M,1940-03-05,2005-04-01,", "2,M,1941-06-07,2006-07-01,"


def extract(headings, *rows):
    return "\n".join([START + headings, *rows])


@pytest.mark.parametrize(
    ("text", "deaths", "doubt"),
    [
        (extract("date_of_exit,status,exit_reason", ONE + "2017-01-01,Ceased,Death", OTHER + ",Pensioner,"), 1, None),
        (
            extract("date_of_exit,status", ONE + "2018-01-01,Deceased", OTHER + "2017-01-01,Ceased"),
            1,
            "deaths_in_doubt",
        ),
        (extract("date_of_exit,dead", ONE + "2018-01-01,Y", OTHER + "2017-01-01,"), 1, None),
        (extract("date_of_death", ONE + "#N/A", OTHER), 0, "deaths_in_doubt"),
        (extract("date_of_death", ONE + "2117-01-01", OTHER + "2017-01-01"), 1, "deaths_in_doubt"),
        (extract("date_of_death", ONE + "2099-12-31", OTHER + "2099-12-31"), 0, None),
        (extract("date_of_death", ONE + "1900-01-01", OTHER + "2017-01-01"), 1, None),
        (extract("date_of_death", ONE + "0001-01-01", OTHER + "2017-01-01"), 1, None),
        (extract("date_of_death,pension,year", ONE + ",1000,2018", ONE + ",1020,2019"), 0, "pensions_added"),
        (extract("date_of_death,pension,paid", ONE + ",1000,Monthly"), 0, "pension_not_yearly"),
        (extract("date_of_death,pension,frequency,spouse_dob", ONE + ',"£1,000.00",Annual,1943-02-03'), 0, None),
        (extract("date_of_death,Monthly Pension", ONE + ",1000"), 0, "column_not_used"),
    ],
)
def test_an_administrators_extract_is_read_rightly_or_with_a_warning(read, text, deaths, doubt):
    rows = read(text)
    assert (rows["deaths"].sum(), list(kinds(rows))) == (deaths, [doubt] if doubt else [])


def test_a_leaver_with_no_date_stops_the_run_and_the_remedy_works(read):
    text = extract("date_of_death,status", ONE + ",Transferred out")
    with pytest.raises(OldestError, match="line 2: 'status' says that the member left, and no date says when"):
        read(text)
    assert read(text, labels={"status": {"Transferred out": "alive"}})["central_exposure"].sum() == pytest.approx(5)


def test_a_filler_among_the_pensions_is_named_by_its_line(read, sound):
    (warning,) = oldest.warnings_of(read(sound.assign(pension=sound["pension"].mask(sound.index == 40, 9_999_999.99))))
    assert warning.kind == "vast_pension" and "line 42" in warning and "999" not in warning


def test_pensioners_are_valued_only_while_in_force_and_never_twice_in_silence(read):
    rows = read("age,sex,pension,status\n65,M,$1000,Pensioner\n70,M,$2000,Deceased\n", oldest.read_pensioners)
    assert rows["pension"].tolist() == [1000] and aside(rows)["Not in force at the valuation"] == 1
    stacked = extract("date_of_death,pension,year", ONE + ",1000,2018", ONE + ",1020,2019")
    assert kinds(read(stacked, oldest.read_pensioners, ignore=["year"])) == {"pensions_added": "serious"}
    assert read(stacked, oldest.read_pensioners, rows={"year": "2019"})["pension"].tolist() == [1020]
