"""The second promise: results stored in format 1 open whole, and the later stages run from them."""

import json
from functools import cache

import netCDF4
import numpy as np
import pytest
import xarray as xr

import oldest
from oldest.datasets import settings_of
from oldest.exposure.central import central_exposure
from oldest.mortality_model.constants import CountErrors
from oldest.projection.bootstrap import bootstrap_projection
from oldest.projection.insured.relation import relate_insured
from oldest.projection.lee_carter_model import fit_projection
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.projection.projected_table import project_table
from oldest.quality.distortions import what_if
from oldest.report.projection.overview import describe_projection
from oldest.report.schemes.endings import describe_endings
from oldest.report.schemes.records import describe_records
from oldest.report.schemes.standard import describe_high_ages, describe_standard
from oldest.report.section import Section
from oldest.report.tables.final import describe_table
from oldest.report.tables.living import describe_living
from oldest.report.validation.backtest import describe_backtest
from oldest.report.validation.model_table import describe_model_validation
from oldest.report.validation.quality import describe_quality
from oldest.report.validation.sampling import describe_sampling
from oldest.report.validation.scenarios import describe_validation
from oldest.schemes.comparison import compare_endings
from oldest.settings.validation.quality import WhatIf
from oldest.validation.model_summary import summarise_model_validation
from oldest.validation.sampling_intervals import sampling_intervals
from oldest.validation.summary import summarise_validation
from tests.released import offered
from tests.released.runs import HERE

# Format 1 as each release wrote it. The later ones have only the kinds of result that they added or enlarged.
FOLDERS = {"6759b70": HERE / "format1"} | {commit: HERE / f"format1-{commit}" for commit in ("d4e2528", "1f23760")}
FILES = {path.relative_to(each).as_posix(): path for each in FOLDERS.values() for path in sorted(each.rglob("*.nc"))}
TREND, OURS = "projections/trend", "projections/ours"


def stored(name):
    return oldest.open_result(FILES[f"{name}.nc"])


@cache
def stored_parts():
    return {part for path in FILES.values() for part in offered.parts_of(path)}


@pytest.mark.parametrize("commit", FOLDERS)
def test_every_variable_of_every_kind_of_result_is_in_a_stored_one(commit):
    made = json.loads((HERE / f"{commit}.json").read_text(encoding="utf-8"))["outputs"]
    assert {part for name, parts in made.items() if name.endswith(".nc") for part in parts} - stored_parts() == set()


@pytest.mark.parametrize("name", FILES)
def test_a_result_opens_with_all_that_the_file_holds(name):
    dataset = oldest.open_result(FILES[name])
    with netCDF4.Dataset(FILES[name]) as raw:
        raw.set_auto_mask(False)
        assert raw.format_version == 1
        for key in set(raw.ncattrs()) - {"format_version", "coordinates"}:
            assert dataset.attrs[key] == raw.getncattr(key)
        for key, values in raw.variables.items():
            assert dataset[key].dims == values.dimensions
            np.testing.assert_array_equal(dataset[key].to_numpy(), values[...])


def scheme_again():
    keys = {key: settings_of(stored("schemes/fund/comparison"))[key] for key in ("endings", "high_ages", "improvement")}
    populations = {"small": stored("small/table")}
    return compare_endings(stored("schemes/fund/graduation"), populations, table_year=2020, **keys).summary


def valued_again():
    keys = {key: value for key, value in settings_of(stored("schemes/valued/comparison")).items() if value is not None}
    keys["interest"] = str(HERE / "studies" / keys["interest"]["path"])
    return compare_endings(stored("schemes/valued/graduation"), {"nation": stored("nation/table")}, **keys).summary


STAGES = {
    "small/cohorts": (lambda: oldest.assemble_cohorts(stored("small/triangles")), "deaths"),
    "small/exposure": (lambda: oldest.infer_exposure(stored("small/cohorts")), "exposure"),
    "small/rates": (lambda: oldest.graduate_rates(stored("small/exposure")), "surface"),
    "small/improvement": (lambda: oldest.estimate_improvement(stored("small/exposure")), "improvement"),
    "small/table": (lambda: oldest.build_table(stored("small/exposure"), stored("small/improvement")), "q"),
    "ours/table": (lambda: oldest.build_table(stored("ours/exposure")), "q"),
    "small/quality": (
        lambda: oldest.check_quality(*map(stored, ("small/cohorts", "small/exposure", "small/official"))),
        "against_official",
    ),
    "small/what_if": (lambda: what_if(stored("small/table"), WhatIf()), "effect"),
    "small/sampling": (lambda: sampling_intervals(stored("small/table"), [stored("small/batches/0-2")]), "q_sd"),
    "schemes/fund/comparison": (scheme_again, "cohort_annuity"),
    f"{TREND}/model": (lambda: fit_projection(stored(f"{TREND}/history"), fit="poisson"), "kt"),
    f"{TREND}/bootstrap/0-49": (lambda: bootstrap_projection(stored(f"{TREND}/model"), 50), "bx"),
    f"{TREND}/scale": (lambda: estimate_scale(stored(f"{TREND}/model"), stored(f"{TREND}/bootstrap/0-49")), "v"),
    f"{TREND}/insured": (
        lambda: relate_insured(*(stored(f"{TREND}/{name}") for name in ("insured_lives", "model", "scale"))),
        "h2",
    ),
    f"{TREND}/tables/small": (
        lambda: project_table(stored("small/table"), stored(f"{TREND}/scale"), horizon=5),
        "cohort_annuity_quantile",
    ),
    f"{OURS}/tables/own": (
        lambda: project_table(stored("model/table"), stored(f"{OURS}/scale"), horizon=10),
        "cohort_annuity_quantile",
    ),
    f"{OURS}/insured": (
        lambda: relate_insured(*(stored(f"{OURS}/{name}") for name in ("insured_lives", "model", "scale")), (88, 94)),
        "h2",
    ),
    "model/what_if": (lambda: what_if(stored("model/table"), WhatIf()), "effect"),
    "model/sampling": (lambda: sampling_intervals(stored("model/table"), [stored("model/batches/0-2")]), "q_sd"),
    "nation/table": (lambda: oldest.build_table(stored("nation/exposure"), table_method="model", from_age=65), "q"),
    "nation/living": (lambda: oldest.count_living(stored("nation/exposure"), horizon=5), "at_or_above"),
    "recipe/living": (lambda: oldest.count_living(stored("recipe/exposure")), "at_or_above"),
    "python/life_table": (lambda: oldest.life_table(stored("nation/table")), "e"),
    "schemes/valued/comparison": (valued_again, "changed_liability"),
    "projections/classic/tables/recipe": (
        lambda: project_table(stored("recipe/table"), stored("projections/classic/scale"), horizon=5),
        "cohort_annuity_quantile",
    ),
}


