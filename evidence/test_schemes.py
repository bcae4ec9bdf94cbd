"""Simulated schemes with a known truth."""

import pandas as pd
import pytest

import oldest
from bench.amount_tests import rejections
from bench.member_accuracy import CASES, CPM2014, scored
from evidence.pages import EVIDENCE, documented, row


@pytest.mark.parametrize(("members", "unreported", "age"), CASES)
def test_actual_over_expected_and_the_check_for_unreported_deaths(tmp_path, members, unreported, age):
    standard = oldest.read_standard(CPM2014, range(2015, 2020))
    found = pd.DataFrame([scored(standard, members, unreported, age, seed, tmp_path / "m.csv") for seed in range(100)])
    fault = f"{unreported:.0%} {f'from age {age}' if age else 'at every age'}" if unreported else "None"
    means = found[["A/E, lives", "covered, lives", "covered, amounts", "flagged"]].mean()
    row(EVIDENCE, f"{members:,} | {fault}", ".1% .0% .0% .0%", *means)
    if "q80 / truth" in found:
        text = "its q80 is {:.1%} of the truth on average, and its interval covers the truth in {:.0%} of them"
        documented(EVIDENCE, text, *found[["q80 / truth", "covered, q80"]].mean())


@pytest.mark.parametrize(
    ("members", "spread", "weighting"),
    [(4000, 0.8, "Amounts"), (20_000, 0.8, "Amounts"), (20_000, 1.2, "Amounts"), (20_000, 0.8, "Lives")],
)
def test_the_tests_of_a_true_model(members, spread, weighting):
    found = rejections(members, spread, 600, amounts=weighting == "Amounts")
    row(EVIDENCE, f"{weighting} | {members:,} | {spread}", ".1%", *found)
    assert found.max() < 0.1
