"""Reading and inferring at a nation's size and far beyond: time and memory should grow in proportion."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from bench.measure import FIRST_RELEASE, LAST_RELEASE, ROOT, released_checkout, show
from oldest import OldestError, read_deaths, read_experience, read_pensioners, read_population, read_rates, read_scale
from oldest.deaths.input_database import HEADINGS
from oldest.tables.interest import read_interest

# In a process of its own, so that the peak is the reading's: seconds, and MB above those of the imports.
_READ = """import resource, sys, time, oldest.deaths.read as module
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
before, start = peak(), time.perf_counter()
module.read_deaths(sys.argv[1])
print(time.perf_counter() - start, peak() - before, peak())"""


def national_file(path: Path, times: int) -> Path:
    """About 44,000 rows for each of `times`, as late registrations of the same cells."""
    cells = pd.MultiIndex.from_product([range(times), range(1921, 2021), ["f", "m"], range(111), ["TL", "TU"]])
    counts = np.random.default_rng(0).poisson(500, len(cells))
    rows = (
        f"X,1,{y},{y + late},1,{s},{age},1,{side},1,O,{n},.,.,.,1"
        for (late, y, s, age, side), n in zip(cells, counts, strict=True)
    )
    path.write_text("\n".join([HEADINGS, *rows]))
    return path


def individual_file(path: Path, people: int) -> Path:
    random = np.random.default_rng(0)
    died = np.datetime64("1970-01-01") + random.integers(0, 50 * 365 + 12, people)
    born = died - (365.25 * np.clip(random.normal(82, 8, people), 0, 115)).astype(int)
    pd.DataFrame({"id": np.arange(people), "sex": random.choice(["F", "M"], people), "dob": born, "dod": died}).to_csv(
        path, index=False
    )
    return path


def compare(name: str, small: Path, large: Path) -> None:
    # Started by a small shell: a child of this process would inherit its peak.
    few, many = (
        np.array(
            subprocess.check_output(["sh", "-c", '"$@"; :', "sh", sys.executable, "-c", _READ, path]).split(),
            dtype=float,
        )
        for path in (small, large)
    )
    show(
        f"{name}: time for ten times the rows",
        many[0] / few[0],
        at_most=13,
        note=f"{few[0]:.1f} s, then {many[0]:.1f} s",
    )
    show(
        f"{name}: memory for ten times the rows",
        many[1] / few[1],
        at_most=13,
        note=f"peak {few[2]:.0f} MB, then {many[2]:.0f} MB",
    )


def tabulated_file(path: Path) -> Path:
    """As HMD's Deaths_lexis, for 180 years."""
    cells = pd.MultiIndex.from_product([range(1841, 2021), range(110), (0, 1)])
    counts = np.random.default_rng(0).gamma(50, 10, (len(cells), 2)) * np.exp(-np.abs(cells.codes[1] - 80) / 6)[:, None]
    rows = (
        f"{y} {age} {y - age - up} {f:.2f} {m:.2f} {f + m:.2f}"
        for (y, age, up), (f, m) in zip(cells, counts, strict=True)
    )
    path.write_text("\n".join(["Year Age Cohort Female Male Total", *rows]))
    return path


def against_release(name: str, path: Path, released: Path) -> None:
    """The least of five turns each."""

    def seconds(root: Path) -> float:
        environment = os.environ | {"PYTHONPATH": str(root / "src")}
        return float(subprocess.check_output([sys.executable, "-c", _READ, path], env=environment).split()[0])

    now, then = np.min([[seconds(ROOT), seconds(released)] for _ in range(5)], axis=0)
    show(f"{name}: time against {released.name}", now / then, at_most=1.2, note=f"{now:.2f} s and {then:.2f} s")


def _workbook(path: Path, sheets: dict[str, list[list]]) -> Path:
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def awkward_files(folder: Path) -> list[Path]:
    """Each is under a megabyte, and offers many remedies to try."""
    random = np.random.default_rng(0)

    def q(age: int) -> float:
        return round(float(np.exp(0.09 * age - 10) * random.uniform(0.99, 1.01)), 6)

    def life_table(age: int) -> list:
        return [
            age,
            q(age),
            q(age),
            round(1e5 - 990 * age + random.random(), 1),
            round(2e3 * q(age), 1),
            80 - 0.7 * age,
        ]

    headings, terms = ["age", "mx", "qx", "lx", "dx", "ex"], np.arange(1, 81) / 2
    top = [["Life tables"], ["Males", *[None] * 6, "Females"], [*headings, None, *headings]]
    tables = {
        f"{y}-{y + 2}": [*top, *([*life_table(x), None, *life_table(x)] for x in range(101))] for y in range(1900, 2005)
    }
    days = [[day.date(), *random.uniform(3, 4, 80).round(4)] for day in pd.date_range("2020-01-01", periods=450)]
    curves = {name: [[name], ["years:", *terms], *days] for name in ("forward curve", "spot curve", "real spot curve")}
    cells = pd.MultiIndex.from_product([range(22), range(2000, 2020), (1, 2), range(70, 111)])
    regions = [f"R{region},{year},{sex},{age},{random.poisson(90)},{q(age)}" for region, year, sex, age in cells]
    (folder / "regions.csv").write_text("\n".join(["a,b,c,d,e,f", *regions]))
    return [
        _workbook(folder / "40 life tables.xlsx", dict(list(tables.items())[:40])),
        _workbook(folder / "105 life tables.xlsx", tables),
        _workbook(folder / "curves.xlsx", curves),
        folder / "regions.csv",
    ]


def slowest_refusal(path: Path) -> None:
    """The one target in seconds, since it is a person who waits."""
    seconds = {}
    for reader in (
        read_deaths,
        read_population,
        read_rates,
        read_scale,
        read_interest,
        read_experience,
        read_pensioners,
    ):
        start = time.perf_counter()
        try:
            reader(path)
        except OldestError:
            seconds[reader.__name__] = time.perf_counter() - start
    slowest = max(seconds, key=seconds.get)
    note = f"{path.stat().st_size / 1e6:.2f} MB; {len(seconds)} refusals, the slowest by {slowest}"
    show(f"{path.name}: seconds to refuse", seconds[slowest], at_most=5, note=note)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for path in awkward_files(folder):
            slowest_refusal(path)
        compare("A national file", national_file(folder / "1.txt", 1), national_file(folder / "10.txt", 10))
        compare(
            "500,000 records",
            individual_file(folder / "few.csv", 500_000),
            individual_file(folder / "many.csv", 5_000_000),
        )
        for released in filter(None, (released_checkout(folder, each) for each in (FIRST_RELEASE, LAST_RELEASE))):
            against_release("A national file", folder / "1.txt", released)
            against_release("Ten times that", folder / "10.txt", released)
            against_release("A table by sex", tabulated_file(folder / "lexis.txt"), released)
            against_release("500,000 records", folder / "few.csv", released)
