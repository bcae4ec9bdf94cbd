"""Tables made at past years, and their intervals, against the next five years' deaths."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import oldest
from bench.model_constants import chosen, using
from bench.national import DATA, EVEN_CUTS, NINE, by_the_model, hindsight, known, outcome, recent, top_hidden
from evidence.pages import EVIDENCE, documented, row
from oldest.backtesting.later_deaths import BANDS, OUTCOMES, by_band, intervals_held
from oldest.basis.values import project
from oldest.numerics.arrays import ratio
from oldest.quality.against_model import AGAINST_MODEL
from oldest.quality.checks import FLAGGED
from oldest.tables.headline import basis_in_words

pytestmark = pytest.mark.usefixtures("real_data")

CHECKS = ("misreported ages", "age exaggeration", "shock year", "missing deaths", "age heaping", "odd cohort")
OTHER_CUTS = (1984, 1988, 1992, 2011, 2013)


def model(cohorts, **settings):
    return oldest.build_table(by_the_model(cohorts), table_method="model", **settings)


def howard(cohorts):
    return oldest.build_table(oldest.infer_exposure(cohorts, check_ages=False))


def raw_rates(exposure):
    """The simplest rival: the last three years' deaths over their exposure, with no improvement."""
    last = exposure.isel(year=slice(-3, None)).sum("year")
    q = last["deaths"].copy(data=ratio(last["deaths"], last["exposure"], 0.5))
    return last[[]].assign(q=q, improvement=0 * q)


def scored(table, name, cut):
    """A row for each sex."""
    after = outcome(name, cut)
    q = table["forecast"][:, :5] if "forecast" in table else project(table["q"], table["improvement"], np.arange(5))
    expected = after.lives * np.asarray(q)
    found = dict(zip(OUTCOMES, intervals_held(table, after), strict=True))
    for mark, cells in (("A", after.deaths), ("E", expected)):
        found |= {f"{mark} {band}": each for band, each in zip(BANDS, by_band(cells), strict=True)}
        found |= {f"{mark} {age}": cells[..., age - 95].sum(axis=1) for age in range(97, 104)}
    return pd.DataFrame(found).assign(country=name, error=lambda rows: (rows["E 95+"] / rows["A 95+"] - 1).abs())


def over(names, cuts, make):
    return pd.concat([scored(make(name, cut), name, cut) for name in names for cut in cuts])


@cache
def nine():
    found = {}
    for name in NINE:
        for cut in EVEN_CUTS:
            cohorts = known(name, cut)
            his, ours = oldest.infer_exposure(cohorts), by_the_model(cohorts)
            tables = {"howard": oldest.build_table(his), "recipe": oldest.build_table(ours), "raw": raw_rates(ours)}
            tables["model"] = oldest.build_table(ours, table_method="model")
            quality = oldest.check_quality(cohorts, his)
            flagged = pd.Series(quality["finding_verdict"] == FLAGGED, quality["finding_check"].to_numpy())
            checks = flagged.groupby(level=0).any().to_dict() | {"doubted": flagged[AGAINST_MODEL].to_numpy()}
            with using(chosen(name)):
                tables["left out"] = model(cohorts)
            for label, table in tables.items():
                found.setdefault(label, []).append(scored(table, name, cut).assign(**checks))
    return {label: pd.concat(rows, ignore_index=True) for label, rows in found.items()}


def actual_to_expected(rows, parts):
    return [rows[f"A {part}"].sum() / rows[f"E {part}"].sum() for part in parts]


def errors(label, rows):
    weighted = np.average(rows["error"], weights=rows["A 95+"])
    row(
        EVIDENCE,
        label,
        ".2% .2% .3f .3f .3f",
        rows["error"].mean(),
        weighted,
        *actual_to_expected(rows, list(BANDS)[1:]),
    )


def held(label, rows):
    row(EVIDENCE, label, ".0%", *rows[list(OUTCOMES)].mean())


def test_the_model_foretells_nine_countries_deaths_best():
    found = nine()
    labels = {"howard": "Howard's table", "recipe": "His recipe on the model's survivors"}
    labels |= {"raw": "The last three years' raw rates, on the model's survivors", "model": "The model, as shipped"}
    for key, label in (labels | {"left out": "**The model, with the country left out of its tuning**"}).items():
        errors(label, found[key])
    for key, label in (("howard", "Howard's"), ("raw", "Raw rates"), ("left out", "The model, left out")):
        row(EVIDENCE, label, ".1%", *found[key].groupby("country", sort=False)["error"].mean())
    his, raw, ours = (found[key]["error"].mean() for key in ("howard", "raw", "left out"))
    text = "Howard's table is out by {:.1%}, the last three years' raw rates by {:.1%} and the model's table by {:.1%}"
    documented("README.md", text, his, raw, ours)
    # An independent implementation found 4.4% for Howard's table.
    assert his == pytest.approx(0.044, abs=0.001) and ours < min(0.0256, raw)


def test_its_intervals_hold():
    rows = nine()["left out"]
    held("The model, country left out", rows)
    recipe = nine()["recipe"][["q95", "q100", "q105"]].mean()
    documented(
        EVIDENCE, "survivors has intervals that are not made for this, and they hold {:.0%}, {:.0%} and {:.0%}", *recipe
    )
    documented("README.md", "intervals hold those deaths {:.0%} of the time", rows["deaths 95+"].mean())
    assert rows[list(OUTCOMES)].mean().between(0.85, 0.95).all()


