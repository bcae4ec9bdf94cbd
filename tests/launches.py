"""Quick launches of the real workflow. Loading Snakemake and the library takes longer than most tests' work, so a
launch is forked from a process that has Snakemake loaded, and all launches share one server of warm jobs."""

import atexit
import multiprocessing
import os
import runpy
import sys
import tempfile
from functools import cache
from pathlib import Path

from oldest.launcher import warm
from oldest.launcher.fingerprints import CodeDigests

SCRIPTS = Path(__file__).resolve().parent.parent / "scripts"


def launch(command, folder, environment):
    """As `subprocess.run` would for `python -m snakemake ...` or `python -c ...`: the exit code, and the output."""
    context, address, _ = _shared()
    with tempfile.NamedTemporaryFile() as output:
        environment = environment | ({warm.ADDRESS_VARIABLE: address} if address else {})
        process = context.Process(target=_run, args=(command, folder, environment, output.name))
        process.start()
        process.join(900)
        process.kill()
        return process.exitcode, Path(output.name).read_text(encoding="utf-8")


def remember_parsing(folder):
    """A new folder's first run would spend a second parsing the library for its digests."""
    if not (memo := folder / ".snakemake/oldest/code.json").exists():
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_bytes(_shared()[2])


@cache
def _shared():
    context = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
    context.set_forkserver_preload(["snakemake.cli", "snakemake.workflow", "oldest.launcher.command", "tests.launches"])
    warm.start()
    address = os.environ.pop(warm.ADDRESS_VARIABLE, None)
    with tempfile.TemporaryDirectory() as scratch:
        digests = CodeDigests(memo := Path(scratch) / "code.json")
        for script in SCRIPTS.glob("*.py"):
            digests.of(script)
        return context, address, memo.read_bytes()


def _run(command, folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with Path(output).open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    warm.start = lambda: None
    sys.argv = command[2:]
    try:
        runpy.run_module(command[2], run_name="__main__") if command[1] == "-m" else exec(command[2], {})
    finally:
        atexit._run_exitfuncs()
