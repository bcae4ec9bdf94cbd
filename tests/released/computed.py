"""What a release computes: some rows of every CSV of a study, to which later code is held.

To record a study, run it with the release, and then:

    python -m tests.released.computed STUDY.yaml RESULTS > RECORD.json
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tests.released.offered import compact

ROWS = 16
EXACT = 1e-4
# With 500 draws, the 5th percentiles of two runs differ by 4% of the 90% interval's width, as a standard deviation.
SAMPLING = 0.2
_YEARLY = EXACT / 100  # in a rate of improvement, which may be nil: over a century it moves q by as much as is allowed
_NEAR_ZERO = 1e-3  # of a column's largest figure; below that, a share of the figure would be only rounding
_LABELS = "sex year age ages term line group sector ending quantity model parameter split level lives cut scale basis"
_QUANTILE = re.compile(r"(.+)_(?:low|high|lower|upper|0\.\d+)")
# Not recorded: they come from draws, and have no interval by which to judge a change. A `rank` only orders the
# errors, and rounding breaks their ties.
_LEFT_OUT = re.compile(r"data|coverage.*|width|interval_score|long_term_faster|rank")


def folders_of(study):
    places = {"populations": "", "schemes": "schemes/", "projections": "projections/"}
    return [f"{place}{name}" for section, place in places.items() for name in study.get(section, {})]


def record(study, results):
    """By file: its columns, and then rows that are chosen at random, since even steps would keep to a few ages."""
    found = {}
    for path in sorted(path for folder in folders_of(study) for path in (results / folder).rglob("*.csv")):
        rows = pd.read_csv(path, usecols=lambda name: not _LEFT_OUT.fullmatch(name))
        rows = rows.sample(min(ROWS, len(rows)), random_state=0).sort_index()
        cells = [[_short(cell) for cell in row] for row in rows.itertuples(index=False)]
        found[path.relative_to(results).as_posix()] = [list(rows), *cells]
    return found


def differences(recorded, results, *, intervals=True):
    """A line for each recorded figure that `results` does not give. Rows and columns may have been added."""
    found = []
    for name, (columns, *cells) in recorded.items():
        old, new = pd.DataFrame(cells, columns=columns), pd.read_csv(results / name)
        labels = [column for column in columns if column in _LABELS.split() and new[column].dtype.kind != "f"]
        new = old[labels].merge(new, how="left", validate="one_to_one")
        for column in old.columns.drop(labels):
            if intervals or not _QUANTILE.fullmatch(column):
                for row in np.flatnonzero(~_agree(old, new, column)):
                    where = ", ".join(map(str, old.loc[row, labels]))
                    found.append(f"{name} ({where}): {column} was {old[column][row]}, and is {new[column][row]}")
    return found


def _agree(old, new, column):
    if not pd.api.types.is_numeric_dtype(new[column]) or new[column].dtype == bool:
        return old[column].fillna("") == new[column].fillna("")
    was = old[column].astype(float)
    allowed = EXACT * np.maximum(was.abs(), was.abs().max() * _NEAR_ZERO) + 1e-12
    if column.startswith("improvement"):
        allowed = np.maximum(allowed, _YEARLY)
    if quantile := _QUANTILE.fullmatch(column):
        ends = old.filter(regex=rf"^{quantile[1]}_(low|high|lower|upper|0\.\d+)$").astype(float)
        # Draws of the living are whole lives.
        allowed += SAMPLING * (ends.max(axis=1) - ends.min(axis=1)) + ("at_or_above" in old)
    return ((new[column] - was).abs() <= allowed) | (was.isna() & new[column].isna())


def _short(cell):
    return cell if not isinstance(cell, float) else None if np.isnan(cell) else float(f"{cell:.7g}")


if __name__ == "__main__":
    study, results = map(Path, sys.argv[1:])
    print(compact(record(yaml.safe_load(study.read_text(encoding="utf-8")), results), depth=1))
