"""Howard's scale, the judgments made from it and the table's intervals, against dense algebra and hand sums."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.tables.judgments import choose_extend_from, choose_past_improvement
from tests.dense import dense_whittaker

YEARS, AGES = np.arange(1970, 2005), np.arange(95, 116)
Q = np.append(0.25 + 0.02 * np.arange(20), 1)


def experience(q):
    """Men of whom 20,000 reach 95 each year, and die exactly at q(year, age). Their survivors are known."""
    lives = np.tile(20_000 * np.cumprod([1, *(1 - q[0, :-1])]), (len(YEARS), 1))
    for year in range(1, len(YEARS)):
        lives[year, 1:] = (lives * (1 - q))[year - 1, :-1]
    cells = {"deaths": lives * q, "exposure": lives, "observed": lives * q, "modelled": 0 * q}
    return xr.Dataset(
        {name: (("sex", "year", "age"), [values]) for name, values in cells.items()}
        | {"survivors": (("sex", "age"), [lives[-1] * (1 - q[-1])])},
        {"sex": ["male"], "year": YEARS, "age": AGES},
    )


@pytest.fixture(scope="module")
def steady():
    return experience(np.tile(Q, (len(YEARS), 1)))


def test_the_scale_is_section_3_2_by_dense_algebra():
    waves = 1 + 0.08 * np.sin((YEARS[:, None] - 1970) / 4 + AGES / 3) * (AGES < 115)
    exposure = experience(Q * waves)
    deaths, lives = (exposure[name].to_numpy()[0] for name in ("deaths", "exposure"))
    bands, steps = [], np.zeros((34, 20))
    for first, smoothness in ((0, 1_000), (4, 3_000), (8, 9_000), (12, 27_000)):
        died, lived = deaths[:, first : first + 4].sum(axis=1), lives[:, first : first + 4].sum(axis=1)
        bands.append(np.exp(dense_whittaker(np.log(died / lived), lived, 2, smoothness)))
        steps[:, first : first + 4] = (1 - bands[-1][1:] / bands[-1][:-1])[:, None]
    weights = lives[1:, :20].copy()
    weights[:, -1] = weights.sum() / 500

    found = oldest.estimate_improvement(exposure).sel(sex="male")
    assert_allclose(found["band_q"], np.transpose(bands)[1:], rtol=1e-7)
    assert_allclose(found["improvement"], dense_whittaker(steps, weights, (2, 3), (300, 300)), atol=1e-8)


@pytest.mark.parametrize("zero_at", range(105, 111))
def test_an_estimate_that_is_a_line_is_given_that_line(zero_at):
    # Below zero at the oldest ages, which counts as no improvement.
    past, _ = choose_past_improvement(0.012 * (zero_at - AGES[:-1]) / (zero_at - 95))
    assert (past.rate, past.zero_at) == (pytest.approx(0.012), zero_at)


def test_past_improvement_is_the_mean_of_the_years_averaged(steady):
    rising = 0.0004 * (YEARS[1:, None] - 1970) * np.maximum(107 - AGES[:-1], 0) / 12
    table = oldest.build_table(steady, xr.Dataset({"improvement": (("sex", "year", "age"), [rising])}))
    # 1990-2004 centre on 1997.
    assert_allclose(table["past_improvement"].sel(sex="male", age=[95, 101, 107]), [0.0108, 0.0054, 0])


@pytest.mark.parametrize(("name", "value"), [("deaths", 199), ("modelled", 0.26), ("q", Q[7] + 0.014)])
def test_the_table_is_extended_from_the_age_before_the_first_unsound_one(name, value):
    rates = xr.Dataset({"q": ("age", Q.copy()), "deaths": ("age", 200 + 0 * Q), "modelled": ("age", 0.25 + 0 * Q)})
    assert choose_extend_from(rates)[0] == 105
    rates[name][103 - 95] = value
    assert choose_extend_from(rates)[0] == 102


@pytest.mark.parametrize("interest", [0.04, 0.1])
def test_with_survivors_known_the_intervals_are_those_of_binomial_deaths(steady, interest):
    certain = steady.assign(survivor_draws=steady["survivors"].expand_dims(draw=199))
    table = oldest.build_table(certain, past_improvement=0, extend_from=103, interest=interest).sel(sex="male")

    # The table is linear in the raw rates, whose variances are q (1 - q) / lives.
    lives = steady["exposure"].to_numpy()[0, -15:, :16].sum(axis=0)
    smoother = np.transpose([dense_whittaker(unit, lives, 3, 100) for unit in np.eye(16)])
    noise = smoother[np.minimum(np.arange(20), 8)] * np.sqrt(Q[:16] * (1 - Q[:16]) / lives)
    payments = np.cumprod((1 - Q[:20]) / (1 + interest))
    slopes = -payments[::-1].cumsum()[::-1] / (1 - Q[:20])
    for name, age, truth, sd in (
        ("q", 95, Q[0], np.linalg.norm(noise[0])),
        ("q", 103, Q[8], np.linalg.norm(noise[8])),
        ("annuity", 95, payments.sum(), np.linalg.norm(slopes @ noise)),
    ):
        ends = [float(table[f"{name}_{end}"].sel(age=age)) for end in ("low", "high")]
        # Such a percentile of 199 draws has a standard error of 0.15.
        assert (np.array(ends) - truth) / sd == pytest.approx([-1.645, 1.645], abs=0.45)
