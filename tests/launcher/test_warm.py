"""Jobs that are handed to the process with the libraries loaded."""

import subprocess
import sys

import pytest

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
