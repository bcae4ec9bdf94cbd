"""Starting jobs from a process that has the libraries loaded, since loading them takes longer than most jobs' work.

A local run on Linux starts `warm_server` once. Each job hands its script to it, waits, and ends as the script ended.
Wherever that cannot be done, the job runs the script itself, with the same result.
"""

import atexit
import contextlib
import json
import os
import socket
import struct
import sys
from functools import cache

ADDRESS_VARIABLE = "OLDEST_WARM"
COLD_VARIABLE = "OLDEST_COLD_JOBS"  # set it to have every job start afresh

# The server may fork only while it has one thread, and each of these libraries would start more as it loads.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS"), "1")
_ONE_THREAD["JE_ARROW_MALLOC_CONF"] = "background_thread:false"  # pyarrow, which pandas loads if it is installed


@cache
def start() -> None:
    """Start the server, once only. It lives until this process ends, when the pipe to it closes."""
    import subprocess

    os.environ.pop(ADDRESS_VARIABLE, None)
    # Other systems have no fork, or have libraries that do not survive one.
    if sys.platform != "linux" or os.environ.get(COLD_VARIABLE):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        address = f"oldest-{os.urandom(16).hex()}"
        listener.bind(f"\0{address}")  # an abstract socket has no file, so a killed run leaves nothing behind
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            # Without -P, a user's file in the study's folder could be imported in place of a library.
            [sys.executable, "-P", "-m", "oldest.launcher.warm_server", str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | _ONE_THREAD,
        )
        atexit.register(server.communicate)
        os.environ[ADDRESS_VARIABLE] = address


def is_same_user(connection: socket.socket) -> bool:
    """Whether the other end is this user's. Anyone on the machine can reach the socket, so each end checks."""
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return bool(user == os.geteuid())


def hand_over(script: str) -> None:
    """Have the server run this script, and exit as it did. Returns if there is no server to take it."""
    if not (address := os.environ.pop(ADDRESS_VARIABLE, None)):
        return
    request = {"script": script, "folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(f"\0{address}")
            if not is_same_user(server):
                return
            socket.send_fds(server, [b"\0"], [1, 2])  # so that the script prints where this job would
            server.sendall(json.dumps(request).encode() + b"\n")
            if not server.recv(1):
                return
        except OSError:
            return
        try:
            status = server.recv(1)
        except KeyboardInterrupt:
            status = b""
    os._exit(status[0] if status else 1)  # there is no status if the system killed the script
