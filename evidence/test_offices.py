"""An office's life tables against HMD's, and small populations' tables against their known mortality."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import rdata

import oldest
from bench.national import DATA, OURS, recent, statistics, triangles
from evidence.pages import EVIDENCE, documented, row

pytestmark = pytest.mark.usefixtures("real_data")

COUNTRIES = ["CAN", "CHE", "GBR_NP", "ITA", "JPN", "NLD", "POL", "SWE"]
AGES = [95, 100]


@cache
def dutch_counts():
    return oldest.read_population(DATA / "recent/NLD/pop.txt.gz")


def test_the_dutch_life_tables():
    files = {sex: DATA / f"recent/NLD/{sex[0]}ltper_1x1.txt.gz" for sex in ("female", "male")}
    rows = pd.concat({sex: pd.read_csv(path, sep=r"\s+") for sex, path in files.items()}, names=["sex"])
    theirs = rows.set_index(["Year", "Age"], append=True).droplevel(1)["ex"].rename_axis(["sex", "year", "age"])
    by_counts = oldest.observed_rates(triangles(recent("NLD")).sel(year=slice(1950, None)), dutch_counts())
    for label, rates, most in (
        ("From HMD's exposures, 1950-2023", oldest.observed_rates(statistics("NLD"), years=(1950, 2023)), 0.01),
        ("From the office's counts, 1950-2018", by_counts, 0.1),
    ):
        ours = oldest.life_table(rates, year=rates["year"].to_numpy(), draws=False)["e"].sel(age=[0, 65, 90])
        gaps = abs(ours - theirs.to_xarray()).max(["sex", "year"])
        row(EVIDENCE, label, ".3f", *gaps)
        assert (gaps < most).all()


def test_the_dutch_year_2020_beside_its_underlying_level():
    cohorts = oldest.assemble_cohorts(triangles(recent("NLD")), (1970, 2020))
    exposure = oldest.infer_exposure(cohorts, OURS, official=dutch_counts(), use_official=True)
    table = oldest.build_table(exposure, table_method="model", from_age=65).sel(sex="female", age=65)
    life = oldest.life_table(oldest.observed_rates(statistics("NLD")), year=2020).sel(sex="female", age=65)
    text = (
        "is {:.2f} in the life table, which agrees with the Human Mortality Database (HMD). It is {:.2f} in the "
        "model's table. The model's own estimate for the year as it happened is {:.2f}."
    )
    documented(
        "docs/methods/life-tables.md", text, life["e"], table["life_expectancy"], table["life_expectancy_actual"]
    )
    assert abs(table["life_expectancy_actual"] - life["e"]) < 0.1


def inferred(deaths, **settings):
    return oldest.infer_exposure(oldest.assemble_cohorts(deaths), OURS, check_ages=False, draws=False, **settings)


def table_of(exposure):
    return oldest.build_table(exposure, table_method="model")[["q", "q_low", "q_high"]].sel(age=AGES)


def sample(deaths, share, random):
    drawn = random.binomial(deaths["deaths"].round().astype(int), share)
    return deaths[["deaths"]].assign(deaths=deaths["deaths"].copy(data=drawn.astype(float)))


def scores(parts, parent, sizes):
    """By size: the mean errors of the parent's table and of the samples', and the share of intervals that held."""
    random, found, parents = np.random.default_rng(1), [], table_of(parent)["q"]
    for deaths in parts:
        true, whole = table_of(inferred(deaths))["q"], deaths["deaths"].sel(sex="male", age=slice(95, None)).sum()
        for size in sizes:
            small = sample(deaths, size / float(whole), random)
            within = table_of(inferred(small, within=parent))
            tables = {"parent": parents, "within": within["q"]}
            tables |= {"alone": table_of(inferred(small))["q"]} if size > 100 else {}
            held = ((within["q_low"] <= true) & (true <= within["q_high"])).mean().item()
            errors = {name: abs(q / true - 1).mean().item() for name, q in tables.items()}
            found.append({"size": size, "held": held} | errors)
    return pd.DataFrame(found).groupby("size").mean()


def show(label, found):
    for size, each in found.iterrows():
        alone = "Refused" if np.isnan(each["alone"]) else "{:.1%}"
        text = f"| {label} | {size:,} | {{:.1%}} | {alone} | {{:.1%}} | {{:.0%}} |"
        documented(EVIDENCE, text, *each.reindex(["parent", "alone", "within", "held"]).dropna())


def countries(first, last, sizes):
    parts = [
        triangles(recent(code))[["deaths"]].sel(year=slice(first, last), age=slice(50, None)) for code in COUNTRIES
    ]
    return scores(parts, inferred(sum(parts[1:], parts[0])), sizes)


def test_samples_of_countries_within_their_sum():
    found = countries(1990, 2019, [100, 500, 2500])
    show("Eight countries, 1990-2019", found)
    assert (found["within"] < 0.75 * found["parent"]).all() and found["within"][500] < 0.75 * found["alone"][500]
    assert (found["held"] > 0.82).all()
    show("The same, 1984-2013", countries(1984, 2013, [2500]))


@cache
def australia():
    """Each state's deaths. ACTOT overlaps the Capital Territory."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (rows,) = rdata.read_rda(DATA / "offices/aus_mortality.rda").values()
    rows = rows.query("Year >= 1991 and Age >= 50 and Sex != 'total' and Code != 'ACTOT'")
    kept = ["Year", "Age", "Sex", "Deaths"]
    return {code: oldest.read_deaths(own[kept], open_age=100) for code, own in rows.groupby("Code", observed=True)} | {
        "all": oldest.read_deaths(rows.groupby(kept[:3], observed=True)["Deaths"].sum().reset_index(), open_age=100)
    }


def test_australias_states():
    states = dict(australia())
    parent = inferred(states.pop("all"))
    show(
        "Five Australian states, 1991-2020",
        scores([states[code] for code in ("NSW", "VIC", "QLD", "SA", "WA")], parent, [100, 500]),
    )

    def living(exposure):
        return oldest.count_living(exposure)["total_at_or_above"].sel(year=2021, age=[90, 100])

    gaps = sum(living(inferred(deaths, within=parent)) for deaths in states.values()) / living(parent) - 1
    documented(EVIDENCE, "differ from the nation's by {:+.1%} at 90+ and {:+.1%} at 100+", *gaps)
    assert len(states) == 8 and (abs(gaps) < 0.02).all()


def test_why_a_large_populations_interval_can_be_the_wider():
    def width(exposure):
        cell = table_of(exposure).sel(sex="female", age=95)
        return float((cell["q_high"] - cell["q_low"]) / cell["q"] / 2)

    years, random = {"year": slice(1970, 2020)}, np.random.default_rng(0)
    deaths = triangles("GBRTENW").sel(years)
    whole, samples = inferred(deaths), [sample(deaths, 1 / 38, random) for _ in range(8)]
    alone, within = ([width(inferred(each, within=parent)) for each in samples] for parent in (None, whole))
    others = [width(inferred(triangles(recent(code)).sel(years))) for code in ("ITA", "NZL_NP")]
    documented(
        EVIDENCE, "is ±{:.1%} in England and Wales, ±{:.1%} in Italy and ±{:.1%} in New Zealand", width(whole), *others
    )
    documented(
        EVIDENCE,
        "run from ±{:.1%} to ±{:.1%} alone, and from ±{:.1%} to ±{:.1%} within",
        *(f(each) for each in (alone, within) for f in (min, max)),
    )
    assert others[1] < width(whole) < np.median(alone) and min(within) > 0.9 * width(whole)
