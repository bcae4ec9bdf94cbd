"""Deaths are told from the living, from rates and from a life table by their numbers, under any words or none."""

import numpy as np
import pandas as pd
import pytest

import oldest
from tests.offices import kinds, ledger, remedies_of, saved

YEARS, AGES = np.arange(1990, 2020), np.arange(111)


@pytest.fixture(scope="module")
def truth():
    """A population by year and age, followed life by life; and the life tables of its own rates."""
    random = np.random.default_rng(1)
    q = 1 - np.exp(-1 / (1 + np.exp(11.5 - 0.11 * AGES + 0.012 * (YEARS[:, None] - 2000))))
    q[:, -1] = 1
    lives = np.zeros(q.shape, int)
    lives[0] = np.append(1, np.cumprod(1 - q[0, :-1])) * 400_000 * random.lognormal(0, 0.015, len(AGES))
    deaths = np.zeros_like(lives)
    for year in range(len(YEARS)):
        deaths[year] = random.binomial(lives[year], q[year])
        lives[year + 1 : year + 2] = np.append(400_000, (lives[year] - deaths[year])[:-1])
    crude = np.where(AGES < 103, deaths / np.maximum(lives, 1), q)
    alive = 100_000 * np.cumprod(np.column_stack([np.ones(len(YEARS)), 1 - crude[:, :-1]]), axis=1)
    columns = {"deaths": deaths, "lives": lives, "q": crude.round(5), "l": alive.round(), "d": (alive * crude).round()}
    index = pd.MultiIndex.from_product([YEARS, AGES], names=["year", "age"])
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index)


def read(folder, truth, columns, first=0, title="Males", times=1):
    """`columns` has the heading of each; with none, the years run across."""
    rows = truth.query("age >= @first") * times
    table = rows[columns].unstack("year") if isinstance(columns, str) else rows[list(columns)].rename(columns=columns)
    return oldest.read_deaths(saved(folder, f"{title}\n{table.to_csv()}"))


@pytest.mark.parametrize("first", [0, 90, 95])
@pytest.mark.parametrize("title", ["Males", "Population: Utopia, males", "Resident population, males", "Male rates"])
def test_deaths_are_read_whatever_the_title(tmp_path, truth, first, title):
    found = read(tmp_path, truth, "deaths", first, title)
    assert found["deaths"].sum() == pytest.approx(truth.query("age >= @first")["deaths"].sum()) and not kinds(found)
    assert "Poisson" in " ".join(ledger(found)["files"][0]["read_as"])
    assert ("other_statistic" in kinds(found, "note")) == title.startswith(("Resident", "Male r"))


def test_fractions_of_deaths_are_read(tmp_path, truth):
    assert not kinds(read(tmp_path, truth, "deaths", 90, times=1.003))


@pytest.mark.parametrize(
    ("columns", "first", "times", "kind"),
    [
        ("lives", 0, 1, "a population.*smaller ten years on"),
        ("lives", 90, 1, "a population.*changes smoothly"),
        ({"lives": "deaths"}, 50, 1, "a population"),
        ("q", 90, 1, "rates.*rise with age"),
        ("q", 90, 1000, "rates.*rise with age"),
        ({"q": "deaths"}, 60, 100_000, "rates.*rise with age"),
        ("d", 0, 1, "a life table.*sums to 100,000"),
        ({"d": "deaths"}, 0, 1, "a life table"),
        ({"l": "lx", "d": "dx"}, 90, 1, "a life table.*fall in 'lx'"),
        ({"q": "tikimybe", "l": "gyvi", "d": "mire"}, 80, 1, "a life table.*fall in"),
    ],
)
def test_other_figures_are_refused_for_what_they_are(tmp_path, truth, columns, first, times, kind):
    with pytest.raises(oldest.OldestError, match=f"looks like {kind}") as error:
        read(tmp_path, truth, columns, first, times=times)
    assert not remedies_of(error.value)


def test_the_true_cause_comes_before_a_missing_sex(tmp_path, truth):
    with pytest.raises(oldest.OldestError, match="looks like rates"):
        read(tmp_path, truth, "q", 90, title="")


def test_a_life_tables_old_ages_alone_are_in_doubt(tmp_path, truth):
    assert kinds(read(tmp_path, truth, "d", 90)) == ["other_statistic"]
    with pytest.raises(oldest.OldestError, match="holds a life table"):
        read(tmp_path, truth, "d", 90, title="Life table, males")


def test_the_deaths_beside_their_own_life_table_are_the_one_remedy(tmp_path, truth):
    with pytest.raises(oldest.OldestError) as error:
        read(tmp_path, truth, {"d": "a", "l": "b", "deaths": "c", "lives": "e"}, 80)
    assert [entry["columns"] for entry, _ in remedies_of(error.value)] == [{"deaths": 5}]


def test_years_in_separate_files_are_judged_together(tmp_path, truth):
    files = [
        saved(tmp_path, truth.loc[year, "lives"].loc[90:].rename("male").to_csv(), f"{year}.csv") for year in YEARS[:12]
    ]
    with pytest.raises(oldest.OldestError, match="looks like a population"):
        oldest.read_deaths(files)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_one_triangle_is_not_all_the_deaths(demo_triangles, side):
    rows = demo_triangles["deaths"].sel(year=slice(2010, None), age=slice(90, None)).to_series().reset_index()
    with pytest.raises(oldest.OldestError, match=f"only {side} triangles in 2010-2020"):
        oldest.read_deaths(rows[rows["triangle"] == side])
    one_year = oldest.read_deaths(rows[(rows["triangle"] == side) | (rows["year"] != 2015)])
    with pytest.raises(oldest.OldestError, match=f"only {side} triangles in 2015:"):
        oldest.assemble_cohorts(one_year)


@pytest.mark.parametrize("columns", ["d", {"d": "deaths"}])
def test_a_life_table_has_deaths_too(tmp_path, truth, columns):
    try:
        said = kinds(read(tmp_path, truth, columns, 90, "Life table deaths, males"))
    except oldest.OldestError as error:
        said = str(error)
    assert "other_statistic" in said or "holds a life table" in said


def test_deaths_in_thousands_are_refused(tmp_path, truth):
    with pytest.raises(oldest.OldestError, match="holds rates or thousands"):
        read(tmp_path, truth, {"deaths": "Deaths (thousands)"}, 90, times=0.001)
