"""Longevity risk, in both views and from all sources, against one fit of the forecast that it rests on."""

import numpy as np
import pandas as pd

import oldest
from bench.measure import fastest, show

MEMBERS = 20_000


def members(count: int, *, own_benefits: bool) -> pd.DataFrame:
    """With exact ages and unequal pensions; and perhaps each one's own spouse, guarantee, end and increases."""
    random = np.random.default_rng(0)
    age = random.uniform(35, 100, count)
    status = np.where(age < 63, "deferred", random.choice(["pensioner", "dependant"], count, p=[0.85, 0.15]))
    rows = {"sex": random.choice(["F", "M"], count), "age": age, "status": status}
    rows["pension"] = random.lognormal(9, 0.9, count).round()
    own = {
        "spouse age": np.where(status == "dependant", np.nan, (age + random.normal(0, 4, count)).clip(20, 105)),
        "guarantee years": np.where(age < 63, 5, np.maximum(70 - age, 0)),
        "end age": np.where((age < 66) & (random.random(count) < 0.1), 67, np.nan),
        "increase": random.choice([0, 0.025, 0.03], count),
    }
    return oldest.read_pensioners(pd.DataFrame(rows | (own if own_benefits else {})))


def main() -> None:
    history = oldest.simulate_history(ages=(60, 99), years=(1970, 2019))
    table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    basis = oldest.make_basis(table, oldest.forecast_rates(history, horizon=40))
    terms = {"valuation_year": 2020, "retirement_age": 65, "revaluation": 0.02, "spouse": {"married": 0.8}}
    usual, own = (members(MEMBERS, own_benefits=each) for each in (False, True))
    fit, *risks = fastest(
        lambda: oldest.forecast_rates(history, horizon=40),
        lambda: oldest.longevity_risk(basis, usual, **terms),
        lambda: oldest.longevity_risk(basis, own, **terms),
        rounds=3,
    )
    show("Longevity risk of 20,000 members / one fit", risks[0] / fit, at_most=3, note=f"the fit takes {fit:.1f} s")
    show("The same, each with their own benefits", risks[1] / fit, at_most=10)


if __name__ == "__main__":
    main()
