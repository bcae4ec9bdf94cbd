"""How often the tests of a graduation reject its true model, by amounts and by lives."""

import json

import numpy as np
import pandas as pd

import oldest

AGES, YEARS = np.arange(60, 100), 5
ALPHA, BETA = -10.8, 0.1


def simulated_rows(members: int, spread: float, random: np.random.Generator) -> pd.DataFrame:
    """As member records give them. Pensions are lognormal, and each member is watched at one age."""
    weights = np.exp(-np.cumsum(np.exp(ALPHA + BETA * AGES)))
    age = random.choice(AGES, members * YEARS, p=weights / weights.sum())
    lived = np.minimum(random.exponential(np.exp(-ALPHA - BETA * age)), 1)
    pension = random.lognormal(9, spread, len(age))
    lives = {"deaths": lived < 1, "central_exposure": lived, "death_amounts": pension * (lived < 1)}
    lives |= {"central_exposure_amounts": pension * lived, "squares": pension**2 * lived}
    rows = pd.DataFrame(lives).groupby(age).sum().rename_axis("age").reset_index()
    dispersion = rows.pop("squares") * rows["central_exposure"] / rows["central_exposure_amounts"] ** 2
    rows.attrs["amounts_dispersion"] = json.dumps({"age": rows["age"].tolist(), "": dispersion.tolist()})
    return rows


def rejections(members: int, spread: float, count: int, *, amounts: bool = True) -> pd.Series:
    """The share of `count` funds in which each test has p below 0.05."""
    random, found = np.random.default_rng(0), []
    for _ in range(count):
        cells = oldest.tabulate_experience(
            simulated_rows(members, spread, random), amounts="exposure" if amounts else None
        )
        fit = oldest.fit_law(cells, "gompertz")
        rejects = {name: float(fit[f"{name}_p"]) < 0.05 for name in ("chi_square", "signs", "runs")}
        # The error that the fit's own z uses.
        error = float((fit["estimate"] / fit["z"]).sel(parameter="beta"))
        found.append(rejects | {"slope": abs(float(fit["estimate"].sel(parameter="beta")) - BETA) > 1.96 * error})
    return pd.DataFrame(found).mean()
