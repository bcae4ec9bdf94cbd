"""The constants of the model, whose equations are in docs/methods/specification.md.

Sizes are standard deviations of the log hazard.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The constants under which past tables and forecasts came nearest to the outcome (bench/model_constants.py)."""

    improvement: float = 0.0191  # the prior mean of yearly improvement, up to age 75
    improving_to: float = 105.0  # the age by which that improvement has fallen to zero
    steady: float = 0.0023  # a population's permanent departure from the prior improvement, at 85
    steady_fade: float = 0.0302  # the relative fall in `steady` for each year of age
    common: float = 0.00549  # yearly improvement that all ages and both sexes share for a time, at 85
    common_fade: float = 0.0339  # the relative fall in `common` for each year of age
    common_years: float = 4.09  # the years over which `common` decays
    trend: float = 0.00319  # yearly improvement that nearby ages share for a time
    trend_level: float = 0.00266  # yearly improvement that all ages share equally for a time
    trend_years: float = 6.53  # the years over which `trend` and `trend_level` decay
    span: float = 11.6  # the years of age that count as nearby
    cohort: float = 0.00207  # improvement from one year of birth to the next, at 85
    men: float = 0.00557  # a further cohort effect for men alone, mostly from smoking
    cohort_fade: float = 0.0493  # the relative fall in `cohort` and `men` for each year of age
    cohort_years: float = 3.73  # the years of birth over which the cohort effects decay
    gap: float = 0.0213  # a slow fluctuation in the ratio of male to female mortality, at 85
    gap_years: float = 28.5  # the time scale of that fluctuation, in years
    own: float = 0.216  # the size of sex-specific effects, relative to shared ones
    shock: float = 0.02  # an ordinary year's temporary shock, at 85
    shock_rise: float = 0.015  # the relative rise in `shock` for each year of age
    lasting: float = 0.00545  # the permanent part of a year's shock, at 85
    lasting_fade: float = 0.0234  # the relative fall in `lasting` for each year of age
    large_shape: float = 0.545  # a large shock's variation by age and sex, relative to its level
    slope: float = 0.00375  # the departure of the age curve's slope from the expected slope


@dataclass(frozen=True)
class CountErrors:
    """The prior errors of official counts, as shares of the count. Each is rescaled by the population's history."""

    bias: float = 0.0174  # an age's error that is the same in every year, at 90
    step: float = 0.001  # an abrupt change in that bias from one age to the next
    coverage: float = 0.00444  # an error that all old ages share for a time
    whole: float = 0.001  # an error that all ages share for a time; small, since deaths can reveal it only at old ages
    drift: float = 0.00429  # an error that nearby ages share for a time, at 90
    carried: float = 0.00387  # an error that nearby cohorts carry from one count to the next, at 90
    rolled: float = 0.002  # a cohort's error of a fixed number of lives, as a share of its last count, at 90
    rise: float = 0.146  # the relative rise for each year of age, in the errors that are given at 90
    years: float = 13.5  # the years over which an error decays
    span: float = 8.0  # the years of age that count as nearby
    cohorts: float = 3.0  # the years of birth that count as nearby
    sexes_alike: float = 0.7  # the correlation between the sexes' errors
    migration: float = 0.002  # the net share who migrate in a year, at ages well below 75
    usual_counts: float = 1.0  # the weight of the prior for each kind, as a number of observed errors
    caution: float = 2.19  # multiplies the estimated variance, since future errors may exceed past ones
    top_caution: float = 1.4  # multiplies the error in the survivors at 100+, in their intervals alone


