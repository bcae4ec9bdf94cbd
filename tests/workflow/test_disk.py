"""A full disk or a read-only folder: one line with the path and the cause, and the earlier results whole."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import pytest
import xarray as xr

import oldest
from oldest.files import sha256, writing
from tests.support import jobs_in, oldest_command, run_oldest, start

TARGET = "results/a/cohorts.nc"
STUDY = "populations: {a: {simulate: {years: [1990, %d]}}}"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    (folder / "config.yaml").write_text(STUDY % 2019)
    run_oldest(folder, "run", TARGET)
    (folder / "config.yaml").write_text(STUDY % 2020)
    return folder


def digests(folder):
    return {path.name: sha256(path) for path in (folder / "results/a").iterdir()}


def on_its_own_disk(finished, tmp_path, spoil):
    """Run on a small disk in memory, mounted where only this test sees it, and copy out what is left."""
    private = ["unshare", "--map-root-user", "--mount"]
    (disk := tmp_path / "disk").mkdir()
    trial = [*private, "mount", "-t", "tmpfs", "tmpfs", disk]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs a private mount")
    script = f"""mount -t tmpfs -o size=8m tmpfs disk && cp -a "$0"/. disk && cd disk && {{ {spoil}; }}
        "$@"; status=$?; rm -f filler 2> /dev/null; cp -a . ../left; exit $status"""
    command = [*private, "sh", "-c", script, finished, *oldest_command("run", TARGET)]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)


FILL = "head -c {}k /dev/zero > room; cat /dev/zero > filler 2> /dev/null; rm room"


@pytest.mark.evidence
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (FILL.format(0), "no space left"),
        (FILL.format(150), "no space left"),
        (
            "mount --bind results/a results/a; mount -o remount,bind,ro results/a",
            "results/a: cannot be written: read-only",
        ),
    ],
)
def test_a_fault_of_the_disk_is_one_line_and_costs_no_result(finished, tmp_path, spoil, cause):
    done = on_its_own_disk(finished, tmp_path, spoil)
    (error,) = [line for line in done.stderr.splitlines() if "Error" in line]
    assert done.returncode and cause in error and len(done.stderr.splitlines()) <= 5
    assert digests(tmp_path / "left") == digests(finished)


def test_the_next_run_puts_back_what_a_killed_run_had_removed(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    (tmp_path / "config.yaml").write_text("populations: {a: {simulate: {years: [1990, 2020]}}, b: {simulate: {}}}")
    deaths = tmp_path / "results/a/simulated_deaths.txt"
    start(oldest_command("run", TARGET), tmp_path).signal_when(lambda: not deaths.exists())
    assert not deaths.exists()
    run_oldest(tmp_path, "run", "results/b/simulated_deaths.txt")
    assert digests(tmp_path) == digests(finished)
    assert "simulate_deaths" in jobs_in(run_oldest(tmp_path, "run", TARGET, "--dry-run"))


def test_a_full_temporary_folder_is_named_and_not_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "scratch")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0 if path == "scratch" else 10**9))
    with pytest.raises(oldest.OldestError, match=r"scratch \(TMPDIR\): cannot be written"), writing(tmp_path / "a.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_a_result_that_was_put_back_is_never_taken_for_a_fresh_one(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    (tmp_path / "config.yaml").write_text("populations: {a: {simulate: {years: [1990, 2019]}, years: [1950, 2019]}}")
    run_oldest(tmp_path, "run", TARGET, fails=True)
    assert digests(tmp_path) == digests(finished)
    assert jobs_in(run_oldest(tmp_path, "run", TARGET, "--dry-run")) == ["assemble_cohorts"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_netcdfs_own_error_gives_way_to_the_real_cause(tmp_path, demo_cohorts):
    import resource

    oldest.save_result(small := xr.Dataset({"q": 0.5}), tmp_path / "a.nc")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(oldest.OldestError, match=r"a\.nc: cannot be written: file too large") as raised:
            oldest.save_result(demo_cohorts, tmp_path / "a.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert isinstance(raised.value, OSError) and os.listdir(tmp_path) == ["a.nc"]  # noqa: PTH208
    xr.testing.assert_equal(oldest.open_result(tmp_path / "a.nc"), small)
