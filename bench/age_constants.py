"""Chooses `SoundCurve`'s constants: those under which the deaths of countries with sound ages are likeliest.

    python -m bench.age_constants

It writes age_constants.json, with the constants from all the countries, and those from all but each in turn. Each
country's likelihood is taken as normal about its fit, with the cohorts' sizes and the yearly shocks integrated out.
"""

import json
from contextlib import contextmanager
from multiprocessing import Pool
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.optimize import minimize

import oldest
from bench.national import recent, triangles
from oldest.exposure.age_errors import fit_ages
from oldest.mortality_model.ages import patterns, sound_curve
from oldest.mortality_model.ages.sound_curve import SoundCurve, in_cells, shocks
from oldest.mortality_model.ages.true_deaths import TrueDeaths

CHOSEN = Path(__file__).with_suffix(".json")

# Births were registered in these countries when the oldest of these years' dead were born.
SOUND = {
    (1985, 2019): ["CHE", "DNK", "EST", "GBR_NP", "ISL", "ITA", "JPN", "LUX", "LVA", "NLD", "SWE"],
    (1950, 1984): ["CHE", "DNK", "GBR_NP", "NLD", "SWE"],
}
SEXES, YEARS, AGES = ("female", "male"), 34, np.arange(55, 116)
# Round starting values. A step of 1 multiplies a size by e, or adds ten years to an age.
ROUND = {"ceiling": 1, "middle": 100, "slope": 0.13, "sex_gap": 0.02, "sexes_meet": 108, "eras_meet": 106}
ROUND |= {"level": 0.05, "shape": 0.02, "span": 12, "fade": 0.04, "top": 0.01, "top_from": 104}
ROUND |= {"own": 0.5, "swing": 0.5, "swing_years": 10}
PENALTY = 1.0  # on each squared step


def chosen(code):
    """Without that country. The shipped constants, for a country that had no part in them."""
    return SoundCurve(**json.loads(CHOSEN.read_text()).get(code, {}))


@contextmanager
def using(curve):
    with patch("oldest.mortality_model.ages.fit.SoundCurve", lambda: curve):
        yield


def at(steps):
    moved = zip(ROUND.items(), steps, strict=True)
    return {name: start + 10 * step if start >= 100 else start * np.exp(step) for (name, start), step in moved}


def polynomials(points, count):
    return np.linalg.qr(np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, points), count - 1))[0]


BASIS = np.eye(2), polynomials(YEARS, 8), polynomials(len(AGES), 16)  # spans any smooth surface


def in_basis(terms):
    parts = ([basis.T @ shapes for basis, shapes in zip(BASIS, term, strict=True)] for term in terms)
    return np.hstack([np.kron(np.kron(by_sex, by_year), by_age) for by_sex, by_year, by_age in parts])


def likelihood(code, years):
    """The score and the information of a surface's weights in the basis, were the ages sound."""
    with patch.object(patterns, "_SHARES", patterns._SHARES * 1e-9):
        fit = fit_ages(oldest.assemble_cohorts(triangles(recent(code)), years))
    fitted, smooth, passing = fit.true, in_cells([BASIS]), in_cells([shocks(2, YEARS, AGES)])
    shock, sizes = np.split(fitted.values[fitted.terms - passing.shape[-1] :], [passing.shape[-1]])
    weights = np.tensordot(fitted.log_hazard - passing @ shock, smooth, 3)
    fit.true = TrueDeaths(0 * fitted.log_hazard, np.concatenate([smooth, passing], axis=-1))
    fit.move_to(values := np.concatenate([weights, shock, sizes]))
    residual, slopes = fit.linearised()[:2]
    own, prior = len(weights), block_diag(fit.true.prior, np.eye(len(fit.ages)))
    prior[:own, :own] = 0
    information = slopes.T @ slopes + prior
    score = slopes.T @ (residual + slopes @ np.append(values, fit.heaps))
    shared = np.linalg.solve(information[own:, own:], information[own:, :own]).T
    return score[:own] - shared @ score[own:], information[:own, :own] - shared @ information[own:, :own]


# A shape that is dropped makes the likelihood jump, and would stop the search there. So next to none is dropped.
@patch.multiple(sound_curve, _SMALLEST_BY_AGE=1e-6, _SMALLEST_IN_TIME=1e-5)
def log_likelihood(curve, cases):
    mean = np.tensordot(curve.expected(SEXES, AGES)[:, 0], np.einsum("si,tj,xk->sxijk", *BASIS), 2).ravel()
    departures, total = in_basis(curve.departures(SEXES, YEARS, AGES)), 0
    for score, information in cases:
        gradient = departures.T @ (score - information @ mean)
        factor = cho_factor(departures.T @ information @ departures + np.eye(len(gradient)))
        total += score @ mean - mean @ information @ mean / 2 + gradient @ cho_solve(factor, gradient) / 2
        total -= np.log(np.diag(factor[0])).sum()
    return total


def best(cases, start):
    at_start = log_likelihood(SoundCurve(**at(start)), cases)

    def loss(steps):
        return (at_start - log_likelihood(SoundCurve(**at(steps)), cases) + PENALTY * steps @ steps) / 1000

    return minimize(loss, start, bounds=[(-2, 2)] * len(start), options={"eps": 1e-4, "maxiter": 60}).x


def main():
    cases = [(code, years) for years, codes in SOUND.items() for code in codes]
    with Pool() as pool:
        found = pool.starmap(likelihood, cases)
        chosen = {"all": best(found, np.zeros(len(ROUND)))}
        codes = SOUND[1985, 2019]
        others = [[each for (its, _), each in zip(cases, found, strict=True) if its != code] for code in codes]
        chosen |= zip(codes, pool.starmap(best, [(each, chosen["all"]) for each in others]), strict=True)
    rounded = {name: {key: float(f"{value:.4g}") for key, value in at(each).items()} for name, each in chosen.items()}
    CHOSEN.write_text("{\n" + ",\n".join(f'  "{name}": {json.dumps(each)}' for name, each in rounded.items()) + "\n}\n")


if __name__ == "__main__":
    main()
