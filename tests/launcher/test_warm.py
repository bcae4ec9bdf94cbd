"""Jobs that are handed to the process with the libraries loaded."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs start afresh elsewhere")

JOB = """
import os, sys, time
from oldest.launcher import warm
warm.hand_over(__file__)
print(os.environ["CASE"], "xarray" in sys.modules, flush=True)
exec(os.environ["CASE"])
"""
RUN = """
import os, subprocess, sys
from oldest.launcher import warm
warm.start()
def job(case, **more):
    environment = os.environ | {"CASE": case} | more
    return subprocess.Popen([sys.executable, "job.py"], env=environment, stderr=subprocess.DEVNULL)
for case in ("pass", "sys.exit(1)", "1/0", "os.kill(os.getpid(), 9)"):
    print(job(case).wait(), flush=True)
print(job("pass", OLDEST_WARM="gone").wait(), flush=True)
slow = job("os.mkdir('begun'); time.sleep(60); print('outlived')")
while not os.path.exists("begun"):
    pass
slow.kill()
"""


def test_a_job_ends_as_its_script_did_runs_alone_without_a_server_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "job.py").write_text(JOB)
    (tmp_path / "tmp").mkdir()
    # Returns only once every process that holds its output has ended.
    done = subprocess.run(
        ["env", f"TMPDIR={tmp_path}/tmp", sys.executable, "-c", RUN], cwd=tmp_path, capture_output=True, text=True
    )
    lines = [line.rpartition(" ")[2] for line in done.stdout.splitlines()]
    assert lines == ["True", "0", "True", "1", "True", "1", "True", "1", "False", "0", "True"]
    assert not any((tmp_path / "tmp").iterdir())


COUNT_THREADS = """
import os
from oldest.launcher import warm
warm.hand_over(__file__)
import sys
print("pyarrow" in sys.modules and len(os.listdir(f"/proc/{os.getppid()}/task")))
"""
ONE_JOB = """
import subprocess, sys
from oldest.launcher import warm
warm.start()
subprocess.run([sys.executable, "job.py"], check=True)
"""


def test_the_server_has_one_thread_with_pyarrow_loaded(tmp_path):
    if not (arrow := ROOT / ".venv/arrow").is_dir():
        pytest.skip("needs pyarrow where `make test` puts it")
    (tmp_path / "job.py").write_text(COUNT_THREADS)
    environment = os.environ | {"PYTHONPATH": str(arrow)}
    done = subprocess.run([sys.executable, "-c", ONE_JOB], cwd=tmp_path, env=environment, capture_output=True)
    assert done.stdout == b"1\n"


def test_a_server_that_has_another_thread_does_not_fork(tmp_path):
    (tmp_path / "job.py").write_text(JOB)
    (tmp_path / "netCDF4.py").write_text("import threading as t; t.Thread(target=t.Event().wait, daemon=True).start()")
    environment = os.environ | {"CASE": "pass", "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", ONE_JOB], cwd=tmp_path, env=environment, capture_output=True)
    assert done.stdout == b"pass False\n"
