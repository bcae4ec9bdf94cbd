"""A folder that has served two studies: an earlier study's results never pass for the new one's."""

import re
import shutil
from types import SimpleNamespace

import pytest

from oldest.changes.folders import compare_results
from oldest.files import sha256
from oldest.launcher.launch import STATE
from oldest.launcher.lock import RunLock
from oldest.launcher.run_record import MARK
from tests.support import oldest_command, run_oldest, run_workflow, start

FUND = """
schemes:
  fund:
    experience: {path: "example:members", period: [%d-01-01, 2019-12-31]}
    models: [gompertz]
    endings: [howard_steps]
"""
RETIRED = "  retired: {title: Closed long ago, table: {soa: 2385}}\n"


def digests(folder):
    return {path.relative_to(folder): sha256(path) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The second study drops a scheme and shortens the other's period. Its first run is killed."""
    folder, copies = tmp_path_factory.mktemp("studies"), tmp_path_factory.mktemp("copies")
    (folder / "config.yaml").write_text(FUND % 2015 + RETIRED)
    first = run_oldest(folder, "run")
    old = shutil.copytree(folder / "results", copies / "old")

    (folder / "config.yaml").write_text(FUND % 2018)
    table, before = folder / "results/schemes/fund/graduation.csv", (old / "schemes/fund/graduation.csv").read_bytes()

    def is_renewed():
        try:
            return table.read_bytes() != before
        except FileNotFoundError:
            return False

    start(oldest_command("run"), folder).signal_when(is_renewed)
    killed = shutil.copytree(folder / "results", copies / "killed")
    return SimpleNamespace(folder=folder, old=old, killed=killed, first=first, second=run_oldest(folder, "run"))


@pytest.fixture
def folder(runs, tmp_path):
    return shutil.copytree(runs.folder, tmp_path / "copy")


def test_a_killed_run_leaves_a_mark_until_the_rerun(runs):
    assert (runs.killed / "report.html").read_bytes() == (runs.old / "report.html").read_bytes()
    assert "report.html, are from an earlier run" in (runs.killed / MARK.name).read_text()
    assert not (runs.old / MARK.name).exists() and not (runs.folder / MARK).exists()
    assert MARK.name in compare_results(runs.old, runs.killed)


def test_a_whole_run_ends_by_naming_them_and_moves_nothing(runs):
    assert "did not make" not in runs.first
    assert re.search(r"this study did not make:\n  schemes/retired\n.*--move-aside\n$", runs.second)
    assert digests(runs.folder / "results/schemes/retired") == digests(runs.old / "schemes/retired")


def test_the_report_does_not_take_them_for_its_own(runs):
    for name in ("report.html", "summary.txt"):
        old, new = ((each / name).read_text(encoding="utf-8") for each in (runs.old, runs.folder / "results"))
        assert "Closed long ago" in old and "Closed long ago" not in new


def test_nor_does_compare_which_names_the_period_that_moved_the_rates(runs):
    text = " ".join(compare_results(runs.old, runs.folder).split())
    assert re.findall(r"Setting `(.*?)`: \[\"(\d+).*?now \[\"(\d+)", text) == [("experience.period", "2015", "2018")]
    assert "No rate or value has changed" not in text and MARK.name not in text
    assert f"Only in {runs.old}: schemes/retired." in text and "did not make them: schemes/retired." in text
    by_itself = compare_results(runs.old / "schemes/retired", runs.folder / "results/schemes/retired")
    assert "No rate or value has changed" in by_itself and "The settings are the same" in by_itself


def test_the_flag_moves_them_whole_and_the_study_stays_up_to_date(runs, folder):
    study = shutil.move(folder / "config.yaml", folder / "results/study.yaml")
    output = run_oldest(folder, "run", "--configfile", study, "--move-aside")
    assert output.startswith("Nothing to be done") and output.endswith("results/_aside/1:\n  schemes/retired\n")
    assert digests(folder / "results/_aside/1/schemes/retired") == digests(runs.old / "schemes/retired")
    assert not (folder / "results/schemes/retired").exists()
    assert "The settings are the same" in compare_results(runs.old, folder / "results/_aside/1")
    assert "retired" not in compare_results(folder, folder)


def test_they_are_not_moved_while_another_run_works_or_by_a_run_of_some_files(folder):
    (other := RunLock(folder / STATE)).hold([], ["results/schemes/retired/comparison.nc"])
    try:
        assert "another run is working" in run_oldest(folder, "run", "--move-aside", fails=True)
    finally:
        other.release()
    for part in ("results/report.html", "--dry-run"):
        assert "needs a run of the whole study" in run_oldest(folder, "run", part, "--move-aside", fails=True)
    assert (folder / "results/schemes/retired").exists() and not (folder / "results/_aside").exists()


def test_a_new_result_beside_the_old_report_is_marked_and_does_not_disown_the_rest(runs, folder):
    (folder / "other.yaml").write_text("populations: {a: {simulate: {years: [2000, 2020]}}}")
    run_oldest(folder, "run", "results/a/simulated_deaths.txt", "--configfile", "other.yaml")
    assert (folder / MARK).exists() and "\n\nschemes/fund" in compare_results(runs.old, folder)


def test_a_run_of_some_files_marks_the_rest_and_plain_snakemake_clears_that_and_names_them(folder):
    cells = "results/schemes/fund/experience.csv"
    output = run_oldest(folder, "run", cells, "--force")
    assert f"see {MARK}" in output and "did not make" not in output and (folder / MARK).exists()
    assert "schemes/retired\n" in run_workflow(folder, None) and not (folder / MARK).exists()
