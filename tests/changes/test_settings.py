"""`oldest compare` names every setting that differs, whatever stage uses it."""

import re
from typing import get_args

import pytest
import xarray as xr

import oldest
from oldest.changes.folders import compare_results
from oldest.changes.manifest import MANIFEST, REPORT, Manifest
from oldest.changes.settings import differences, settings_behind, shared_settings
from oldest.datasets import attributes
from oldest.settings.base import models_within
from oldest.settings.study import Study

STUDY = {
    "populations": {"a": {"simulate": {}}, "b": {"simulate": {}}},
    "schemes": {"s": {"experience": "e.csv", "high_ages": {"population": "a"}, "endings": ["s2", "howard_splice"]}},
    "projections": {"p": {"simulate": {}, "tables": {"t": {"scheme": "s"}}}},
}
FILES = "a/table.nc b/table.nc schemes/s/comparison.nc projections/p/scale.nc projections/p/tables/t.nc"
RESULT = xr.Dataset({"q": (("sex", "age"), [[0.2]])}, {"sex": ["male"], "age": [95]}, attributes())


def folder_of(path, study, result=RESULT):
    files = [path / name for name in FILES.split()]
    for file in files:
        oldest.save_result(result, file)
    (manifest := Manifest(path)).add(study, [*files, path / REPORT])
    manifest.save()
    return path


def changes(text):
    """The keys that are listed under each heading."""
    parts = [part.partition("\n") for part in text.split("\n\n")[1:]]
    return {name: keys for name, _, lines in parts if (keys := re.findall(r"Setting\s+`(.*?)`", lines))}


def with_values(study, path, value):
    key, *rest = path
    return study | {key: with_values(study.get(key, {}), rest, value) if rest else value}


def every_key(model, path=()):
    """As the steps to it from the study: each a key, and the class that has it."""
    for key, field in model.model_fields.items():
        yield (*path, (model, key))
        for inner in dict.fromkeys(models_within(field.annotation)):
            yield from every_key(inner, (*path, (model, key)))


def with_key(path, value):
    """A study that has just this key set. It is not checked, since most keys need others."""
    for model, key in reversed(path):
        annotation = model.model_fields[key].annotation
        is_inner = not isinstance(value, str)
        if is_inner and str(annotation).startswith("dict["):
            value = {"x": value}
        elif is_inner and get_args(annotation) and str(annotation).startswith("list["):
            value = [value]
        value = model.model_construct(**{key: value})
    return value


@pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")
def test_a_change_to_each_key_in_turn_is_named():
    paths, unnamed = list(every_key(Study)), []
    assert len(paths) > 800
    for path in paths:
        keys = [key for _, key in path]
        if keys[0] in STUDY and len(keys) == 1:
            continue
        studies = [with_key(path, value) for value in ("before", "after")]
        if keys[0] in STUDY:
            found = differences(*(settings_behind(RESULT, each, (keys[0], "x"), []) for each in studies))
        else:
            found = differences(*map(shared_settings, studies))
        if not any(keys[-1] in line and "before" in line and "after" in line for line in found):
            unnamed.append(".".join(keys))
    assert unnamed == []


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("populations.b.backtest", {}, {"b": ["backtest.span"]}),
        (
            "populations.a.step",
            0.03,
            {"a": ["step"]}
            | {name: ["populations.a.step"] for name in ("schemes/s", "projections/p", "projections/p/tables/t")},
        ),
        ("projections.p.seed", 2, {"projections/p": ["seed"], "projections/p/tables/t": ["seed"]}),
        (
            "projections.p.tables.u",
            {"scheme": "s"},
            {"projections/p": ["tables.u.zero_at", "tables.u.scheme", "tables.u.scale"]},
        ),
        ("title", "Mine", {"The rest of the study": ["title"]}),
        ("populations.b.step", "0.020", {}),
    ],
)
def test_it_is_listed_under_each_result_that_rests_on_it(key, value, expected, tmp_path):
    old, new = (
        folder_of(tmp_path / "old", STUDY),
        folder_of(tmp_path / "new", with_values(STUDY, key.split("."), value)),
    )
    assert changes(compare_results(old, new)) == expected


@pytest.mark.parametrize(
    ("before", "after", "key"),
    [
        ({}, {"endings": ["howard_splice", "s2"]}, "base"),
        ({"weighting": "amounts"}, {"weighting": "amounts", "family": "poisson"}, "family"),
    ],
    ids=["the endings' order", "a default that depends on the file"],
)
def test_a_change_that_no_key_shows_by_its_value(before, after, key, tmp_path):
    studies = [with_values(STUDY, ["schemes", "s"], STUDY["schemes"]["s"] | each) for each in (before, after)]
    folders = [folder_of(tmp_path / name, study) for name, study in zip(("old", "new"), studies, strict=True)]
    assert changes(compare_results(*folders))["schemes/s"] == [key]


def test_a_key_that_is_left_to_the_data_shows_the_value_that_it_took(tmp_path):
    results = [RESULT.assign_attrs(attributes(settings={"table_year": year})) for year in (2019, 2020)]
    folders = [folder_of(tmp_path / name, STUDY, each) for name, each in zip(("old", "new"), results, strict=True)]
    assert "`table_year`: 2019, now 2020." in compare_results(*(each / "a" for each in folders))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda folder: (folder / MANIFEST).unlink(),
        lambda folder: (folder / MANIFEST).write_text('{"reported": "x", "studies": {}, "results": {"a/table.nc": 1}}'),
        lambda folder: oldest.save_result(RESULT * 2, folder / "a/table.nc"),
    ],
    ids=["an earlier release", "a damaged manifest", "a result that was written since"],
)
def test_without_a_record_of_the_study_it_does_not_say_that_the_settings_are_the_same(spoil, tmp_path):
    old, new = folder_of(tmp_path / "old", STUDY), folder_of(tmp_path / "new", STUDY)
    assert "The settings are the same" in compare_results(old / "a", new / "a")
    spoil(old)
    text = " ".join(compare_results(old / "a", new / "a").split())
    assert "The settings are the same" not in text and "The study behind the old result is not on record" in text


def test_a_table_that_its_projection_no_longer_has_is_left_out(tmp_path):
    fewer = with_values(STUDY, ["projections", "p", "tables"], {})
    old, new = folder_of(tmp_path / "old", STUDY), folder_of(tmp_path / "new", fewer)
    text = " ".join(compare_results(old, new).split())
    assert f"Only in {old}: projections/p/tables/t." in text and "did not make them: projections/p/tables/t." in text
