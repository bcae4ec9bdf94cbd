"""A million member records, from the file to checked deaths and exposure."""

import sys
import tempfile
from pathlib import Path

import oldest
from bench.measure import measure_command, show
from oldest.simulation.members import write_members

READ = "import oldest; oldest.read_experience('members.csv', period=(2015, 2019), factors=['sector'])"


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
    show("A million members, read, checked and exposed (s)", runs[1].seconds, at_most=15)
    show("The same (MB)", runs[1].largest_mb, at_most=1000)
    show("Time for a million / time for 250,000 (4 is linear)", runs[1].seconds / runs[0].seconds, at_most=5)


if __name__ == "__main__":
    main()
