"""Every warning has a kind and a level, which survive each stage and the file."""

import json
import pickle

import xarray as xr

import oldest
from oldest.datasets import attributes
from oldest.notices import note, serious
from oldest.report.validation.backtest import describe_backtest
from tests.released.test_format1 import stored


def described(dataset):
    return [(str(each), each.kind, each.level) for each in oldest.warnings_of(dataset)]


def test_kinds_pass_to_later_stages_and_through_the_file(tmp_path):
    first = attributes(warnings=[serious("few_deaths", "Few."), note("one_sex", "Men.")])
    oldest.save_result(xr.Dataset(attrs=attributes(first, warnings=["Mine."])), tmp_path / "a.nc")
    opened = oldest.open_result(tmp_path / "a.nc")
    assert opened.attrs["warnings"] == '["Few.", "Men.", "Mine."]'
    assert described(opened) == [
        ("Few.", "few_deaths", "serious"),
        ("Men.", "one_sex", "note"),
        ("Mine.", "unclassified", "serious"),
    ]
    assert pickle.loads(pickle.dumps(oldest.warnings_of(opened)[1])).level == "note"


def test_a_stored_warning_with_no_kind_is_taken_as_serious():
    assert {each[1:] for each in described(stored("projections/trend/p_spline"))} == {("unclassified", "serious")}


def test_the_back_tests_section_picks_its_notices_by_kind_and_not_by_words(tmp_path):
    scores = stored("small/backtest")
    own = [note("backtest", "Reworded."), note("grouped_ages", "Not of the back-test.")]
    describe_backtest(
        tmp_path, "x", scores.assign_attrs(attributes(scores.attrs, warnings=own)), stored("small/methods")
    )
    blocks = json.loads((tmp_path / "section.json").read_text(encoding="utf-8"))["blocks"]
    assert [block["text"] for block in blocks if block["kind"] == "notice"] == ["Reworded."]
