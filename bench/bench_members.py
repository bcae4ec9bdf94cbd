"""A million member records, from the file to checked deaths and exposure, and to their liability."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

import oldest
from bench.measure import measure_command, show
from oldest.simulation.members import write_members

READ = "import oldest; oldest.read_experience('members.csv', period=(2015, 2019), factors=['sector'])"


def valuing_over_reading(table: xr.Dataset, path: Path) -> float:
    """With every kind of member, a spouse, a curve, improvement and all the sensitivities."""
    basis = {"interest": {1: 0.03, 30: 0.045}, "improvement": 0.01, "increases": 0.02, "revaluation": 0.025}
    reading, valuing = [], []
    for _ in range(3):
        start = time.perf_counter()
        members = oldest.read_pensioners(path, in_force_on="2019-12-31")
        read = time.perf_counter()
        oldest.value_pensions(table, members, retirement_age=67, spouse={"share": 0.5}, **basis)
        reading.append(read - start)
        valuing.append(time.perf_counter() - read)
    return min(valuing) / min(reading)


def main() -> None:
    table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}})
    members = oldest.simulate_members(table, 1_000_000, sectors={"office": 0.9, "works": 1.15})
    members.insert(1, "name", "Member " + members["member"].astype(str))
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (250_000, 1_000_000):
            write_members(members[:count], Path(folder, "members.csv"))
            tries = [measure_command([sys.executable, "-c", READ], Path(folder)) for _ in range(3)]
            runs.append(min(tries, key=lambda run: run.seconds))  # the least disturbed
        kinds = np.where(
            members["date_of_birth"] > "1955", "deferred", np.resize(["pensioner", "dependant"], len(members))
        )
        write_members(members.assign(status=kinds, date_of_exit="", date_of_death=""), Path(folder, "in_force.csv"))
        valuing = valuing_over_reading(table, Path(folder, "in_force.csv"))
    show("A million members, read, checked and exposed (s)", runs[1].seconds, at_most=15)
    show("The same (MB)", runs[1].largest_mb, at_most=1000)
    show("Time for a million / time for 250,000 (4 is linear)", runs[1].seconds / runs[0].seconds, at_most=5)
    show("A million members: time to value / time to read", valuing, at_most=1)


if __name__ == "__main__":
    main()
