"""Tables and their intervals against the next five years' deaths.

python -m bench.table_accuracy FOLDER [FILE ...]     # further files of deaths are scored each on its own
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import oldest
from bench.national import EVEN_CUTS, NINE, OURS, known, outcome, percent, top_hidden, triangles
from oldest.backtesting.later_deaths import BANDS, OUTCOMES, by_band, expected_deaths, intervals_held

TABLES = {"howard": ("howard", "howard"), "our survivors": (OURS, "howard"), "model": (OURS, "model")}
OTHER_CUTS = (1984, 1988, 1992, 2011, 2013)


def scored(names, cuts, cohorts_at=known, tables=tuple(TABLES)):
    """A row for each table, country, cut and sex."""
    rows = []
    for name in names:
        for cut in cuts:
            cohorts, after = cohorts_at(name, cut), outcome(name, cut)
            exposures = {method: oldest.infer_exposure(cohorts, method) for method in {TABLES[t][0] for t in tables}}
            for label in tables:
                exposure = exposures[TABLES[label][0]]
                table = oldest.build_table(exposure, table_method=TABLES[label][1])
                actual, expected = by_band(after.deaths), expected_deaths(table, after)
                row = {"table": label, "country": Path(name).name, "error": expected[0] / actual[0] - 1}
                row["survivors"] = exposure["survivors"].to_numpy().sum(axis=1) / after.lives[:, 0, 1:].sum(axis=1) - 1
                row |= dict(zip(OUTCOMES, intervals_held(table, after), strict=True))
                for band, *both in zip(BANDS, actual, expected, strict=True):
                    row[f"A {band}"], row[f"E {band}"] = both
                rows.append(pd.DataFrame(row))
    return pd.concat(rows, ignore_index=True)


def show(title, rows):
    by_table = rows.groupby("table", sort=False)
    summary = by_table[["error", "survivors"]].agg(lambda errors: np.abs(errors).mean())
    summary["bias"] = by_table["error"].mean()
    for band in BANDS:
        summary[f"A/E {band}"] = by_table[f"A {band}"].sum() / by_table[f"E {band}"].sum()
    percent(f"{title}: mean absolute errors, and pooled A/E", summary)
    percent("Held by the 90% intervals", by_table[list(OUTCOMES)].mean().dropna(how="all"))


def main():
    rows = scored(NINE, EVEN_CUTS)
    show("Nine countries, even cuts of 1996-2008", rows)
    percent("By country", rows.assign(error=rows["error"].abs()).pivot_table("error", "table", "country", sort=False))
    show("Ages from 100 hidden", scored(NINE, EVEN_CUTS, lambda *at: known(*at, source=top_hidden), ["model"]))
    show("Ten years of deaths", scored(NINE, EVEN_CUTS, lambda *at: known(*at, span=10), ["model"]))
    from_95 = scored(NINE, EVEN_CUTS, lambda *at: known(*at).sel(age=slice(95, None)), ["model"])
    show("Only ages from 95", from_95)
    show(f"Other cuts, {OTHER_CUTS}", scored(NINE, OTHER_CUTS, tables=["howard", "model"]))
    for name in sys.argv[2:]:
        years = triangles(name)["year"].to_numpy()
        cuts = range(max(1996, years[0] + 21), min(years[-1] - 10, 2014) + 1, 2)
        show(f"{Path(name).name}, cut at {list(cuts)}", scored([name], cuts, tables=["howard", "model"]))


if __name__ == "__main__":
    main()
