import re
import shutil

import numpy as np
import pytest

import oldest
from oldest.changes.folders import compare_results
from oldest.datasets import stored_settings
from oldest.settings.tables.final import TableSettings
from tests.support import ROOT


def save(folder, file, **settings):
    triangles = oldest.read_deaths(file, **settings.pop("reading", {}))
    cohorts = oldest.assemble_cohorts(triangles, years=settings.pop("years", None))
    table = oldest.build_table(oldest.infer_exposure(cohorts), **settings)
    oldest.save_result(triangles, folder / "triangles.nc")
    oldest.save_result(table, folder / "table.nc")
    return table


def test_it_shows_the_change_and_which_sources_and_settings_differ(tmp_path, demo_file):
    lines = demo_file.read_text().splitlines(keepends=True)
    (earlier := tmp_path / "earlier.txt").write_text("".join(line for line in lines if ",2020,2020," not in line))
    old = save(tmp_path / "old/results/a", earlier)
    new = save(tmp_path / "new/a", demo_file, step=0.025, reading={"sex": "male"})
    shutil.copytree(tmp_path / "new/a", tmp_path / "new/b")
    output = compare_results(tmp_path / "old", tmp_path / "new")
    for label, name, age in (("q110", "q", 110), ("a95", "annuity", 95)):
        was, now = (float(table[name].sel(sex="male", age=age)) for table in (old, new))
        assert re.search(rf"Male {label} +{was:.4f} +{now:.4f} +{re.escape(f'{now / was - 1:+.1%}')}", output)
    changed = dict(re.findall(r"Setting `(.*)`: (.*)\.", output))
    assert changed.keys() == {"years", "table_year", "step", "reading.sex"} and changed["step"] == "0.02, now 0.025"
    for text in (
        "Source before: earlier.txt",
        "Source now: deaths.txt",
        "Years added: 2020.",
        "old result has sex female",
    ):
        assert text in output
    assert re.search(r"Only in\s+\S+new:\s+b\.$", output)
    assert "No rate or value has changed" in compare_results(tmp_path / "new/a", tmp_path / "new/b")


def test_results_of_format_1_compare_with_todays_and_no_new_default_counts_as_a_change(tmp_path):
    stored = ROOT / "tests/released/format1"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    old = oldest.open_result(stored / "small/table.nc")
    settings = stored_settings(old, TableSettings).plain() | {"interest": 0.01}
    table = oldest.build_table(oldest.open_result(stored / "small/exposure.nc"), **settings)
    oldest.save_result(table, tmp_path / "small/table.nc")
    output = compare_results(stored, tmp_path)
    assert re.findall(r"Setting `(.*)`", output) == ["interest"] and re.search(r"Male q100 .* [+-]0\.0%", output)
    assert output.count("No rate or value has changed") == 4 and "projections/trend/tables/small" in output


def test_a_liability_that_moves_is_shown_though_the_table_is_the_same(tmp_path):
    old = oldest.open_result(ROOT / "tests/released/format1-1f23760/schemes/valued/comparison.nc")
    for name, amount in (("old", 1000.0), ("new", 2500.0)):
        oldest.save_result(old.assign(cohort_liability=("ending", [amount])), tmp_path / name / "comparison.nc")
    assert "The liability was 1,000, and is now 2,500 (+150.0%)." in compare_results(tmp_path / "old", tmp_path / "new")
    assert "The liability is unchanged, at 1,000." in compare_results(tmp_path / "old", tmp_path / "old")


def test_a_scheme_is_compared_by_its_base_ending(tmp_path):
    old = oldest.open_result(ROOT / "tests/released/format1/schemes/fund/comparison.nc")
    oldest.save_result(old, tmp_path / "old/comparison.nc")
    oldest.save_result(old.assign_attrs(base="s2"), tmp_path / "new/comparison.nc")
    was, now = (old["q"].sel(ending=name, age=105).item() for name in ("howard_splice", "s2"))
    assert re.search(rf"Male q105 +{was:.4f} +{now:.4f}", compare_results(tmp_path / "old", tmp_path / "new"))


def test_our_own_scale_is_compared_by_its_yearly_improvement(tmp_path):
    old = oldest.open_result(ROOT / "tests/released/format1-d4e2528/projections/ours/scale.nc")
    terms = old["year"] - old["year"][0]
    for name, rate in (("old", 0.01), ("new", 0.02)):
        steady = 0 * old["log_factor"] + terms * np.log(1 - rate)
        oldest.save_result(old.assign(log_factor=steady), tmp_path / name / "scale.nc")
    text = compare_results(tmp_path / "old", tmp_path / "new")
    assert re.search(r"Male improvement 95 +0\.0100 +0\.0200 +\+0\.0100", text)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(oldest.OldestError, match="holds no finished table"):
        compare_results(tmp_path, tmp_path)
