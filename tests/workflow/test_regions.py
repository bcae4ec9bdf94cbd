"""`by` and `within` in a study: an office's nation and regions."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import oldest
from oldest import OldestError
from oldest.launcher.fingerprints import content_digest
from oldest.launcher.regions import Regions
from oldest.reading.study import written_study
from oldest.regions.comparison import compare_regions, open_regions
from tests import office
from tests.observed.test_rates import observed
from tests.support import ROOT, run_oldest

MODEL = {"table_method": "model"}


def study_of(tmp_path, populations, deaths=None):
    (office.rows("deaths").query("year > 2017") if deaths is None else deaths).to_csv(tmp_path / "d.csv", index=False)
    text = yaml.safe_dump({"populations": populations}, sort_keys=False).replace("d.csv", str(tmp_path / "d.csv"))
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return written_study([tmp_path / "study.yaml"], None, Regions(tmp_path / "state", lambda: "").expanded)[0]


def test_each_value_is_a_population_in_every_file(tmp_path):
    entry = {"deaths": "d.csv", "official": "counts.csv", "by": "region", "title": "Utopia"}
    study = study_of(tmp_path, {"parts": entry})
    assert study.groups() == {"parts": ["parts_North", "parts_Outer_Isles", "parts_South"]}
    isles = study.populations["parts_Outer_Isles"]
    assert isles.death_files()[0].rows == isles.official.rows == {"region": "Outer Isles"}
    assert isles.title == "Utopia, Outer Isles"
    # In a later run the file has changed, so what was kept of it no longer serves.
    content_digest.cache_clear()
    assert len(study_of(tmp_path, {"parts": entry}, office.rows("deaths").query("region != 'South'")).populations) == 2


def test_totals_the_parent_and_ignored_rows_are_no_regions(tmp_path):
    rows = office.rows("deaths", "North").query("year > 2017")
    names = ["A/B", "A B", "東京", "Total", "Unknown", "Utopia", "Old"]
    rows = pd.concat(rows.assign(region=name, code=f"c{place}") for place, name in enumerate(names))
    parts = {"deaths": {"path": "d.csv", "labels": {"code": {"c6": "ignore"}}}, "by": "region", "within": "all"}
    nation = {"deaths": {"path": "d.csv", "rows": {"region": "Utopia"}}}
    study = study_of(tmp_path, {"all": nation | MODEL, "r": parts | MODEL}, rows)
    assert [each.title for each in study.populations.values()] == [None, "A B", "A/B", "東京"]
    assert "r_東京" in study.populations and study.parent_of("r") == "all"


@pytest.mark.parametrize(
    ("populations", "words"),
    [
        ({"r": {"deaths": "d.csv", "by": "state"}}, "has no column 'state'"),
        ({"r": {"deaths": {"path": "d.csv", "add_up": ["region"]}, "by": "region"}}, "cannot be in the `rows`"),
        ({"r": {"simulate": {}, "by": "region"}}, "`by` needs a file"),
        ({"r": {"deaths": "d.csv", "by": "region"}, "r_North": {"simulate": {}}}, "the study has another"),
        (
            {"r": {"deaths": "d.csv", "by": "region"} | MODEL, "a": {"simulate": {}, "within": "r"} | MODEL},
            "Name one of its parts: r_North",
        ),
        ({"a": {"simulate": {}, "within": "a"} | MODEL}, "runs in a circle"),
        (
            {"a": {"simulate": {}, "within": "b"} | MODEL, "b": {"simulate": {}}},
            "give that parent `table_method: model`",
        ),
        ({"a": {"simulate": {}, "within": "b"}, "b": {"simulate": {}} | MODEL}, "`within` needs `table_method"),
        ({"a": {"simulate": {}, "within": "b", "sampling": {}} | MODEL}, "cannot go with `within`"),
        ({"a": {"simulate": {}, "life_tables": {}}}, "`life_tables` needs a file"),
        ({"a": {"simulate": {}, "exposures": "e.csv"}}, "serves only for life tables"),
    ],
)
def test_a_slip_is_refused(tmp_path, populations, words):
    with pytest.raises(OldestError, match=re.escape(words)):
        study_of(tmp_path, populations)


def test_no_result_is_named_after_a_person(tmp_path):
    people = pd.DataFrame(
        {"name": [f"Person{each}x" for each in range(40)], "sex": "female", "date of birth": "1920-03-15"}
    )
    with pytest.raises(OldestError, match="under 3 people share") as refusal:
        study_of(tmp_path, {"r": {"deaths": "d.csv", "by": "name"}}, people.assign(**{"date of death": "2018-05-16"}))
    assert "Person" not in str(refusal.value)


def test_a_small_run_compares_regions_and_says_how_to_leave_out_one_that_fails(tmp_path):
    rows = office.rows("deaths").query("region != 'North'")
    rows = rows[rows["age"].str.rstrip("+").astype(int) >= 85]
    rows.to_csv(tmp_path / "d.csv", index=False)
    pd.concat([rows, rows.query("region == 'South' and year < 2010").assign(region="Old")]).to_csv(
        tmp_path / "r.csv", index=False
    )
    parts = {"deaths": {"path": "r.csv"}, "by": "region", "within": "all"} | MODEL
    study = {"populations": {"all": {"deaths": {"path": "d.csv", "add_up": ["region"]}} | MODEL, "r": parts}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(study))
    output = run_oldest(tmp_path, "run", "results/r/regions.csv", fails=True)
    parts["deaths"]["labels"] = json.loads(re.search(r"\[r_Old\](?s:.*)`labels: (.*)`", output)[1])
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(study))
    run_oldest(tmp_path, "run", "results/r/regions.csv")

    found = pd.read_csv(tmp_path / "results/r/regions.csv").set_index(["region", "sex"])
    table = oldest.open_result(tmp_path / "results/r_Outer_Isles/table.nc")
    assert_allclose(found.loc["Outer Isles", "q95_high"][:2], table["q_high"].sel(age=95))
    true = office.country()["population"].sel(region=["South", "Outer Isles"], year=2020, age=slice(90, None)).sum()
    total, nation = found.loc["Sum of the regions", "total"], found.loc["all", "total"]
    assert total["living_90"] == pytest.approx(true.item(), rel=0.1) and total[
        "deaths_95_over_parent"
    ] == pytest.approx(1, abs=0.002)
    assert total["living_90_over_parent"] == pytest.approx(total["living_90"] / nation["living_90"])

    paths = [
        tmp_path / f"results/{name}/{each}.nc" for name in ("r_South", "all") for each in ("table", "living", "cohorts")
    ]
    results = open_regions(map(str, paths), {"r_South": "South", "all": "all"}, "all")[0]
    overlapping = compare_regions(results | {"South again": results["South"]}, "all")
    assert overlapping.gaps["deaths_95"] > 0.9 and [each.level for each in overlapping.warnings] == ["serious"]


@pytest.mark.evidence
def test_the_guides_study_finds_a_known_truth_in_other_files(tmp_path):
    office.write_files(tmp_path)
    page = (ROOT / "docs/guides/office-tables.md").read_text(encoding="utf-8")
    study = re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "config.yaml").write_text(re.sub(r"example:regional_(\w+)", r"\1.csv", study))
    output = run_oldest(tmp_path, "run")
    assert "The regions' sum differs from utopia by +0.0% in the deaths" in output
    assert not re.search(r"\d serious warning", output)
    for path in re.findall(r"`(results/[^`{]+)`", page):
        assert Path(tmp_path / path).exists(), path
    found = pd.read_csv(tmp_path / "results/regions/regions.csv").set_index(["region", "sex"])
    for region in office.REGIONS:
        true = oldest.life_table(observed(region, 3), both_sexes=True, draws=False)["e"].sel(age=0)
        assert_allclose(found.loc[region, "e0"], true, atol=0.15 if region == "Outer Isles" else 0.02)
    # The regions pool three years and the nation does not, yet the two are compared over the same years.
    nation = oldest.life_table(observed("all", 3), both_sexes=True, draws=False)["e"].sel(age=0)
    assert found["observed_years"].nunique() == 1
    assert_allclose(found.loc["utopia", "e0"], nation, atol=0.02)
    assert np.isclose(found.loc[("Sum of the regions", "total"), "official_90_over_parent"], 1)
