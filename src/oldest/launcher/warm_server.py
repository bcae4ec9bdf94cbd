"""The process that `warm` starts. It loads the libraries once, and forks for each job."""

import contextlib
import gc
import json
import mmap
import os
import runpy
import select
import signal
import socket
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from oldest.launcher.warm import is_same_user

_FIRST = ("snakemake.iocontainers", "snakemake.logging", "netCDF4", "oldest.datasets", "oldest.launcher.job")
# Each of these is loaded once a job has needed it, or sooner if a core is idle. Until then, a job loads it itself.
_LATER = (
    "oldest.deaths.read",
    "oldest.exposure.infer",
    "oldest.quality.verdict",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "openpyxl",
    "pymort",
    "scipy.optimize",
)


def serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends each job through its own process
    later, running, has_begun = list(_LATER), set[int](), False
    needed = mmap.mmap(-1, len(_LATER))  # shared with the jobs, which mark what they had to load
    for module in _FIRST:
        _load(module)
    while True:
        ready = select.select([listener, sys.stdin], [], [], 0.02 if later else None)[0]
        running = {job for job in running if not os.waitpid(job, os.WNOHANG)[0]}
        if sys.stdin in ready:
            return
        if ready:
            has_begun = True
            for module in [module for module in later if needed[_LATER.index(module)]]:
                _load(later.pop(later.index(module)))
            with listener.accept()[0] as job:
                # A job that is turned away runs by itself. A fork would copy any lock that another thread holds.
                if is_same_user(job) and _threads() == 1:
                    if not (started := os.fork()):
                        listener.close()
                        _work(job, needed)
                    running.add(started)
        elif later and (not has_begun or 0 < len(running) < (os.cpu_count() or 1)):
            _load(later.pop(0))


def _threads() -> int:
    """The number of threads, as the system counts them. Python does not know of those that compiled libraries start."""
    return len(list(Path("/proc/self/task").glob("*")))


def _load(module: str) -> None:
    gc.disable()
    with contextlib.suppress(Exception):  # the job that needs it will say what is wrong
        import_module(module)
    gc.freeze()
    gc.enable()


def _work(job: socket.socket, needed: mmap.mmap) -> NoReturn:
    status = 1
    try:
        for stream, own in zip(socket.recv_fds(job, 1, 2)[1], (1, 2), strict=True):
            os.dup2(stream, own)
        request = json.loads(job.makefile("rb").readline())
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"])
        job.sendall(b"\0")
        threading.Thread(target=_end_with, args=(job,), daemon=True).start()
        runpy.run_path(request["script"], run_name="__main__")
        status = 0
        for module in sys.modules.keys() & _LATER:
            needed[_LATER.index(module)] = 1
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
    """Exit when the job's own process or the whole run has gone, so that nothing goes on writing."""
    select.select([job, sys.stdin], [], [])
    os._exit(1)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)  # the run waits for this process, and unloading the libraries is slow
