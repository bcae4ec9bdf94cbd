"""`oldest life-table`."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.launcher.command import main
from tests import office
from tests.observed.test_rates import observed

PAIR = ["life-table", "deaths.csv", "--exposures", "exposure.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    office.write_files(tmp_path, "all")


def e_at(age, output):
    return [float(each) for each in re.findall(r"([\d.]+) \(", re.search(rf"(?m)^  e{age} .*", output)[0])]


def test_the_answer_comes_first_and_is_the_librarys(capsys):
    main([*PAIR, "--year", "2015", "--csv", "one.csv", "--export", "all"])
    output, life = capsys.readouterr().out, oldest.life_table(observed(), year=2015, both_sexes=True)
    assert output.startswith("The life table for 2015, as it happened") and output.index("110+") < output.index("Read ")
    assert_allclose(e_at(65, output), life["e"].sel(age=65), atol=0.005)
    assert_allclose(pd.read_csv("one.csv")["q_high"], life["q_high"].to_numpy().ravel())
    assert Path("one.csv").read_text() == Path("all.csv").read_text() and Path("all_total.txt").exists()


def test_counts_may_stand_for_the_exposures(capsys):
    main(["life-table", "deaths.csv", "--official", "population.csv", "--pool", "3", "--abridged", "--last-age", "100"])
    output = capsys.readouterr().out
    assert "for 2017-2019, as it" in output and "\n  95-99 " in output and "\n  100+ " in output
    assert_allclose(e_at(0, output), oldest.life_table(observed(pool=3), both_sexes=True)["e"].sel(age=0), atol=0.02)


def test_a_living_cohort_gets_a_forecast(capsys):
    for name in ("deaths", "exposure"):
        rows = office.rows(name, "all")
        rows[rows["age"].str.rstrip("+").astype(int) >= 70].to_csv(f"{name}.csv", index=False)
    main([*PAIR, "--born", "1945", "--long-term-rate", "0.015"])
    output = capsys.readouterr().out
    assert output.startswith("The life table of those born in 1945: as it happened to 2019, and then forecast")
    ages = office.AGES[70:]
    alive = (-office.hazard(1945 + ages + 0.5, ages + 0.5) * 0.983).cumsum(axis=1)  # the regions' mean ratio
    assert_allclose(e_at(70, output)[:2], np.exp(alive).sum(axis=1) + 0.5, atol=0.4)


def test_the_flag_that_a_refusal_of_the_exposures_offers_works(capsys):
    office.rows("exposure").query("year > 2016").to_csv("exposure.csv", index=False)
    with pytest.raises(SystemExit) as refusal:
        main(PAIR)
    (offered,) = re.findall(r"Give: (--exposures .*add_up.*)", str(refusal.value))
    main([*PAIR[:2], *shlex.split(offered)])
    assert_allclose(e_at(0, capsys.readouterr().out)[:2], oldest.life_table(observed())["e"].sel(age=0), atol=0.005)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (PAIR[:2], "needs either exposures or official counts"),
        ([*PAIR, "--official", "population.csv"], "needs either exposures or official counts"),
        ([*PAIR, "--year", "2030"], "the data have those of 2004-2019"),
        ([*PAIR, "--year", "last"], "--year: should be a year"),
        ([*PAIR, "--pool", "0"], "--pool: should be greater"),
        ([*PAIR, "--pandemic", "2020", "2022"], "--pandemic: is for a cohort's forecast"),
        ([*PAIR, "--born", "1950", "--pool", "3"], "pools 3 years"),
        ([*PAIR, "--export", "exposure"], "is the file of exposures, and was left as it is"),
        ([*PAIR[:3], "population.csv"], "population.csv"),
    ],
)
def test_a_slip_is_refused(arguments, error):
    with pytest.raises(SystemExit, match=error):
        main(arguments)
