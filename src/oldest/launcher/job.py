"""What every rule's script runs inside."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from oldest.errors import OldestError, within_memory
from oldest.files import write_text

ERROR_MARK, WARNING_MARK = "Error: ", "Warning: "


@contextmanager
def running(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the object that Snakemake gives a script. A user's error goes to the log as plain lines, for the end."""
    gc.freeze()  # what the imports made is never garbage, and searching it slows every job's exit
    job = script_globals["snakemake"]
    log = Path(job.log[0])
    subject = "".join(f"[{value}] " for value in list(job.wildcards)[:1])
    write_text(log, "")
    try:
        with within_memory():
            yield job
    except OldestError as error:
        write_text(log, f"{ERROR_MARK}{subject}{error}\n")
        print(f"{ERROR_MARK}{subject}{error}", file=sys.stderr)
        raise SystemExit(1) from None
    except Exception:
        write_text(log, traceback.format_exc())
        raise


def batch_numbers(job: Any) -> range:
    """The numbers of the scenarios or draws that a batch's file is named for."""
    return range(int(job.wildcards.first), int(job.wildcards.last) + 1)