@dataclass(frozen=True)
class Ratio:
    """The prior for the log of the ratio of a population's mortality to its parent's. These are round figures."""

    level: float = 0.08  # a difference at all ages alike
    fading: float = 0.08  # a difference that shrinks with age, at 85
    fade: float = 0.05  # the relative fall in `fading` for each year of age
    shape: float = 0.05  # a further difference that nearby ages share
    span: float = 6.0  # the years of age that count as nearby
    own: float = 0.4  # the size of sex-specific differences, relative to shared ones
    count: float = 4.0  # the weight of the prior for these differences, as a number of observed impulses
    passing: float = 0.5  # the population's own usual shocks and single-cohort effects, relative to a nation's
    # The possible correlations between its permanent changes and its parent's. Their prior probabilities are equal.
    correlations: tuple[float, ...] = (0.99, 0.95, 0.85, 0.6, 0.0)


COUNT_PASSES = 6
FAULT_ROUNDS, FAULT_COST = 24, 20.0  # the most gross faults that can be found, and the log odds against each
MOST_MIGRATION = 25.0  # the cap on migration's variance multiplier (about 1% a year), or it could explain any error
LEAST_COUNT_ERROR = 0.1  # the floor on a variance multiplier, or a slight flaw in the error model would matter

# The rest are round figures, set by judgment.

# The weight of the prior for each variance multiplier, as a number of observed impulses. With more weight, the
# population's own deaths change the multiplier less.
SIZE_COUNTS = {"shock": 2.0, "rough": 4.0, "odd_age": 4.0, "odd_cohort": 4.0}

# A large shock's level has one of these variances, in units of 2% squared, with these probabilities. Its shape by age
# and sex has the same variance or a sixteenth of it, with equal probability.
LARGE_SIZES, LARGE_CHANCES, SLIGHT_SHAPE = (4.0, 16.0, 64.0, 256.0), (0.35, 0.35, 0.2, 0.1), 1 / 16
ONSET, PERSISTENCE = 0.02, 0.65  # the probability of a large shock after an ordinary year, and after a large shock
KNOWN_SHOCKS = {2020: 5.0, 2021: 5.0, 2022: 5.0, 2023: 1.5}  # the minimum variances of the pandemic's years
NAMED_SHOCK = 1000.0  # the variance of a year that the user lists as a shock

# The three trend models. Each has a prior probability, and variance multipliers for the fluctuations in the trend
# ("swings"), the population's own rate of improvement ("pace") and changes of trend ("turn").
TREND_MODELS = {
    "a nation's swings": (0.87, {"swings": 1.0, "pace": 0.0, "turn": 0.0}),
    "a steady pace": (0.10, {"swings": 0.02, "pace": 1.0, "turn": 0.0}),
    "a pace that turns at all ages": (0.03, {"swings": 0.02, "pace": 1.0, "turn": 0.015}),
}
# The trend models' likelihoods are raised to this power. At 1, a single year can sway the choice. At 0.5, changes of
# trend are missed.
TREND_LIKELIHOOD_POWER = 0.75
TURN_SIZE = 0.025  # a permanent change in yearly improvement, at all ages
SLIGHT_TURN = 0.005  # the variance of each year's change of trend under a steady pace; for intervals only
TURN, EARLIER_TURN = 0.3, 1.0  # for intervals: the odds on a further change of trend in a year, and before the data

PLATEAU = 0.5  # the chance that the hazard levels off at 105
HOWARDS_STEP = 0.02  # otherwise, the yearly rise in q at the top ages

TOP_SLOPE = 0.04  # the departure of the age curve's slope from the expected slope, above 105
TOP_DRIFT, TOP_YEARS = 0.004, 20  # a yearly drift at 105 alone as records change, and the years over which it fades

YOUNGEST, OLDEST, YEARS = 70, 114, 34  # the cohorts' deaths that are used: ages on 1 January, and the last years

USUAL_OVERDISPERSION, LEAST_OVERDISPERSION = 0.006, 0.004  # a cell's sd about the surface, beyond chance
OVERDISPERSION_SPAN = 5  # the years of age over which overdispersion is smoothed
OVERDISPERSION_PRIOR_WEIGHT = 10 / 0.03**4  # the weight of ten cells, each known to 3%

