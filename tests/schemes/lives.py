"""Pensions paid to lives that are simulated one by one, on a force of mortality that is known at every instant."""

import numpy as np
import xarray as xr

AGES = np.arange(0, 131)
LEVELS = {"female": -11.9, "male": -11.4}
SLOPE = 0.11


def total_force(sex, age, times=1.0):
    """Kannisto's, integrated from birth."""
    return times * np.log1p(np.exp(LEVELS[sex] + SLOPE * np.asarray(age, dtype=float))) / SLOPE


def truth(times=1.0):
    q = [-np.expm1(total_force(sex, AGES, times) - total_force(sex, AGES + 1, times)) for sex in LEVELS]
    return xr.Dataset({"q": (("sex", "age"), q)}, {"sex": list(LEVELS), "age": AGES}, {"table_year": 2020})


def lifetimes(sex, age, count, random, times=1.0):
    total = (total_force(sex, age, times) + random.exponential(size=count)) / times
    return (np.log(np.expm1(total * SLOPE)) - LEVELS[sex]) / SLOPE - age


def paid(row, death, spouse_death, payments="monthly_in_arrears", interest=0.04, revaluation=0.0):
    """The value of one row's payments, for those times of death. With no spouse, the spouse's is 0."""
    step = 1 / 12 if "monthly" in payments else 1
    starts = np.round(np.arange(130 / step) * step, 9)
    times = np.round(starts + step * ("arrears" in payments), 9)
    wait, rise = row.get("retirement_age", row["age"]) - row["age"], 1 + row.get("increase", 0)
    running, discount = starts < row.get("end age", 999) - row["age"] - 1e-9, step * (1 + interest) ** -times

    def level(time):
        return (1 + revaluation) ** np.minimum(time // 1, wait) * rise ** np.maximum(time // 1 - wait, 0)

    def before(ends, amounts):
        return np.append(0, np.cumsum(amounts))[np.searchsorted(times, ends)]

    own = row["pension"] * level(times) * discount * running * (starts >= wait)
    certain = starts < wait + row.get("guarantee years", 0) - 1e-9
    value = before(death, own * ~certain) + (death > wait) * own[certain].sum()
    theirs = row.get("spouse pension", 0) * rise ** (times // 1) * discount
    since = before(np.maximum(spouse_death, death), theirs) - before(death, theirs)
    return value + level(death) / rise ** (death // 1) * since


def simulated(rows, count, seed=0, **terms):
    """Each simulation's value of all the rows. Those with one `id` are one life."""
    random, lives, total = np.random.default_rng(seed), {}, 0
    for place, row in enumerate(rows):
        if (key := row.get("id", place)) not in lives:
            other = "male" if row["sex"] == "female" else "female"
            spouse = lifetimes(other, row.get("spouse age", 60), count, random)
            lives[key] = (
                lifetimes(row["sex"], row["age"], count, random),
                spouse * (random.random(count) < row.get("married", 1)),
            )
        total += paid(row, *lives[key], **terms)
    return total
