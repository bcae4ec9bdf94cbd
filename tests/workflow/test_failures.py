"""Bad input, killed runs and runs started together, through the real workflow."""

import contextlib
import os
import signal
import subprocess
import time

import pytest
import xarray as xr

import oldest
from oldest.launcher.run_record import MARK
from tests.hmd_site import ACCOUNT, INPUT_FILE, hmd_site
from tests.support import ROOT, jobs_in, run_workflow, start, workflow_command


def runs_in(folder):
    return [path for path in (folder / ".snakemake/oldest/runs").iterdir() if path.is_dir()]


def test_a_misspelt_key_stops_before_any_work(tmp_path):
    output = run_workflow(tmp_path, {"populations": {"a": {"simulate": {}, "extend_form": 103}}}, fails=True)
    assert "config.yaml: populations.a.extend_form: is not a setting. Did you mean 'extend_from'?" in output
    assert len(output.splitlines()) <= 4 and not (tmp_path / "results").exists()


def test_bad_populations_are_named_and_cost_the_good_one_nothing(tmp_path, demo_file):
    lines = demo_file.read_text().splitlines()
    (tmp_path / "negative.txt").write_text("\n".join([*lines[:40], lines[40].replace(",O,", ",O,-"), *lines[41:]]))
    (tmp_path / "gap.txt").write_text("\n".join(line for line in lines if ",1990,1990," not in line))
    populations = {name: {"deaths": f"{name}.txt"} for name in ("missing", "negative", "gap")}
    targets = [f"results/{name}/table.csv" for name in (*populations, "good")]
    output = run_workflow(
        tmp_path, {"populations": populations | {"good": {"deaths": str(demo_file)}}}, *targets, fails=True
    )

    assert "Traceback" not in output
    ending = "\n".join(output.splitlines()[-16:])
    assert "[missing] missing.txt: no such file" in ending
    assert "[negative] negative.txt, line 41: Deaths '-" in ending
    assert "[gap] gap.txt: has no usable female deaths for 1990" in ending
    left = [
        path.relative_to(tmp_path / "results").as_posix()
        for name in populations
        for path in tmp_path.glob(f"results/{name}/**/*")
    ]
    assert left == ["negative/triangles.nc", "gap/triangles.nc"]  # their other years can be used
    assert (tmp_path / "results/good/table.csv").exists()


@pytest.mark.evidence
@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_a_killed_run_is_completed_by_the_next(tmp_path, demo_file, demo_exposure):
    target = "results/a/table.nc"
    command = workflow_command(tmp_path, {"populations": {"a": {"deaths": str(demo_file)}}}, target)
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src"), "TMPDIR": str(scratch)}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, start_new_session=True, stderr=subprocess.DEVNULL
    ) as run:
        while not (tmp_path / "results/logs/infer_exposure/a.log").exists() and run.poll() is None:
            time.sleep(0.01)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    assert runs_in(tmp_path) and not (tmp_path / target).exists() and not list(scratch.glob("oldest*"))
    (draft := tmp_path / "results/a/.table.nc.1.part").touch()  # as a job that was killed while writing leaves

    assert "read_deaths" not in jobs_in(run_workflow(tmp_path, None, target))
    xr.testing.assert_identical(oldest.open_result(tmp_path / target), oldest.build_table(demo_exposure))
    assert not draft.exists() and not runs_in(tmp_path)


@pytest.mark.evidence
def test_of_runs_on_the_same_files_one_works_and_a_run_on_others_works_beside_it(tmp_path, demo_file):
    """The one that works is held up in a download, for as long as the test likes."""
    with hmd_site({INPUT_FILE: demo_file.read_bytes()}) as site:
        site.faults.append("hold")
        study = {"populations": {"a": {"hmd": "CAN"}, "b": {"simulate": {}}}, "download": {"url": site.url}}
        command = workflow_command(tmp_path, study, "results/a/triangles.nc")
        runs = [start(command, tmp_path, ACCOUNT) for _ in range(2)]
        try:
            while (working := sum(run.is_running() for run in runs)) and (site.faults or working == 2):
                time.sleep(0.02)
            (refused,) = [run for run in runs if not run.is_running()]
            assert "another run is working in this folder" in refused.wait()[1]
            assert "another run is working" in run_workflow(tmp_path, None, "--unlock", fails=True)
            assert "read_deaths" in run_workflow(tmp_path, None, "--summary")
            run_workflow(tmp_path, None, "results/b/simulated_deaths.txt")
            assert (tmp_path / "results/b/simulated_deaths.txt").exists() and (tmp_path / MARK).exists()
            assert "another run is working" in run_workflow(tmp_path, None, "results/a/cohorts.nc", fails=True)
        finally:
            site.stopping.set()
            codes = [run.wait()[0] for run in runs]
    assert sorted(codes) == [0, 1] and site.requests.count(INPUT_FILE) == 1
