"""Choose the model table's constants, leaving each country out; and try sharing trend and shocks between countries.

    python -m bench.table_constants FOLDER

The constants are those of a grid that foretell the next five years' deaths best. Takes some minutes.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import oldest
from bench.national import EVEN_CUTS, NINE, OURS, known, outcome, percent
from oldest.backtesting.later_deaths import YEARS_AHEAD, by_band
from oldest.mortality_model.terms import FORESIGHT
from oldest.settings.tables.final import TableSettings
from oldest.tables.model_rates import ModelRates

GRID = {
    "persistence": (0.8, 0.91),
    "span": (14.0, 18.0),
    "own": (0.35, 0.6),
    "cohort_fade": (0.0, 0.025),
    "improvement": (0.0, 0.015),
}


def fitted(exposure, constants, peers=()):
    return ModelRates(exposure, YEARS_AHEAD - 1, TableSettings().step, constants, peers)


def error(rates, code, cut):
    after = outcome(code, cut)
    return np.abs(by_band(after.lives * rates.q[:, rates.last :])[0] / by_band(after.deaths)[0] - 1).mean()


def leaving_out(exposures):
    candidates = [replace(FORESIGHT, **dict(zip(GRID, values, strict=True))) for values in product(*GRID.values())]
    errors = pd.DataFrame(
        {code: np.mean([error(fitted(exposures[code, cut], each), code, cut) for cut in EVEN_CUTS]) for code in NINE}
        for each in candidates
    )
    overall = errors.mean(axis=1)
    print(f"On all nine: {overall.min():.2%} with {candidates[overall.idxmin()]}; the worst gives {overall.max():.2%}")
    print(f"As shipped: {overall[candidates.index(FORESIGHT)]:.2%}")
    chosen = {code: errors.drop(columns=code).mean(axis=1).idxmin() for code in NINE}
    left_out = pd.Series({code: errors[code][place] for code, place in chosen.items()})
    percent(f"Leaving each country out: {left_out.mean():.2%}, with {len(set(chosen.values()))} choices", left_out)


def sharing(exposures):
    errors = {peers: [] for peers in (0, 2, 8)}
    for (code, cut), exposure in exposures.items():
        others = [exposures[NINE[(NINE.index(code) + step) % len(NINE)], cut] for step in range(1, len(NINE))]
        for peers, found in errors.items():
            found.append(error(fitted(exposure, FORESIGHT, others[:peers]), code, cut))
    percent("By the number of other countries that share trend and shocks", pd.DataFrame(errors).mean())


if __name__ == "__main__":
    inferred = {(code, cut): oldest.infer_exposure(known(code, cut), OURS) for code in NINE for cut in EVEN_CUTS}
    sharing(inferred)
    leaving_out(inferred)
