"""Counts of the living against HMD's, and tables that use official counts. Each country is left out of the tuning."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from bench import count_constants, model_constants
from bench.count_cases import AGES, COUNTRIES, cohorts_before, exposure_before, hmd_releases, official, truth
from bench.national import LARGE, by_the_model, known, recent, statistics
from evidence.pages import EVIDENCE, documented, row
from evidence.test_tables import howard, model, scored

pytestmark = pytest.mark.usefixtures("real_data")


@contextmanager
def leaving_out(code):
    with model_constants.using(model_constants.chosen(code)), count_constants.using(count_constants.chosen(code)):
        yield


def outcomes(living, code, year):
    """Errors, and whether the intervals held, by (sex, age)."""
    cells, true = living.sel(year=year, age=AGES), truth(code, year)
    held = (cells["at_or_above_low"] <= true) & (true <= cells["at_or_above_high"])
    return cells["at_or_above"].to_numpy() / true - 1, held.to_numpy()


@cache
def against_hmd(*codes):
    """By what is scored, an array of (case and sex, age)."""
    found = {}
    for code in codes:
        for year, release in hmd_releases(code).items():
            own = {"HMD": release["at_or_above"].sel(year=year, age=AGES).to_numpy() / truth(code, year) - 1}
            with leaving_out(code):
                for name, use_official in (("alone", False), ("counts", True)):
                    living = oldest.count_living(exposure_before(code, year, use_official))
                    own[name], own[f"{name} held"] = outcomes(living, code, year)
            for name, values in own.items():
                found.setdefault(name, []).append(values)
    return {name: np.vstack(values) for name, values in found.items()}


def test_with_official_counts_the_living_are_counted_better_than_by_hmd():
    found = against_hmd(*COUNTRIES)
    errors = {name: np.abs(found[name]).mean(axis=0) for name in ("HMD", "alone", "counts")}
    for name, label in (
        ("HMD", "HMD, as published"),
        ("counts", "`oldest`, with official counts"),
        ("alone", "`oldest`, from deaths alone"),
    ):
        row(EVIDENCE, label, ".1%", *errors[name])
    text = "aged 95+ is out by {:.1%}, where HMD's was out by {:.1%}"
    documented("README.md", text, errors["counts"][1], errors["HMD"][1])
    for name, label in (("counts", "with counts"), ("alone", "from deaths alone")):
        row(EVIDENCE, f"Bias, {label}", "+.1%", *found[name].mean(axis=0))
        row(EVIDENCE, f"90% intervals that held, {label}", ".0%", *found[f"{name} held"].mean(axis=0))
    assert (errors["counts"] / errors["HMD"] <= [0.7, 0.7, 0.85]).all()
    assert (np.abs(found["counts held"].mean(axis=0) - 0.885) <= 0.085).all()


def test_bulgaria():
    errors = {name: np.abs(each).mean(axis=0) for name, each in against_hmd("BGR").items()}
    row(EVIDENCE, "Bulgaria: HMD", ".1%", *errors["HMD"])
    row(EVIDENCE, "Bulgaria: with counts", ".1%", *errors["counts"])
    assert (errors["counts"] <= errors["HMD"]).all()


def test_portugals_drifting_counts_do_no_harm():
    found = against_hmd("PRT")
    errors = {name: np.abs(found[name]).mean(axis=0) for name in ("HMD", "alone", "counts")}
    for name, label in (("HMD", "HMD"), ("alone", "from deaths alone"), ("counts", "with counts")):
        row(EVIDENCE, f"Portugal: {label}", ".1%", *errors[name])
    documented(EVIDENCE, "With those counts, {:.0%} of Portugal's 90% intervals held", found["counts held"].mean())
    assert errors["counts"].mean() < 1.25 * errors["alone"].mean() and found["counts held"].mean() > 0.75


def test_the_deaths_tell_a_wrong_day_of_the_counts():
    def is_told(code, years_late):
        counts = official(code)
        moved = counts.assign_coords(year=counts["year"] + years_late)
        exposure = by_the_model(cohorts_before(code, 2019), official=moved, use_official=True, draws=False)
        return "wrong_day" in {each.kind for each in oldest.warnings_of(exposure)}

    early, right, late = (sum(is_told(code, years) for code in COUNTRIES) for years in (-1, 0, 1))
    text = "a year too early were reported in {:.0f} of the 15 countries, and a year too late in {:.0f}"
    documented(EVIDENCE, text, early, late)
    assert right == 0 and min(early, late) >= 12


def test_a_forecast_of_the_living():
    found = {5: [], 10: []}
    for code in LARGE:
        for year in (2003, 2008):
            with leaving_out(code):
                living = oldest.count_living(exposure_before(code, year), 10)
            for ahead, rows in found.items():
                rows.append(outcomes(living, code, year + ahead))
    for ahead, rows in found.items():
        errors, held = np.concatenate(rows, axis=1)
        row(EVIDENCE, f"{ahead} years ahead", ".1% .1% .1% .0%", *np.abs(errors).mean(axis=0), held.mean())


def test_counts_help_to_foretell_deaths():
    found = {}
    for code in LARGE:
        for cut in (1998, 2003, 2008, 2013):
            cohorts = known(recent(code), cut)
            with leaving_out(code):
                counted = by_the_model(cohorts, official=official(code), use_official=True)
                tables = oldest.build_table(counted, table_method="model"), model(cohorts), howard(cohorts)
            for name, table in zip(("counts", "alone", "howard"), tables, strict=True):
                found.setdefault(name, []).append(scored(table, recent(code), cut))
    counts, alone, his = (pd.concat(rows) for rows in found.values())
    text = "out by {:.2%} with the counts, by {:.2%} without, and Howard's by {:.2%}. With the counts, {:.0%} of"
    documented(EVIDENCE, text, *(each["error"].mean() for each in (counts, alone, his)), counts["deaths 95+"].mean())
    assert counts["error"].mean() < alone["error"].mean()


def test_a_table_from_50_is_near_hmds_rates_and_has_no_kink():
    gaps, kinks = {}, []
    for code in LARGE:
        with leaving_out(code):
            table = oldest.build_table(exposure_before(code, 2019), table_method="model", from_age=50)
        theirs = statistics(code).sel(year=slice(2017, 2019), age=slice(50, 89)).sum("year")
        # A year of birthdays has its middle half a year after the calendar year's.
        moved = (1 - table["future_scale"].sel(year=2018, age=theirs["age"])) ** 0.5
        q = -np.expm1(-theirs["deaths"] / theirs["exposure"]) * moved
        gaps[code] = float(abs(table["q"] / q - 1).mean())
        kinks.append(abs(np.diff(np.log(table["q"].sel(age=slice(85, 100))), 2)).max())
    text = "differs from theirs by {:.1%} on average, and by {:.1%} in the worst country"
    documented(EVIDENCE, text, np.mean(list(gaps.values())), max(gaps.values()))
    documented(EVIDENCE, "no step in log q differs from the one before by more than {:.3f}", max(kinks))
    assert np.mean(list(gaps.values())) < 0.03 and max(kinks) < 0.02, gaps


def test_inflated_counts_move_the_table_little_and_are_reported():
    moves = []
    for code in LARGE:
        cohorts, counts, q95 = cohorts_before(code, 2019), official(code), []
        for factor in (1, 1.2):
            inflated = counts.copy()
            for single, total in (("population", "at_or_above"), ("counted", "counted_at_or_above")):
                if single in counts:
                    inflated[single] = counts[single] * xr.where(counts["age"] >= 90, factor, 1)
                    extra = counts[total].where(counts["age"] >= 90, counts[total].sel(age=90, drop=True))
                    inflated[total] = counts[total] + (factor - 1) * extra
            exposure = by_the_model(cohorts, official=inflated, use_official=True)
            q95.append(oldest.build_table(exposure, table_method="model")["q"].sel(age=95))
        assert "biased_counts" in {each.kind for each in oldest.warnings_of(exposure)}
        moves.append(float(abs(q95[1] / q95[0] - 1).max()))
    documented(EVIDENCE, "in every year moved q95 by {:.1%} at most", max(moves))
    assert max(moves) < 0.01, moves
