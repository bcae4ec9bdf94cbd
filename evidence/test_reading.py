"""Telling deaths from other figures by their numbers alone, on real countries' files with every word removed."""

from collections import Counter

import pytest

import oldest
from bench.national import LARGE, SMALL, statistics
from evidence.pages import EVIDENCE, row

pytestmark = pytest.mark.usefixtures("real_data")


def figures(code, sex):
    """Each kind, by age and year, for 1995-2019."""
    own = statistics(code).sel(sex=sex, year=slice(1995, 2019))
    deaths, exposure = (own[name].to_pandas().T for name in ("deaths", "exposure"))
    m = (deaths / exposure).fillna(1).clip(upper=1.9)
    q = m / (1 + m / 2)
    q.iloc[-1] = 1
    alive = 100_000 * (1 - q).cumprod().shift().fillna(1)
    return {
        "Deaths": deaths,
        "The living": exposure.round(),
        "q": q.round(5),
        "A life table's `dx`": (alive * q).round(),
    }


def outcome(frame, sex):
    try:
        warnings = oldest.warnings_of(oldest.read_deaths(frame, sex=sex))
    except oldest.OldestError as error:
        assert "not deaths" in error.cause
        return "refused"
    return "warned" if any(each.kind == "other_statistic" and each.level == "serious" for each in warnings) else "read"


def test_how_often_each_kind_is_read_as_deaths():
    found = Counter(
        (kind, first, outcome(frame.loc[first:].copy(), sex))
        for code in LARGE + SMALL
        for sex in ("female", "male")
        for kind, frame in figures(code, sex).items()
        for first in (0, 85, 95)
    )
    for kind in figures("SWE", "male"):
        for first in (0, 85, 95):
            counts = [found[kind, first, each] for each in ("read", "warned", "refused")]
            row(EVIDENCE, f"{kind}, from age {first}", ".0f", *counts)
    assert not any(kind == "Deaths" and result == "refused" for kind, _, result in found)
    assert all(result == "refused" for kind, first, result in found if kind == "q" or (kind != "Deaths" and not first))
