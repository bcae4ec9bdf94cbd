"""What the benchmarks share. Each figure that has a target is a ratio within one run."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil
import yaml

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE, LAST_RELEASE = "6759b70", "d4e2528"


def released_checkout(folder: Path, commit: str = FIRST_RELEASE) -> Path | None:
    """A released commit's files, to time beside today's; None where git has no such commit."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Commit {commit} is not in this copy, so nothing is timed against it.")
        return None
    (folder / commit).mkdir()
    subprocess.run(["tar", "-x", "-C", folder / commit], input=archive.stdout, check=True)
    compileall.compile_dir(folder / commit / "src", quiet=1)
    return folder / commit


def fastest(*tasks: Callable[[], object], rounds: int = 7, calls: int = 1) -> list[float]:
    """The least seconds a call for each task. They take turns, so that a busy moment hurts all alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            for _ in range(calls):
                task()
            best[index] = min(best[index], (time.perf_counter() - start) / calls)
    return best


@dataclass(frozen=True)
class Run:
    seconds: float
    largest_mb: float  # of any one process
    total_mb: float  # of all processes at once


def measure_command(command: Sequence[str], folder: Path, root: Path = ROOT) -> Run:
    log = folder / "bench.log"
    largest = total = 0
    start = time.perf_counter()
    with log.open("w") as output:
        environment = os.environ | {"PYTHONPATH": str(root / "src")}
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT)
        while True:
            try:
                status = process.wait(0.05)
                break
            except psutil.TimeoutExpired:
                try:
                    sizes = [each.memory_info().rss for each in [process, *process.children(recursive=True)]]
                except psutil.Error:
                    continue
                largest, total = max(largest, *sizes), max(total, sum(sizes))
    if status:
        sys.exit(log.read_text()[-3000:])
    return Run(time.perf_counter() - start, largest / 1e6, total / 1e6)


def measure_workflow(folder: Path, study: object, *arguments: str, cores: int = 2, root: Path = ROOT) -> Run:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(study))
    snakemake = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", str(root / "Snakefile")]
    return measure_command([*snakemake, "--cores", str(cores)], folder, root)


def show(
    name: str, value: float, *, at_least: float | None = None, at_most: float | None = None, note: str = ""
) -> None:
    """Print one figure, and whether it meets its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"{'meets' if value >= at_least else 'MISSES'} >= {at_least:g}"
    elif at_most is not None:
        verdict = f"{'meets' if value <= at_most else 'MISSES'} <= {at_most:g}"
    print(f"{name:<66}{value:>10.2f}  {verdict:<16}{note}", flush=True)