@pytest.mark.parametrize("name", STAGES)
def test_a_later_stage_gives_what_the_release_gave(name, first_term_only, monkeypatch):
    # The releases did not allow for counts that were rolled forward. All else in their figures must stay.
    monkeypatch.setattr("oldest.mortality_model.fit.CountErrors", lambda: CountErrors(rolled=0))
    stage, variable = STAGES[name]
    released = stored(name)[variable]
    found = stage()[variable].sel({dim: released[dim] for dim in released.dims if dim == "sensitivity"})
    xr.testing.assert_allclose(found, released, rtol=1e-5)


def test_the_other_results_feed_their_stages():
    summary = summarise_validation([stored("validation/batches/canada.flat.howard.0-1")])
    xr.testing.assert_allclose(summary["q"], stored("validation/summary")["q"].sel(case=summary["case"]))
    summary = summarise_model_validation([stored("validation/model/batches/canada.flat.0-1")])
    xr.testing.assert_allclose(summary["bias"], stored("validation/model/summary")["bias"].sel(case=summary["case"]))
    lived = central_exposure(stored("small/exposure"), stored("small/triangles"))
    assert 0.2 < lived["deaths"].sum() / lived["exposure"].sum() < 0.5
    assert project_table(stored("small/table"), stored(f"{TREND}/p_spline"), horizon=5)["q"].notnull().all()


def test_a_stored_exposure_still_builds_a_model_table():
    table = oldest.build_table(stored("model/exposure"), table_method="model")
    old = stored("model/table")
    assert ((old["q_low"] < table["q"]) & (table["q"] < old["q_high"]))[:, :11].all()
    shared = oldest.build_table(stored("brief/exposure"), table_method="model", peers=[stored("model/exposure")])
    xr.testing.assert_allclose(shared["q"][:, :11], table["q"][:, :11], rtol=0.05)


SECTIONS = {
    "table": lambda to: describe_table(to, "old", stored("ours/table"), stored("small/quality")),
    "quality": lambda to: describe_quality(to, "old", stored("small/quality"), stored("small/what_if")),
    "backtest": lambda to: describe_backtest(to, "old", stored("small/backtest"), stored("small/methods")),
    "sampling": lambda to: describe_sampling(to, "old", stored("small/sampling")),
    "validation": lambda to: describe_validation(to, stored("validation/summary"), stored("validation/exaggeration")),
    "endings": lambda to: describe_endings(to, "old", stored("schemes/fund/comparison"), [65, 100]),
    "projection": lambda to: describe_projection(
        to,
        "old",
        tables={"small": stored(f"{TREND}/tables/small")},
        **{name: stored(f"{TREND}/{name}") for name in ("model", "scale", "ex_post")},
    ),
    "model table": lambda to: describe_table(to, "old", stored("model/table"), stored("model/quality")),
    "records": lambda to: describe_records(to, "old", stored("schemes/members/records")),
    "standard": lambda to: describe_standard(to, "old", stored("schemes/members/standard")),
    "high ages": lambda to: describe_high_ages(to, "old", stored("schemes/members/high_ages")),
    "table from 65": lambda to: describe_table(to, "old", stored("nation/table"), stored("nation/quality")),
    "living": lambda to: describe_living(to, "old", stored("nation/living"), stored("nation/official")),
    "valuation": lambda to: describe_endings(to, "old", stored("schemes/valued/comparison"), [65, 100]),
    "model validation": lambda to: describe_model_validation(to, stored("validation/model/summary")),
    "our projection": lambda to: describe_projection(
        to, "old", tables={}, **{name: stored(f"{OURS}/{name}") for name in ("model", "scale", "ex_post")}
    ),
}


@pytest.mark.parametrize("name", SECTIONS)
@pytest.mark.parametrize("rendered", [False, pytest.param(True, marks=pytest.mark.evidence)])
def test_the_report_draws_from_them(name, rendered, tmp_path, monkeypatch):
    if not rendered:  # which takes most of the time, and reads no result
        monkeypatch.setattr(Section, "figure", lambda *_: None)
    SECTIONS[name](tmp_path)
    assert "table" in [block["kind"] for block in json.loads((tmp_path / "section.json").read_text("utf-8"))["blocks"]]
