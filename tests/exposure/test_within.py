"""A population that is modelled within a parent."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest import OldestError
from oldest.datasets import attributes
from oldest.exposure.model_deaths import from_store
from oldest.mortality_model import paths
from oldest.mortality_model.evidence import ExposedDeaths
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.terms import Grid
from oldest.notices import serious
from tests import office
from tests.mortality_model import dense_model
from tests.observed.test_counts import deaths
from tests.observed.test_rates import kinds


def cohorts(region, years=None):
    return oldest.assemble_cohorts(deaths(region).sel(age=slice(80, None)), years)


@cache
def exposure(region, parent=None):
    within = parent and exposure(*parent)
    return oldest.infer_exposure(cohorts(region), "age_period_cohort", within=within, check_ages=False)


def table(inferred):
    return oldest.build_table(inferred, table_method="model").sel(age=[95, 100])


def test_a_population_too_small_for_a_table_of_its_own_gets_one_within_its_nation():
    with pytest.raises(OldestError, match=r"too few for a table\n.*`within`"):
        oldest.infer_exposure(cohorts("Outer Isles", (2009, 2019)), "age_period_cohort")
    small, nation = table(exposure("Outer Isles", ("all",))), table(exposure("all"))
    true = -np.expm1(-1.15 * office.hazard(2020, np.array([95.5, 100.5])))
    assert ((small["q_low"] < true) & (true < small["q_high"])).all()
    assert abs(small["q"] / true - 1).mean() < abs(nation["q"] / true - 1).mean()
    assert (small["q_high"] / small["q_low"] > nation["q_high"] / nation["q_low"]).all()
    assert "its parent" in kinds(small, "note")["few_deaths"]


def test_where_a_population_has_no_deaths_its_error_is_its_parents_and_the_ratios():
    fit, random = from_store(exposure("Outer Isles", ("all",))).stored_fit(), np.random.default_rng(0)
    own, parents = (
        paths.draw_errors(each, 0, 2000, random).cells("underlying")[:, :, -1, -1] for each in fit.lineage()
    )
    assert (own.var(axis=0) > parents.var(axis=0)).all()


def test_chance_in_a_few_lives_is_not_taken_for_wrong_counts():
    counts, small = (
        oldest.read_population(office.rows("population", "Outer Isles", 100)),
        exposure("Outer Isles", ("all",)),
    )
    for factor, is_flagged in ((1, False), (2, True)):
        given = counts.assign(population=factor * counts["population"])
        found = oldest.check_quality(cohorts("Outer Isles"), small, given, table_method="model")
        assert ("official_counts" in kinds(found, "serious")) == is_flagged


def test_a_large_population_stands_apart_from_a_parent_that_is_unlike_it():
    unlike = cohorts("all")
    heavier = np.exp(-0.03 * (unlike["age"] - 80))  # its deaths fall faster with age, as they do under higher rates
    unlike = unlike.assign({name: unlike[name] * heavier for name in ("deaths", "lower", "next_lower")})
    parent = oldest.infer_exposure(unlike, "age_period_cohort", check_ages=False)
    own = oldest.infer_exposure(cohorts("North"), "age_period_cohort", within=parent, check_ages=False)
    alone = table(exposure("North"))["q"]
    assert abs(table(own)["q"] / alone - 1).mean() < 0.25 * abs(table(parent)["q"] / alone - 1).mean()


def test_the_fit_is_that_of_the_specification():
    grid, (sex, year, age) = Grid(("female", "male"), 2008, 12, 80, 94, offset=0.5), np.indices((2, 12, 15))
    cells = {region: office.pair(region).sel(year=slice(2008, None), age=slice(80, 94)) for region in ("all", "South")}
    died, exposed = ({key: each[name].to_numpy() for key, each in cells.items()} for name in ("deaths", "exposure"))
    died["South"] = died["South"] * np.exp(0.02 * np.sin(year / 2) + 0.01 * sex * (age - 7))

    def fit(region, **options):
        evidence = ExposedDeaths(grid, died[region], 0 * died[region], np.zeros((2, 12, 15, 0)), exposed[region])
        return Fit(evidence, np.zeros(12, bool), **options)

    def dense(region, **options):
        return dense_model.fit(died[region], grid.sexes, 2008, 80, exposure=exposed[region], horizon=3, **options)

    ours, theirs = fit("South", parent=fit("all")), dense("South", parent=dense("all"))
    assert_allclose(paths.underlying(ours, 3), theirs.underlying, atol=0.002)
    assert ours.sizes == pytest.approx(theirs.sizes, rel=0.05, abs=1e-4)


def test_the_stored_fit_serves_again_with_its_parents_parent(tmp_path, monkeypatch):
    nested = exposure("Outer Isles", ("North", ("all",)))
    oldest.save_result(nested, tmp_path / "exposure.nc")
    wanted = table(nested)["q_high"]
    monkeypatch.setattr(Fit, "__init__", None)
    stored = oldest.open_result(tmp_path / "exposure.nc")
    assert len(from_store(stored).stored_fit().lineage()) == 3
    assert_allclose(table(stored)["q_high"], wanted)


def test_a_doubt_about_the_parent_passes_on():
    parent = exposure("all").assign_attrs(attributes(exposure("all").attrs, warnings=[serious("odd_year", "Odd.")]))
    own = oldest.infer_exposure(cohorts("South"), "age_period_cohort", within=parent, check_ages=False, draws=False)
    assert "parent_in_doubt" in kinds(own, "serious") and not kinds(exposure("Outer Isles", ("all",)), "serious")


@pytest.mark.parametrize(
    ("parent", "words"),
    [
        (lambda: cohorts("all"), "is not an exposure from the model"),
        (lambda: exposure("all").sel(sex=["male"]), "has female deaths, and its parent"),
        (
            lambda: oldest.infer_exposure(cohorts("all", (2004, 2016)), "age_period_cohort", check_ages=False),
            "has deaths to 2019, and its parent",
        ),
    ],
)
def test_a_parent_that_cannot_serve_is_refused(parent, words):
    with pytest.raises(OldestError, match=words):
        oldest.infer_exposure(cohorts("South"), "age_period_cohort", within=parent(), check_ages=False)


def test_only_the_model_takes_a_parent(demo_cohorts):
    with pytest.raises(OldestError, match="within: needs the method age_period_cohort, not howard"):
        oldest.infer_exposure(demo_cohorts, within=exposure("all"), check_ages=False)
