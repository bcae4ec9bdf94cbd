import re
import shutil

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
    for text in ("Source before: earlier.txt", "Source now: deaths.txt", "Years added: 2020.", "Old only: sex female"):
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


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(oldest.OldestError, match="holds no finished table"):
        compare_results(tmp_path, tmp_path)
