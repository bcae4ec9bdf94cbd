"""The methods' survivors, against the deaths that came later."""

import numpy as np
import pytest
import xarray as xr

import oldest
from bench.national import NINE, OURS, SIX, known, triangles
from evidence.pages import EVIDENCE, documented, row
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.jumps import short_years, shortfalls

pytestmark = pytest.mark.usefixtures("real_data")

METHODS = ["howard", "survivor_ratio", "das_gupta", OURS]
NAMES = "Canada,Japan,Switzerland,Italy,Sweden,Denmark,Netherlands,England and Wales,United States"
SCORES = {"total": "Total survivors", "cohorts": "Single cohorts", "q95": "The recipe's q at 95"}
SCORES |= {"q100": "The recipe's q at 100", "annuity": "The recipe's annuity at 95"}


def backtests(codes, youngest=0):
    files = (triangles(code).sel(age=slice(youngest, None)) for code in codes)
    scores = [oldest.backtest(each, (1962, int(each["year"][-1])), cuts=(1996, 2007)) for each in files]
    return xr.concat(scores, "country", data_vars="all").assign_coords(country=codes).sel(exposure_method=METHODS)


def test_ours_has_the_least_error_and_intervals_that_hold():
    scores = backtests(NINE)
    errors, held = abs(scores["error"]).mean(["cut", "sex"]), scores["covered"].mean(["cut", "sex"])
    total = errors.sel(score="total")
    for code, name in zip(NINE, NAMES.split(","), strict=True):
        row(EVIDENCE, name, ".1%", *total.sel(country=code))
    row(EVIDENCE, "All nine", ".2%", *total.mean("country"))
    for score, label in zip(errors["score"].to_numpy(), SCORES.values(), strict=True):
        both = errors.sel(score=score, exposure_method=["howard", OURS]).mean("country")
        row(EVIDENCE, label, ".1% .1% .0%", *both, held.sel(score=score, exposure_method=OURS).mean())
    documented(EVIDENCE, "at most {:.1%} were still alive", scores["unfinished"].max())

    six = total.sel(country=SIX).mean("country").to_series()
    # An independent implementation found 6.0% and 5.6% on the first six.
    assert six[["howard", "survivor_ratio"]].tolist() == pytest.approx([0.060, 0.056], abs=0.002)
    assert six.idxmin() == OURS and six[OURS] < 0.51 * six["howard"]
    assert held.sel(country=SIX, exposure_method=OURS).mean("country").to_series().between(0.85, 0.95).all()


def test_given_only_ages_from_95():
    errors = abs(backtests(NINE, 95)["error"]).sel(score="total").mean(["country", "cut", "sex"])
    row(EVIDENCE, "All nine, given only ages 95+", ".1%", *errors)


def test_how_often_a_last_year_is_seen_to_be_short():
    seen = []
    for code in NINE:
        for cut in range(1985, min(int(triangles(code)["year"][-1]), 2023) + 1):
            calendar = by_calendar_year(known(code, cut), 70)
            last, own = calendar.deaths[:, -1].copy(), []
            for share in (0, 0.2, 0.1):
                calendar.deaths[:, -1] = last * (1 - share)
                own.append(short_years(*shortfalls(calendar))[-1])
            seen.append(own)
    text = (
        "Of {:.0f} real last years from 1985, {:.0%} are seen to be short. With a fifth of the deaths removed {:.0%} "
    )
    documented(EVIDENCE, text + "are, and with a tenth {:.0%}", len(seen), *np.mean(seen, axis=0))
