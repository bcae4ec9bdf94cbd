"""Simulated schemes with a known truth: python -m bench.member_accuracy [number of schemes]."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import oldest
from oldest.simulation.members import write_members

PERCENTAGE = 90
CPM2014 = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014, "improvement": 0.01}
# Members, and the share of deaths that is never reported from an age.
CASES = [(20_000, 0.0, 0), (20_000, 0.1, 90), (20_000, 0.2, 90), (20_000, 0.1, 0), (5_000, 0.0, 0), (5_000, 0.3, 90)]


def scored(standard: xr.Dataset, count: int, unreported: float, age: int, seed: int, path: Path) -> dict[str, float]:
    members = oldest.simulate_members(
        standard, count, percentage=PERCENTAGE, unreported=unreported, unreported_from=age, seed=seed
    )
    write_members(members, path)
    rows = oldest.read_experience(path, period=(2015, 2019))
    sound_ages = {"ages": (0, 89)} if unreported else {}
    ratios = oldest.actual_to_expected(rows, standard, **sound_ages).query("split == 'all' and sex == 'both'")
    found = {f"A/E, {row.basis}": row.ratio for row in ratios.itertuples()}
    found |= {f"covered, {row.basis}": row.low < PERCENTAGE / 100 < row.high for row in ratios.itertuples()}
    found["flagged"] = oldest.check_high_ages(rows, standard.sel(age=slice(95, None)), standard).attrs["too_light"]
    found["records doubted"] = any(each.level == "serious" for each in oldest.warnings_of(rows))
    found["deaths"] = rows["deaths"].sum()
    if count < 10_000 and not unreported:
        found |= by_amounts(rows, standard)
    return found


def by_amounts(rows: pd.DataFrame, standard: xr.Dataset) -> dict[str, float]:
    """The fitted percentage, and q at 80, for both sexes as one model."""
    truth = 1 - (1 - standard["q"].sel(year=2017, age=80, sex="male").item()) ** (PERCENTAGE / 100)
    fit = oldest.graduate_experience(
        rows, standard, weighting="amounts", models=["percentage"], vary={"sex": ["alpha"]}
    )
    q = fit.sel(group="all", sex="male", age=80)
    return {"q80 / truth": float(q["q"]) / truth, "covered, q80": float(q["q_lower"]) < truth < float(q["q_upper"])}


def main(schemes: int) -> None:
    standard = oldest.read_standard(CPM2014, range(2015, 2020))
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            results = pd.DataFrame([scored(standard, *case, seed, Path(folder, "m.csv")) for seed in range(schemes)])
            means = "; ".join(f"{name} {np.mean(values):.3f}" for name, values in results.items())
            print(f"{case[0]:,} members, {case[1]:.0%} unreported from age {case[2]}: {means}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
