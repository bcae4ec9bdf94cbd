"""The linear update behind the one-year view, against a thousand real refits."""

import numpy as np
import pytest

from bench.national import statistics
from bench.revision_cases import AGES, LEVELS, foreseen, refitted
from evidence.pages import EVIDENCE, row


def test_the_one_year_view_against_refits(real_data):
    earlier, revisions = refitted(statistics("NLD").sel(age=AGES, year=slice(1990, 2010)), 1000)
    for sex in ("female", "male"):
        ours, found = foreseen(earlier, sex), revisions.sel(sex=sex).to_numpy()
        figures = (
            [ours["standard_deviation"].item(), *ours["change"].to_numpy()],
            [found.std(), *np.quantile(found, LEVELS)],
        )
        for name, each in zip(("linear update", "refits"), figures, strict=True):
            row(EVIDENCE, f"{sex.capitalize()}s, {name}", ".2% +.2% +.2% +.2%", *each)
        assert figures[0] == pytest.approx(figures[1], rel=0.15)
