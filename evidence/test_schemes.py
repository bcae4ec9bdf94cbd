"""Simulated schemes with a known truth."""

import pandas as pd
import pytest

import oldest
from bench.member_accuracy import CASES, CPM2014, scored
from evidence.pages import documented, row


@pytest.mark.parametrize(("members", "unreported", "age"), CASES)
def test_actual_over_expected_and_the_check_for_unreported_deaths(tmp_path, members, unreported, age):
    standard = oldest.read_standard(CPM2014, range(2015, 2020))
    found = pd.DataFrame([scored(standard, members, unreported, age, seed, tmp_path / "m.csv") for seed in range(100)])
    fault = f"{unreported:.0%} {f'from age {age}' if age else 'at every age'}" if unreported else "None"
    means = found[["A/E, lives", "covered, lives", "covered, amounts", "flagged"]].mean()
    row("docs/schemes-reference.md", f"{members:,} | {fault}", ".1% .0% .0% .0%", *means)
    if "q80 / truth" in found:
        text = "its q80 is {:.1%} of the truth on average, and its interval covers the truth in {:.0%} of them"
        documented("docs/schemes-reference.md", text, *found[["q80 / truth", "covered, q80"]].mean())
