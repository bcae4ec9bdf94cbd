"""Every table in the SOA's collection, read for its meaning: python -m bench.sweep_tables.

What is accepted with no serious warning is tested by signs that the reader does not use. Any suspect fails the run.
"""

import re
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import xarray as xr

import oldest
from oldest.tables.published import published_xtbml

NUMBERS = re.compile(r"SOA table \d+|'.*'|\(.*\)|-?\d[\d.,e+-]*")


def outcomes(number: int) -> Iterator[tuple[str, list[str]]]:
    """For each part: what became of it, and what is suspect in it."""
    root = ET.fromstring(published_xtbml(number))
    is_scale = "Scale" in (root.findtext(".//ContentType") or "")
    read, name = oldest.read_scale if is_scale else oldest.read_rates, root.findtext(".//TableName") or ""
    for part, table in enumerate(root.findall("Table"), start=1):
        try:
            try:
                found = read({"soa": number, "part": part})
            except oldest.OldestError as error:
                if "which sex" not in error.cause:
                    raise
                found = read({"soa": {"male": number}, "part": part})
        except oldest.OldestError as error:
            yield "refused: " + " ".join(NUMBERS.sub("_", error.cause).split()[:7]), []
            if error.cause.startswith("holds '"):  # so are its other parts
                yield from [("refused: with the rest of its file", [])] * (len(root.findall("Table")) - part)
                return
            continue
        warnings = oldest.warnings_of(found)
        doubted = any(each.level == "serious" for each in warnings)
        signs = [] if doubted else suspect(found, name, table)
        yield (
            "read" + "".join(f", {each.level}: {each.kind}" for each in warnings),
            [f"part {part}: {s}" for s in signs],
        )


def suspect(found: xr.Dataset, name: str, table: ET.Element) -> list[str]:
    if "improvement" in found:
        return ["mortality worsens"] * bool(found["improvement"].sel(age=slice(50, 85)).mean() < 0)
    q, text = found["q"].isel(sex=0).to_series(), f"{name} {table.findtext('.//TableDescription')}"
    sexes = {word.casefold() for word in re.findall(r"(?i)\b(?:fe)?male", name)}
    written = np.array([float(cell.text) for cell in table.iter("Y") if cell.text and cell.text.strip()])
    is_cmi = bool(re.fullmatch(r"S1\w+,?", name))  # by exact age whatever it says: `s1` rebuilds it from its force
    unmoved = np.array_equal(q.to_numpy(), written[: len(q)])
    signs = {
        "is not of the sex in its name": len(sexes) == 1 and found["sex"].item() not in sexes and "Blend" not in text,
        "is not moved to the exact age": bool(re.search(r"(?i)last birthday", text)) and unmoved and not is_cmi,
        "is moved, though by nearest age": bool(re.search(r"(?i)nearest", text)) and not unmoved,
        "has an unlikely q80": not 0.005 < q.get(80, 0.1) < 0.45 and q.get(80) != 1,
        "is lighter at 75 than at 55": q.get(75, 1) < q.get(55, 0),
    }
    return [sign for sign, seen in signs.items() if seen]


def main() -> None:
    names = (each.name for each in (files("pymort") / "table_xml").iterdir())
    numbers = sorted(int(name[1:-4]) for name in names if re.fullmatch(r"t\d+\.xml", name))
    counts, first, suspects = Counter[str](), dict[str, int](), []
    for number in numbers:
        for outcome, signs in outcomes(number):
            counts[outcome] += 1
            first.setdefault(outcome, number)
            suspects += [f"Table {number}, {sign}" for sign in signs]
    print(f"{len(numbers):,} tables, with {counts.total():,} parts")
    for outcome, count in sorted(counts.items()):
        print(f"{count:>6}  {outcome}  (such as {first[outcome]})")
    print(*suspects, f"{len(suspects)} suspect", sep="\n")
    sys.exit(bool(suspects))


if __name__ == "__main__":
    main()
