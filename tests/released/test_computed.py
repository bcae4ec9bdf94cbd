"""Twelve varied studies still give the figures that commit 1f23760 gave."""

import json

import pandas as pd
import pytest

from tests.released import computed
from tests.released.runs import HERE, run_studies

STUDIES = sorted(HERE.glob("computed/*.yaml"))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_studies(tmp_path_factory.mktemp("computed"), STUDIES)


@pytest.mark.evidence
@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_a_study_gives_the_released_figures(study, results):
    recorded = json.loads(study.with_suffix(".json").read_text(encoding="utf-8"))
    assert len(recorded) >= 5 and computed.differences(recorded, results) == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda rows: rows, 0),
        (lambda rows: pd.concat([rows.assign(sex="both"), rows[::-1]]).assign(more=1), 0),
        (lambda rows: rows.assign(q=rows["q"] * 1.00005, q_low=rows["q_low"] + 0.002), 0),
        (lambda rows: rows.assign(q=rows["q"] * 1.0002), 2),
        (lambda rows: rows.assign(q_high=rows["q_high"] + 0.005), 2),
        (lambda rows: rows.assign(q=[0.2, None]), 1),
        (lambda rows: rows.assign(graduation="perks"), 2),
        (lambda rows: rows[:1], 4),
    ],
)
def test_the_comparison_finds_what_changed_and_allows_what_was_added(change, found, tmp_path):
    rows = pd.DataFrame({"sex": "male", "age": [95, 96], "q": [0.2, 0.3], "graduation": "gompertz"})
    rows = rows.assign(q_low=rows["q"] - 0.01, q_high=rows["q"] + 0.01)
    (tmp_path / "a").mkdir()
    rows.to_csv(tmp_path / "a/table.csv", index=False)
    recorded = computed.record({"populations": {"a": {}}}, tmp_path)
    change(rows).to_csv(tmp_path / "a/table.csv", index=False)
    assert len(computed.differences(recorded, tmp_path)) == found
