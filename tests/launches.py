"""Quick launches of the real workflow. Loading Snakemake and the library takes longer than most tests' work, so a
launch is forked from a process that has Snakemake loaded, and all launches share one server of warm jobs."""

import atexit
import contextlib
import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from oldest.launcher import fingerprints, warm
from oldest.settings.study import Study

_PRELOADED = """snakemake.cli snakemake.workflow snakemake.executors.local snakemake.executors.dryrun
oldest.launcher.command oldest.launcher.ending tests.launches"""

Study.model_rebuild()  # once, and not in each launch


class Launched:
    """As `subprocess.Popen` would start `python -m snakemake ...` or `python -c ...`, in a process group of its own."""

    def __init__(self, command, folder, environment):
        context, address = _shared()
        self._output = tempfile.NamedTemporaryFile()  # noqa: SIM115
        environment = environment | ({warm.ADDRESS_VARIABLE: address} if address else {})
        self._process = context.Process(target=_run, args=(command, folder, environment, self._output.name))
        self._process.start()

    def is_running(self):
        return self._process.is_alive()

    def signal_when(self, condition, number=signal.SIGKILL):
        while not condition() and self.is_running():
            time.sleep(0.005)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, number)
        return self.wait()

    def wait(self):
        """The exit code, and the output."""
        self._process.join(900)
        self._process.kill()
        return self._process.exitcode, Path(self._output.name).read_text(encoding="utf-8")


@cache
def _shared():
    context = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
    context.set_forkserver_preload(_PRELOADED.split())
    warm.start()
    return context, os.environ.pop(warm.ADDRESS_VARIABLE, None)


def _run(command, folder, environment, output):
    if hasattr(os, "setsid"):
        os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with Path(output).open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    warm.start = lambda: None
    fingerprints.PACKAGE = Path(environment["PYTHONPATH"]) / "oldest"  # a test may have edited a copy of the library
    sys.argv = command[2:]
    try:
        runpy.run_module(command[2], run_name="__main__") if command[1] == "-m" else exec(command[2], {})
    finally:
        atexit._run_exitfuncs()
