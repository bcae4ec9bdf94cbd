"""The process that `warm` starts. It loads the libraries once, and forks for each job."""

import contextlib
import gc
import json
import os
import runpy
import select
import shutil
import signal
import socket
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path
from typing import NoReturn

_FIRST = ("snakemake.iocontainers", "snakemake.logging", "netCDF4", "oldest.datasets", "oldest.launcher.job")
# Each once a job has needed it, or sooner while a core is idle. A job loads for itself what is not here yet.
_LATER = (
    "oldest.exposure.infer",
    "oldest.quality.verdict",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "openpyxl",
    "pymort",
    "scipy.optimize",
    "oldest.deaths.read",
)


def serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends each job through its own process
    later, folder, running = list(_LATER), Path(listener.getsockname()).parent, set[int]()
    try:
        for module in _FIRST:
            _load(module)
        while True:
            ready = select.select([listener, sys.stdin], [], [], 0.02 if later else None)[0]
            running = {job for job in running if not os.waitpid(job, os.WNOHANG)[0]}
            if sys.stdin in ready:
                return
            if ready:
                for module in [module for module in later if (folder / module).exists()]:
                    _load(later.pop(later.index(module)))
                with listener.accept()[0] as job:
                    if not (started := os.fork()):
                        listener.close()
                        _work(job, folder)
                    running.add(started)
            elif later and 0 < len(running) < (os.cpu_count() or 1):
                _load(later.pop(0))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _load(module: str) -> None:
    gc.disable()
    with contextlib.suppress(Exception):  # the job that needs it will say what is wrong
        import_module(module)
    gc.freeze()
    gc.enable()


def _work(job: socket.socket, folder: Path) -> NoReturn:
    status = 1
    try:
        request = json.loads(job.makefile("rb").readline())
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"])
        job.sendall(b"\0")
        threading.Thread(target=_end_with, args=(job,), daemon=True).start()
        runpy.run_path(request["script"], run_name="__main__")
        status = 0
        for module in sys.modules.keys() & _LATER:
            (folder / module).touch()
    except SystemExit as ending:
        status = int(bool(ending.code))
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            job.sendall(bytes([status]))
        os._exit(status)


def _end_with(job: socket.socket) -> None:
    """Nothing goes on writing once the job's own process, or the whole run, is gone."""
    select.select([job, sys.stdin], [], [])
    os._exit(1)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
