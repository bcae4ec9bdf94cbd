"""The made-up country of the manual. `python -m tests.example_country` writes its files into the package."""

import numpy as np

from oldest.files import on_disk
from tests import office

YEARS = np.arange(1990, 2023)
PANDEMIC = {2020: 1.13, 2021: 1.07, 2022: 1.03}
OVERSTATED, REGISTERED = 0.1, 0.75  # the faulty file's shares of wrong ages, and of its last year's deaths
TITLE = "# Simulated: a made-up country\n"


def hazard(year, age):
    """By sex. At the oldest ages it rises much as it does in real countries."""
    old = 1.4 / (1 + np.exp(-0.125 * (age - np.array([[107.5], [104.5]]))))
    return (old + 0.0002 + 0.004 * (age < 1)) * np.exp(-np.interp(age, (75, 105), (0.015, 0)) * (year - 2010))


def country():
    usual = np.exp(np.random.default_rng(1).normal(0, 0.015, len(YEARS)))
    shocks = tuple(PANDEMIC.get(year, each) for year, each in zip(YEARS, usual, strict=True))
    return office.country(YEARS[0], shocks, hazard)


def rows(values, name, top, mark="+"):
    """Ages from `top` are one group."""
    frame = values.to_dataframe(name).reset_index()
    frame["age"] = np.where(frame["age"] >= top, f"{top}{mark}", frame["age"].astype(str))
    keys = [key for key in ("region", "year", "sex", "age") if key in frame]
    return frame.groupby(keys, sort=False)[name].sum().round(1).reset_index()


def faulty(deaths):
    """Overstated ages, a last year that is not fully registered, an open group with no mark, and codes for sex."""
    older = sum(deaths.shift(age=years, fill_value=0) for years in range(1, 10)) / 9
    # Those who are moved past the last age stay in it.
    older.loc[{"age": 110}] += deaths.sum("age") - older.sum("age")
    recorded = ((1 - OVERSTATED) * deaths + OVERSTATED * older).sel(year=slice(1995, 2019), age=slice(70, None))
    recorded.loc[{"year": 2019}] *= REGISTERED
    frame = rows(recorded.round().astype(int), "deaths", 105, mark="")
    return frame.assign(sex=frame["sex"].map({"male": 1, "female": 2}))


def files():
    made, frames = country(), {}
    for name, column, top in (
        ("deaths", "deaths", 110),
        ("population", "population", 100),
        ("exposures", "exposure", 110),
    ):
        frames[name] = rows(made[column].sum("region").sel(age=slice(60, None)), column, top)
        if name != "exposures":
            regional = rows(made[column].sel(year=slice(2011, None)), column, top)
            by_sex = regional.pivot_table(column, ["region", "year", "age"], "sex", "sum", sort=False)
            frames[f"regional_{name}"] = by_sex.reset_index()
    frames["faulty_deaths"] = faulty(made["deaths"].sum("region"))
    return {name: TITLE + frame.to_csv(index=False, lineterminator="\n") for name, frame in frames.items()}


if __name__ == "__main__":
    for name, text in files().items():
        on_disk("example:fund").with_stem(name).write_text(text, encoding="utf-8")
