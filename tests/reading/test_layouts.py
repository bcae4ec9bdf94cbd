"""Whatever the layout, each reader gives the right figures or says that it may not have: never other figures."""

from collections import Counter

import numpy as np
import pytest

import oldest
from oldest.datasets import notices_in
from oldest.experience.periods import read_exposures
from oldest.tables.interest import read_interest
from tests.reading import layouts


def cells(array):
    return array.to_series().dropna().to_dict()


def _curve(path):
    curve = read_interest(path)
    return dict(zip(curve.terms, curve.rates, strict=True)), curve.origin


def reading(reader, figures, **keys):
    def read(path):
        found = reader(path, **keys)
        return figures(found), found.attrs

    return read


READERS = {
    "rates": reading(oldest.read_rates, lambda found: cells(found["q"])),
    "scale": reading(oldest.read_scale, lambda found: cells(found["improvement"])),
    "curve": _curve,
    "experience": reading(
        oldest.read_experience, lambda rows: rows.set_index(["sex", "age"]).eval("deaths + central_exposure").to_dict()
    ),
    "deaths": reading(oldest.read_deaths, lambda found: cells(found["deaths"].sum("triangle").sel(age=slice(90, 106)))),
    "population": reading(oldest.read_population, lambda found: cells(found["population"])),
    "exposure": reading(read_exposures, lambda found: cells(found["exposure"])),
    "pensioners": reading(
        oldest.read_pensioners, lambda rows: (rows["pension"] * rows["age"]).groupby(rows["sex"]).sum().to_dict()
    ),
    "members": reading(
        oldest.read_experience, lambda rows: rows.groupby("sex")["deaths"].sum().to_dict(), period=[2015, 2019]
    ),
}


def outcome(name, seed, folder):
    random = np.random.default_rng([seed, len(name)])
    blocks, title, truth = getattr(layouts, name)(random)
    try:
        found, attrs = READERS[name](layouts.saved(random, blocks, title, folder / f"{name}{seed}"))
    except oldest.OldestError as error:
        return "refused", str(error)
    doubts = [each for each in notices_in(attrs) if each.level == "serious"]
    if found == pytest.approx(truth, rel=1e-5):
        return "right", " ".join(doubts)
    return "told" if doubts else "wrong", " ".join(doubts)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 320), marks=pytest.mark.evidence)], ids=len)
def test_a_known_table_in_any_layout(name, seeds, tmp_path):
    outcomes = {seed: outcome(name, seed, tmp_path) for seed in seeds}
    counts, missed = (
        Counter(kind for kind, _ in outcomes.values()),
        {s: o for s, o in outcomes.items() if o[0] != "right"},
    )
    assert not counts["wrong"], missed
    assert counts["right"] >= 0.9 * len(seeds), missed
