"""A study that uses official counts, from the command line to the report."""

import re
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.changes.folders import compare_results
from oldest.launcher.command import main
from oldest.reading.study import read_study
from tests.nation import nation

FLAGS = ["--official", "data/counts.csv", "--horizon", "5"]
LAST = 2023


def test_init_writes_the_study_that_was_run(whole_run, tmp_path, monkeypatch):
    shutil.copytree(whole_run / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    main(["init", "--deaths", "data/deaths.csv", "--from-age", "65", *FLAGS])
    run = read_study([whole_run / "config.yaml"]).populations["nation"].plain() | {"backtest": None, "sampling": None}
    assert read_study(["config.yaml"]).populations["deaths"].plain() == run


def test_the_report_shows_the_living_and_the_trust(whole_run):
    page = (whole_run / "results/report.html").read_text(encoding="utf-8")
    for text in ("the living", "How far the official counts were trusted", "and to the official counts", "e65"):
        assert text in page
    assert pd.read_csv(whole_run / "results/nation/life_table.csv")["age"].min() == 65


def test_the_command_prints_what_the_workflow_exports(whole_run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(whole_run)
    main(["living", "data/deaths.csv", *FLAGS, "--csv", str(tmp_path / "living.csv")])
    printed = re.findall(r"(?m)^  (\d+)\+ +([\d,]+)", capsys.readouterr().out)
    ours, its = (pd.read_csv(path) for path in (tmp_path / "living.csv", "results/nation/living.csv"))
    pd.testing.assert_frame_equal(ours, its)
    women = its.query(f"sex == 'female' and year in ({LAST + 1}, {LAST + 6}) and age in (90, 95, 100, 105)")
    assert printed == [(str(row.age), f"{row.at_or_above:,.0f}") for row in women.itertuples()]
    truth = nation(7, pandemic=True)  # whose deaths and counts those files have
    assert_allclose(women["at_or_above"].iloc[0], truth.from_age(90).sel(sex="female", year=LAST + 1), rtol=0.005)


def test_it_will_not_write_over_the_counts(whole_run, tmp_path, monkeypatch):
    shutil.copytree(whole_run / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="is the file of official counts"):
        main(["living", "data/deaths.csv", *FLAGS, "--csv", "data/counts.csv"])


def test_compare_shows_how_the_counts_were_revised(whole_run, tmp_path):
    new = whole_run / "results/nation"
    old = shutil.copytree(new, tmp_path / "nation")
    assert "No count of the living has been revised" in compare_results(old, new)
    earlier = oldest.assemble_cohorts(oldest.open_result(new / "triangles.nc").sel(age=slice(88, None)), (1997, 2015))
    oldest.save_result(
        before := oldest.count_living(oldest.infer_exposure(earlier, "age_period_cohort"), 2), old / "living.nc"
    )
    was, now = (
        float(each["at_or_above"].sel(sex="male", year=2016, age=100))
        for each in (before, oldest.open_result(new / "living.nc"))
    )
    text = compare_results(old, new)
    assert "Living on 1 January 2016" in text
    assert re.search(r"Males 100\+ +(\S+) +(\S+) +(\S+)", text).groups() == (
        f"{was:,.0f}",
        f"{now:,.0f}",
        f"{now / was - 1:+.1%}",
    )