def test_what_is_odd_about_age_99():
    rows, ages = nine()["left out"], range(97, 104)
    row(EVIDENCE, "A/E, the United States", ".3f", *actual_to_expected(rows[rows["country"] == "USA"], ages))
    row(EVIDENCE, "A/E, the other eight", ".3f", *actual_to_expected(rows[rows["country"] != "USA"], ages))
    dips = []
    for name in NINE:
        cells = hindsight(name).sel(year=slice(1990, 2008), age=slice(96, 103)).sum(["sex", "year"])
        logs, around = np.log(cells["deaths"] / cells["exposure"]), [96, 97, 98, 101, 102, 103]
        curve = np.polyfit(around, logs.sel(age=around), 2, w=np.sqrt(cells["deaths"].sel(age=around)))
        dips.append(np.polyval(curve, 99) - float(logs.sel(age=99)))
    text = (
        "In {:.0f} of the nine the raw rate at 99 lies below a curve through the ages around it, by {:.1%} on average"
    )
    documented(EVIDENCE, text, np.sum(np.array(dips) > 0), np.mean(dips))


@pytest.mark.parametrize(
    ("label", "cohorts"),
    [
        ("ages from 100 hidden", lambda *at: known(*at, source=top_hidden)),
        ("ten years of deaths", lambda *at: known(*at, span=10)),
        ("only ages from 95", lambda *at: known(*at).sel(age=slice(95, None))),
    ],
    ids=["hidden", "ten", "95"],
)
def test_with_less_data(label, cohorts):
    rows = over(NINE, EVEN_CUTS, lambda *at: model(cohorts(*at)))
    errors(f"Shipped, with {label}", rows)
    held(f"With {label}", rows)


@pytest.mark.parametrize(
    ("label", "names", "cuts"),
    [
        ("The nine, cut at 1984, 1988, 1992, 2011 and 2013", NINE, OTHER_CUTS),
        (
            "The Japanese Mortality Database, even cuts of 1996-2014",
            ["offices/jmd_Deaths_1x1.txt"],
            range(1996, 2015, 2),
        ),
        ("Estonia, Latvia, New Zealand and Poland", ["EST", "LVA", "NZL_NP", "POL"], range(1996, 2013, 4)),
        ("Iceland and Luxembourg", ["ISL", "LUX"], range(1996, 2013, 4)),
        ("Bulgaria", ["BGR"], range(1996, 2013, 4)),
    ],
    ids=["other cuts", "Japan", "middling", "small", "Bulgaria"],
)
def test_elsewhere_with_the_country_left_out(label, names, cuts):
    files = {name if name in NINE or "/" in name else recent(name): name for name in names}

    def left_out(file, cut):
        with using(chosen("JPN" if "jmd" in file else files[file])):
            return model(known(file, cut))

    his, ours, refused = [], [], 0
    for at in product(files, cuts):
        own = scored(left_out(*at), *at)
        try:
            his.append(scored(howard(known(*at)), *at))
            ours.append(own)
        except oldest.OldestError:  # with very few lives, his recipe's rates can reach 1
            refused += 1
    his, ours = pd.concat(his), pd.concat(ours)
    row(EVIDENCE, label, ".2% .2% .0%", his["error"].mean(), ours["error"].mean(), ours["deaths 95+"].mean())
    if refused:
        documented(EVIDENCE, "Howard's recipe gives no table at {:.0f} of the cuts of " + label, refused)
    if label == "Bulgaria":  # the page says that the model does worse there
        assert ours["error"].mean() > his["error"].mean()
    else:
        assert ours["error"].mean() < his["error"].mean()


def test_sharing_with_peers():
    found = []
    for cut in EVEN_CUTS[::3]:
        exposures = {name: by_the_model(known(name, cut, span=30)) for name in NINE}
        for name, own in exposures.items():
            peers = [each for other, each in exposures.items() if other != name]
            tables = (oldest.build_table(own, table_method="model", peers=each) for each in ([], peers))
            found.append([scored(table, name, cut)["error"].mean() for table in tables])
    documented(EVIDENCE, "the error is {:.2%} alone and {:.2%} with the other eight as peers", *np.mean(found, axis=0))


def test_how_often_the_checks_fire():
    his, ours = nine()["howard"], nine()["model"]
    for check in (AGAINST_MODEL, *CHECKS):
        row(EVIDENCE, check.capitalize(), ".0%", his[check].mean())
    doubted = his["doubted"].astype(bool)
    documented(
        EVIDENCE,
        "doubted {:.0%} of single sexes' tables. Those then erred by {:.1%} and the model by {:.1%}, and the model was "
        "nearer in {:.0%}. Tables that passed erred by {:.1%}",
        doubted.mean(),
        his["error"][doubted].mean(),
        ours["error"][doubted].mean(),
        (ours["error"] < his["error"])[doubted].mean(),
        his["error"][~doubted].mean(),
    )


def test_canadas_table():
    table = model(oldest.assemble_cohorts(oldest.read_deaths(DATA / "hmd-input/CANdeath.txt")))
    lines = [(age, "q", age, "{:.4f}") for age in (95, 96, 100, 105, 110)]
    lines += [("e95", "life_expectancy", 95, "{:.3f}"), ("a95", "annuity", 95, "{:.3f}")]
    for label, name, age, form in lines:
        cell, each = table.sel(age=age), f"{form} ({form}-{form})"
        names, texts = [name + end for end in ("", "_low", "_high")], [each, each]
        if name == "q":
            names, texts = (
                [*names, "q_actual"],
                [f"{each} {form} {basis_in_words(own)}" for own in cell["basis"].values],
            )
        documented(EVIDENCE, f" {label} {' '.join(texts)}", *np.transpose([cell[each] for each in names]).ravel())
    documented(EVIDENCE, "as it happened {:.3f} {:.3f}", *table["life_expectancy_actual"].sel(age=95))
