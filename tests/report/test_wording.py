"""What the report says and shows fits the table that it is about."""

import re

import numpy as np
import pytest
import xarray as xr

import oldest
from oldest.datasets import attributes
from oldest.quality.distortions import what_if
from oldest.report.contents import read_contents
from oldest.report.page import render_page
from oldest.report.schemes.endings import describe_endings
from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS
from oldest.report.tables.final import describe_table
from oldest.report.validation.quality import describe_quality
from oldest.schemes.comparison import compare_endings
from oldest.settings.study import Study
from oldest.settings.validation.quality import WhatIf
from tests.released.test_format1 import stored
from tests.support import ROOT


@pytest.fixture(autouse=True)
def figures(monkeypatch):
    """Each under its name, in place of its picture."""
    drawn = {}
    monkeypatch.setattr(Section, "figure", lambda _, figure, name, caption: drawn.update({name: figure}))
    monkeypatch.setattr(Section, "key_figure", lambda _, figure, caption: drawn.update(summary=figure))
    return drawn


@pytest.mark.parametrize(
    ("population", "title", "heading"),
    [
        ("nation", {}, "Mortality at ages 65 and over"),
        ("model", {}, "Mortality at ages 95 and over"),
        ("nation", {"title": "Mine"}, "Mine"),
    ],
)
def test_the_heading_has_the_first_age_unless_the_study_has_a_title(population, title, heading, tmp_path):
    describe_table(tmp_path, "a", stored(f"{population}/table"), stored(f"{population}/quality"))
    study = Study.checked({"populations": {"a": {"simulate": {}}}} | title).as_reported()
    render_page([tmp_path], study, ROOT / "workflow/templates/report.html", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r"<(?:title|h1><bdi)>(.*?)<", page) == [heading, heading]


@pytest.mark.parametrize(("population", "carried_down"), [("nation", False), ("model", True)])
def test_kannistos_law_is_spoken_of_only_where_it_is_used(population, carried_down, tmp_path):
    oldest.save_result(what_if(stored(f"{population}/table"), WhatIf()), tmp_path / "what_if.nc")
    describe_quality(tmp_path, "a", stored(f"{population}/quality"), oldest.open_result(tmp_path / "what_if.nc"))
    assert ("Kannisto" in str(read_contents(tmp_path))) == carried_down


def test_counts_that_meet_no_single_age_get_no_figure(tmp_path, figures):
    quality = stored("small/quality")
    quality["against_official"] *= np.nan
    describe_quality(tmp_path, "a", quality, stored("small/what_if"))
    assert "shocks" in figures and "official" not in figures


@pytest.mark.parametrize("sexes", [["female", "male"], ["male"]])
def test_a_sex_keeps_its_colour_in_a_scheme_with_groups(sexes, tmp_path, figures):
    coords = {"group": ["office", "works"], "sex": sexes, "age": range(90, 121)}
    attrs = attributes() | {"groups": '{"office": {}, "works": {}}'}
    lower = xr.Dataset({"q": xr.DataArray(0.5, coords, list(coords))}, attrs=attrs)
    describe_endings(tmp_path, "x", compare_endings(lower, endings=["forced"]).summary, [100])
    lines = {line.get_label(): (line.get_color(), line.get_linestyle()) for line in figures["summary"].axes[0].lines}
    for sex in sexes:
        assert {lines[f"{sex.capitalize()}s, {group}"][0] for group in coords["group"]} == {SEX_COLOURS[sex]}
    assert len(set(lines.values())) == 2 * len(sexes)
    assert read_contents(tmp_path)["summary"]["first_age"] == 90
