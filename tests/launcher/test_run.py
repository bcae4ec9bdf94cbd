"""What `oldest run` says."""

import itertools
import os
import re
import signal
import subprocess
import sys

import pytest

import oldest
from oldest.launcher.command import main
from oldest.launcher.launch import STATE
from oldest.launcher.lock import RunLock
from oldest.launcher.run_record import MARK
from oldest.launcher.warm import COLD_VARIABLE
from oldest.simulation.batches import run_batch
from tests.hmd_site import hmd_site
from tests.support import jobs_in, oldest_command, run_oldest, start


@pytest.fixture(scope="module")
def finished(tmp_path_factory, demo_triangles):
    """A population with a short last year, and ages grouped from 105."""
    folder = tmp_path_factory.mktemp("run")
    rows = demo_triangles["deaths"].sum("triangle").to_series().reset_index()
    rows["deaths"] = rows["deaths"].where(rows["year"] < 2020, rows["deaths"] * 0.7).round()
    rows["age"] = rows["age"].clip(upper=105).astype(str).replace("105", "105+")
    rows.groupby(["sex", "year", "age"]).sum().to_csv(folder / "mine.csv")
    run_oldest(folder, "init", "--deaths", "mine.csv")
    return folder, run_oldest(folder, "run")


def test_it_ends_with_the_answer_in_under_60_lines_and_says_it_again_when_asked(finished):
    folder, output = finished
    at = oldest.open_result(folder / "results/mine/table.nc").sel(sex="male", age=100)
    assert len(output.splitlines()) < 60 and not jobs_in(output)
    ending = output[output.index("mine: the table for 2020") :]
    assert f"{at['q']:.4f} ({at['q_low']:.4f}-{at['q_high']:.4f})" in ending
    assert re.search(
        r"\n  1\. Missing deaths: .*The report has \d notes?\.\nOpen results/report.html\n$", ending, re.DOTALL
    )
    assert run_oldest(folder, "run") == f"Nothing to be done: the results are up to date.\n\n{ending}"


def test_a_result_that_another_run_is_remaking_is_not_called_up_to_date(finished):
    other = RunLock(finished[0] / STATE)
    other.hold([], ["results/mine/table.csv"])
    try:
        output = run_oldest(finished[0], "run", "results/mine/table.csv", fails=True)
    finally:
        other.release()
    assert "another run is working" in output and "up to date" not in output


def test_the_report_opens_with_the_same_verdict_and_has_one_note_for_both_sexes(finished):
    page = (finished[0] / "results/report.html").read_text(encoding="utf-8")
    summary, _, rest = page.partition('id="evidence"')
    assert (
        "Checks flagged: missing deaths" in summary and summary.count("<img") == 1 and "<li>Missing deaths" in summary
    )
    assert "groups the oldest" not in summary and rest.count("groups the oldest") == 1


def test_a_table_asked_for_alone_comes_with_its_warnings(finished):
    output = run_oldest(finished[0], "run", "results/mine/table.csv")
    assert "q100" in output and "1. Missing deaths" in output and "report.html" not in output


@pytest.mark.evidence
def test_a_job_started_afresh_gives_the_same_bytes_and_verbose_keeps_snakemakes_log(finished):
    table = finished[0] / "results/mine/table.csv"
    before, arguments = table.read_bytes(), ["results/mine/table.csv", "--forcerun", "build_table", "--verbose"]
    output = run_oldest(finished[0], "run", *arguments, environment={COLD_VARIABLE: "1"}, afresh=True)
    assert jobs_in(output) == ["build_table", "export_table"] and table.read_bytes() == before


def test_a_pretended_run_shows_no_table(finished):
    output = run_oldest(finished[0], "run", "--executor", "dryrun", "--forcerun", "build_table")
    assert "build_table" in jobs_in(output) and "q100" not in output and "Open results" not in output


def test_without_a_terminal_a_long_job_draws_no_bar(monkeypatch, capsys, demo_triangles):
    clock = itertools.count(step=60)
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    run_batch("long", range(3), 0, lambda _: {}, {}, {})
    oldest.backtest(demo_triangles.sel(age=slice(95, None)), cuts=(2000, 2000))
    assert capsys.readouterr().err == ""


def test_it_ends_with_each_error_once(tmp_path):
    (tmp_path / "config.yaml").write_text("populations: {a: {deaths: a.csv}, b: {deaths: b.csv}}")
    output = run_oldest(tmp_path, "run", fails=True)
    assert [output.count(f"Error: [{name}] {name}.csv: no such file") for name in "ab"] == [1, 1]
    assert len(output.splitlines()) < 12 and output.endswith("were not renewed.\n")


@pytest.mark.parametrize(
    ("arguments", "error"),
    [([], "oldest init"), (["--corse", "2"], "unrecognized arguments: --corse"), (["nonsense"], "No rule to produce")],
)
def test_a_slip_gets_a_few_lines_and_never_the_demo(tmp_path, arguments, error):
    if arguments:
        (tmp_path / "config.yaml").write_text("populations: {a: {simulate: {}}}")
    output = run_oldest(tmp_path, "run", *arguments, fails=True)
    assert error in output and len(output.splitlines()) < 6


def test_its_help_is_a_page(capsys):
    main(["run", "--help"])
    assert "--refresh" in (output := capsys.readouterr().out) and len(output.splitlines()) < 25


@pytest.mark.evidence
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_that_names_the_stage_and_a_study_may_be_in_utf_16(tmp_path):
    import pty
    import termios

    (tmp_path / "mine.yaml").write_text("populations: {île: {simulate: {}}}", encoding="utf-16")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    arguments = ["results/île/simulated_deaths.txt", "--configfile", "mine.yaml", "--directory", "out"]
    subprocess.run(oldest_command("run", *arguments), cwd=tmp_path, stdout=theirs, stderr=theirs, check=True)
    screen = os.read(ours, 10_000).decode()
    os.close(ours)
    os.close(theirs)
    assert re.search(r"\r +0 of 1 steps, [\d:]+, simulate deaths \(île\)", screen)
    assert (tmp_path / "out/results/île/simulated_deaths.txt").read_text().startswith("PopName")


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_a_first_download_that_fails_does_not_speak_of_a_lost_file(tmp_path):
    with hmd_site({}) as site:
        (tmp_path / "config.yaml").write_text(f"populations: {{a: {{hmd: CAN}}}}\ndownload: {{url: '{site.url}'}}")
        output = run_oldest(tmp_path, "run", "results/a/triangles.nc", fails=True)
    assert "Error: [CAN]" in output and "restore" not in output


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_a_kill_ends_with_one_plain_line(tmp_path, stop):
    (tmp_path / "config.yaml").write_text("validation: {scenarios: 5000, batch_size: 5000}")
    run = start(oldest_command("run", "results/validation/summary.csv", "--cores", "1"), tmp_path)
    code, output = run.signal_when(lambda: any(tmp_path.glob("results/logs/*/*.log")), stop)
    assert code and "Interrupted. Run again" in output and "Traceback" not in output and (tmp_path / MARK).exists()
