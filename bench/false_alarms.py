"""How often each check fires on the nine countries' past cuts, and whether the tables that it doubts were worse.

python -m bench.false_alarms FOLDER
"""

import numpy as np
import pandas as pd

import oldest
from bench.national import EVEN_CUTS, NINE, OURS, known, outcome, percent, triangles
from oldest.backtesting.later_deaths import by_band, expected_deaths
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.jumps import short_years, shortfalls
from oldest.quality.against_model import AGAINST_MODEL
from oldest.quality.checks import FLAGGED


def main():
    fired, doubted = [], []
    for code in NINE:
        for cut in EVEN_CUTS:
            cohorts, after = known(code, cut), outcome(code, cut)
            exposure = oldest.infer_exposure(cohorts)
            quality = oldest.check_quality(cohorts, exposure)
            flagged = pd.Series(quality["finding_verdict"] == FLAGGED, quality["finding_check"].to_numpy())
            fired.append(flagged.groupby(level=0).any().rename(code))
            model = oldest.build_table(oldest.infer_exposure(cohorts, OURS), table_method="model")
            his, ours = (
                np.abs(expected_deaths(table, after)[0] / by_band(after.deaths)[0] - 1)
                for table in (oldest.build_table(exposure), model)
            )
            row = {"flagged": flagged[AGAINST_MODEL].to_numpy(), "Howard's error": his, "the model's": ours}
            doubted.append(pd.DataFrame(row | {"model nearer": ours < his}))
    by_country = pd.DataFrame(fired).groupby(level=0, sort=False).mean()
    percent("Cuts at which a check of Howard's table fires", by_country.T.assign(all=by_country.mean()))
    tables = pd.concat(doubted).groupby("flagged")
    percent(
        "Each sex's table, by the check against the model", tables.mean().assign(share=tables.size() / len(fired) / 2)
    )

    seen = {share: [] for share in (0.0, 0.1, 0.2)}
    for code in NINE:
        for cut in range(1985, min(int(triangles(code)["year"][-1]), 2023) + 1):
            calendar = by_calendar_year(known(code, cut), 70)
            last = calendar.deaths[:, -1].copy()
            for share, found in seen.items():
                calendar.deaths[:, -1] = last * (1 - share)
                found.append(short_years(*shortfalls(calendar))[-1])
    percent(f"Of {len(seen[0.0])} last years from 1985, seen to be short, by share removed", pd.DataFrame(seen).mean())


if __name__ == "__main__":
    main()
