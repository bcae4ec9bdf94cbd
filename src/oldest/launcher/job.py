"""The context in which every rule's script runs. A script imports the library inside it, as `warm` explains."""

import gc
import json
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from oldest.errors import OldestError, within_memory
from oldest.files import WriteError, write_text, writing
from oldest.launcher import warm
from oldest.launcher.logs import ERROR_MARK as ERROR_MARK
from oldest.launcher.logs import WARNING_MARK as WARNING_MARK
from oldest.progress import QUIET_VARIABLE


@contextmanager
def running(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the object that Snakemake gives a script. A user's error is logged as plain lines, for the run to show."""
    if script := script_globals.get("__real_file__"):
        warm.hand_over(script)
    job = script_globals["snakemake"]
    log, quiet = Path(job.log[0]), os.environ.get(QUIET_VARIABLE)
    subject = "".join(f"[{value}] " for value in list(job.wildcards)[:1])
    try:
        write_text(log, "")
        with within_memory(), writing(job.output[0]):
            yield job
    except OldestError as fault:
        error = _of_a_region(fault, *region) if (region := job.config.get("regions", {}).get(subject[1:-2])) else fault
        with suppress(WriteError):  # if the log cannot be written, the run tests the disk at its end
            write_text(log, f"{ERROR_MARK}{subject}{error}\n")
        if not quiet:
            print(f"{ERROR_MARK}{subject}{error}", file=sys.stderr)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(1) from None
    except Exception:
        with suppress(WriteError):
            write_text(log, traceback.format_exc())
        if quiet:
            raise SystemExit(1) from None
        raise
    finally:
        gc.freeze()  # garbage collection of the imported libraries would slow the exit


def _of_a_region(error: OldestError, heading: str, value: str) -> OldestError:
    """The error for a population that `by` made, with a remedy that says how to leave that population out."""
    from oldest.settings.remedy_entries import without_the_choice

    error = without_the_choice(error, heading)
    label = json.dumps({heading: {value: "ignore"}}, ensure_ascii=False)
    error.remedy = "\n  ".join(
        filter(None, [error.remedy, f"To leave this population out, give the file of deaths `labels: {label}`."])
    )
    return error


def batch_numbers(job: Any) -> range:
    """The numbers of the scenarios or draws that a batch's file is named for."""
    return range(int(job.wildcards.first), int(job.wildcards.last) + 1)