# The prior age curve is Kannisto's plus a minimum hazard. At the top ages it follows Howard's steps.
KANNISTO_SLOPE, KANNISTO_MIDDLE, KANNISTO_TO = 0.12, 100, 102
LEAST_HAZARD, LEAST_SURVIVAL = 0.0004, 0.05
SEX_GAP = (65, 105), (0.6, 0.1)  # two ages, and ln(male / female) at each
PLATEAU_AGE, PLATEAU_RISE = 105.5, 0.06  # with no plateau, the hazard rises by this share a year

# Errors in the prior curve's slope are accumulated from one age. Each kind of error is correlated over its own span, in
# years of age.
CURVE_FROM, BRIEF_SPAN, BROAD_SPAN, YOUNG_SPAN, BROAD_SLOPE = 95, 4, 20, 5, 0.03

# Standard deviations are given at SIZED_AT, and are constant below FADES_FROM and above TOP_AGE. The prior improvement
# starts to fall after FULL_IMPROVEMENT_TO.
SIZED_AT, FADES_FROM, TOP_AGE, FULL_IMPROVEMENT_TO = 85, 60, 105, 75
CORNER = 4  # the years of age over which such a corner is rounded
# Some effects apply only on one side of an age. Each pair is that age, and the width of the transition in years.
YOUNG, TOP, TOP_SLOPES, BROAD_SLOPES, MOBILE = (47, 5), (100, 5), (104, 1.5), (100, 3), (75, 5)

# The smaller terms.
ODD_AGE, ODD_INFANTS = 0.003, ((1, 2, 3), (3, 0.7, 0))  # one age's permanent departure, and the extra for infants
ODD_COHORT, YOUNG_TREND, GAP_FADE = 0.003, 0.008, 0.035
# A usual shock's shapes by sex and by age, relative to its level; and the unit of a large shock.
SHOCK_BY_SEX, SHOCK_BY_AGE, LARGE_UNIT = 0.2, 0.1, 0.02
ROUGH, ROUGH_BY_AGE = 0.002, 0.5  # a random walk in the gap between the sexes; the relative size of its age shape
PACE, PACE_SPAN, TURN_YEARS = 0.01, 25, 4  # a population's own improvement and its age span; years for a turn to decay

# The extra error of a cell whose deaths are missing or grouped, and of a cell that was spread from an open group.
ODD_CELL, SPREAD_CELL = 0.5, 0.02
# Spread cells also share errors in their level, slope and curvature. The last two are zero at these ages.
SPREAD_SHARED, SPREAD_AGES = (0.005, 0.02, 0.002), (101, 104)
START_DEATHS = 5  # a cell's starting rate blends its own deaths with this many at its age's mean rate

# Errors in counts.
COUNTS_SIZED_AT, STEPS_FROM = 90, 61  # ages
TOP_CAUTION_AGES = 95, 99  # `top_caution` is phased in over these ages on the last year's 1 January
MISPLACED, MISPLACED_YEARS = 0.01, 15  # the share of deaths put in the next cohort, and the years that it persists
COUNT_NOISE = 0.003  # one count's own error
MISPLACED_BY_CHANCE, COUNT_NOISE_BY_CHANCE = 0.8, 0.1  # extra for those two errors, relative to the Poisson error
FAULT_SIZE, USUAL_MISFITS = 100, 10  # a gross fault's variance relative to its misfit's; the weight of the prior scale
MIGRATION_SPAN, MIGRATION_YEARS, MIGRATION_TO = 8, 15, 90  # its correlation spans in age and time; its last age
ODD_MIGRATION, ODD_MIGRATION_TO = 0.3, 80  # the relative size of age-specific migration, and its last age
COUNTED_SHARE, COUNTED_YEARS = (0.5, 2), 2  # bounds on the ratio of counts to lives, and the years it is averaged over
