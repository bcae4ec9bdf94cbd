"""The constants of the model. Sizes are standard deviations of the log hazard; docs/model.md has the equations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Those under which past tables and forecasts came nearest to what then happened (bench/model_constants.py)."""

    improvement: float = 0.0191  # yearly improvement expected to age 75, before any deaths are seen
    improving_to: float = 105.0  # the age by which that has faded to none
    steady: float = 0.0023  # a population's own lasting departure from it, at 85
    steady_fade: float = 0.0302  # its relative fall for each year of age
    common: float = 0.00549  # yearly improvement that all ages and both sexes share for a time, at 85
    common_fade: float = 0.0339  # its relative fall for each year of age
    common_years: float = 4.09  # the years over which it dies away
    trend: float = 0.00319  # yearly improvement that nearby ages share for a time
    trend_level: float = 0.00266  # the same, for all ages alike
    trend_years: float = 6.53  # the years over which both die away
    span: float = 11.6  # the years of age that count as nearby
    cohort: float = 0.00207  # improvement from one year of birth to the next, at 85
    men: float = 0.00557  # the same for men alone: most of it is smoking
    cohort_fade: float = 0.0493  # its relative fall for each year of age
    cohort_years: float = 3.73  # the years of birth over which it dies away
    gap: float = 0.0213  # a slow swing in male over female mortality, at 85
    gap_years: float = 28.5  # the years over which that swing turns
    own: float = 0.216  # what one sex has alone, against what both share
    shock: float = 0.02  # a usual year's passing shock, at 85
    shock_rise: float = 0.015  # its relative rise for each year of age
    lasting: float = 0.00545  # the part of a year's shock that stays, at 85
    lasting_fade: float = 0.0234  # its relative fall for each year of age
    large_shape: float = 0.545  # a large shock's own shape by age and sex, against its level
    slope: float = 0.00375  # the age curve's slope, about the expected one


@dataclass(frozen=True)
class CountErrors:
    """The usual errors of official counts, as shares of them. A population's own past resizes each kind."""

    bias: float = 0.0174  # that of an age in every year, at 90
    step: float = 0.001  # its abrupt change from one age to the next
    coverage: float = 0.00444  # what all the old share for a time
    whole: float = 0.001  # what all ages do. It is small, since deaths can check only the old, and must show it first
    drift: float = 0.00429  # what nearby ages share for a time, at 90
    carried: float = 0.00387  # what nearby cohorts carry from one count to the next, at 90
    rolled: float = 0.002  # what a cohort keeps as a number of lives, as a share of it on the last day, at 90
    rise: float = 0.146  # the relative rise in those at 90, for each year of age
    years: float = 13.5  # the time over which an error passes
    span: float = 8.0  # the years of age that count as nearby
    cohorts: float = 3.0  # the years of birth that do
    sexes_alike: float = 0.7  # the correlation between the sexes' errors
    migration: float = 0.002  # the net share who move in a year, well below age 75
    usual_counts: float = 1.0  # the usual size of each kind counts as this many errors seen
    caution: float = 2.19  # errors to come, against those seen: a multiple of the variance
    top_caution: float = 1.4  # the same for the survivors at 100+, in their intervals alone: a multiple of the error


@dataclass(frozen=True)
class Ratio:
    """The usual sizes of the log of a population's mortality over its parent's. They are round figures."""

    level: float = 0.08  # a difference at all ages alike
    fading: float = 0.08  # one that shrinks with age, at 85
    fade: float = 0.05  # its relative fall for each year of age
    shape: float = 0.05  # a further difference that nearby ages share
    span: float = 6.0  # the years of age that count as nearby
    own: float = 0.4  # what one sex has alone, against what both share
    count: float = 4.0  # the usual size of all those counts as this many impulses seen
    passing: float = 0.5  # its own usual shocks and odd cohorts, against a nation's
    # The correlations that its lasting moves may have with its parent's. Before its deaths are seen, all are as likely.
    correlations: tuple[float, ...] = (0.99, 0.95, 0.85, 0.6, 0.0)


COUNT_PASSES = 6
FAULT_ROUNDS, FAULT_COST = 24, 20.0  # the most gross faults that can be found, and the log odds against each
MOST_MIGRATION = 25.0  # of its usual variance: about 1% a year. With more, any error could pass for migration
LEAST_COUNT_ERROR = 0.1  # of a usual variance. With less, the slightest flaw in the model of them would tell

# The rest are round figures, set by judgment.

# How readily a population's own deaths change a size: the usual one counts as this many impulses seen.
SIZE_COUNTS = {"shock": 2.0, "rough": 4.0, "odd_age": 4.0, "odd_cohort": 4.0}

# A large shock's level has one of these variances, in units of 2% squared, with these chances. Its shape by age and sex
# has the same variance, or as often a sixteenth of it.
LARGE_SIZES, LARGE_CHANCES, SLIGHT_SHAPE = (4.0, 16.0, 64.0, 256.0), (0.35, 0.35, 0.2, 0.1), 1 / 16
ONSET, PERSISTENCE = 0.02, 0.65  # the chance of one after a usual year, and after a large shock
KNOWN_SHOCKS = {2020: 5.0, 2021: 5.0, 2022: 5.0, 2023: 1.5}  # the least variance of the pandemic's years
NAMED_SHOCK = 1000.0  # the variance of a year that the user sets aside

# Three models of a population's trend. For each: its chance, and its sizes of the swings, own pace and turns.
TREND_MODELS = {
    "a nation's swings": (0.87, {"swings": 1.0, "pace": 0.0, "turn": 0.0}),
    "a steady pace": (0.10, {"swings": 0.02, "pace": 1.0, "turn": 0.0}),
    "a pace that turns at all ages": (0.03, {"swings": 0.02, "pace": 1.0, "turn": 0.015}),
}
# The power to which their likelihoods are raised. At 1 one year can sway the choice, and at 0.5 turns are missed.
TREND_LIKELIHOOD_POWER = 0.75
TURN_SIZE = 0.025  # a lasting change in yearly improvement, at all ages
SLIGHT_TURN = 0.005  # under a steady pace, the variance of each year's turn: for the intervals
TURN, EARLIER_TURN = 0.3, 1.0  # the odds on a further turn in any one year, and before the data: for the intervals

PLATEAU = 0.5  # the chance that the hazard levels off at 105
HOWARDS_STEP = 0.02  # otherwise, the yearly rise in q at the top ages

TOP_SLOPE = 0.04  # the age curve's slope above 105, about the expected one
TOP_DRIFT, TOP_YEARS = 0.004, 20  # a yearly drift at 105 alone as records change, and the years over which it fades

YOUNGEST, OLDEST, YEARS = 70, 114, 34  # the cohorts' deaths that are used: ages on 1 January, and the last years

USUAL_OVERDISPERSION, LEAST_OVERDISPERSION = 0.006, 0.004  # of one cell about the smooth surface, beyond chance
OVERDISPERSION_SPAN = 5  # the years of age that share it
OVERDISPERSION_PRIOR_WEIGHT = 10 / 0.03**4  # that of ten cells, each known to 3%

# The curve that is expected by age: Kannisto's over a least hazard, until Howard's steps take over.
KANNISTO_SLOPE, KANNISTO_MIDDLE, KANNISTO_TO = 0.12, 100, 102
LEAST_HAZARD, LEAST_SURVIVAL = 0.0004, 0.05
SEX_GAP = (65, 105), (0.6, 0.1)  # two ages, and ln(male / female) at each
PLATEAU_AGE, PLATEAU_RISE = 105.5, 0.06  # with no plateau, the hazard rises by this share a year

# Errors in that curve's slope are summed from one age. Each kind is alike over its span, in years of age.
CURVE_FROM, BRIEF_SPAN, BROAD_SPAN, YOUNG_SPAN, BROAD_SLOPE = 95, 4, 20, 5, 0.03

# Ages. Sizes are those at the first; they are level below the second, and above the third.
SIZED_AT, FADES_FROM, TOP_AGE, FULL_IMPROVEMENT_TO = 85, 60, 105, 75
CORNER = 4  # the years of age over which such a corner is rounded
# Some parts hold on one side of an age. For each: that age, and the years of age over which it gives way.
YOUNG, TOP, TOP_SLOPES, BROAD_SLOPES, MOBILE = (47, 5), (100, 5), (104, 1.5), (100, 3), (75, 5)

# The smaller terms.
ODD_AGE, ODD_INFANTS = 0.003, ((1, 2, 3), (3, 0.7, 0))  # one age's lasting departure; and more at the first ages
ODD_COHORT, YOUNG_TREND, GAP_FADE = 0.003, 0.008, 0.035
SHOCK_BY_SEX, SHOCK_BY_AGE, LARGE_UNIT = 0.2, 0.1, 0.02  # a usual shock's shapes against its level; a large one's unit
ROUGH, ROUGH_BY_AGE = 0.002, 0.5  # a random walk in the gap between the sexes, and its shape by age against that
PACE, PACE_SPAN, TURN_YEARS = 0.01, 25, 4  # a population's own steady pace; the years over which a past turn dies away

# Errors in the deaths: an odd cell's own, and that of a cell which was spread from an open group.
ODD_CELL, SPREAD_CELL = 0.5, 0.02
# Spread cells also share errors in their level, slope and bend. The last two are nil at these ages.
SPREAD_SHARED, SPREAD_AGES = (0.005, 0.02, 0.002), (101, 104)
START_DEATHS = 5  # a cell starts from its own deaths, and this many at its age's level

# Errors in counts.
COUNTS_SIZED_AT, STEPS_FROM = 90, 61  # ages
TOP_CAUTION_AGES = 95, 99  # on the last year's first day: over these, `top_caution` comes in
MISPLACED, MISPLACED_YEARS = 0.01, 15  # the share of a cohort whose deaths went to the next, and how long that lasts
COUNT_NOISE = 0.003  # one count's own error
MISPLACED_BY_CHANCE, COUNT_NOISE_BY_CHANCE = 0.8, 0.1  # more of those two, against the count's Poisson error
FAULT_SIZE, USUAL_MISFITS = 100, 10  # a gross fault's variance against its misfit's; the usual counts as this many
MIGRATION_SPAN, MIGRATION_YEARS, MIGRATION_TO = 8, 15, 90  # the ages and years over which it is alike; its last age
ODD_MIGRATION, ODD_MIGRATION_TO = 0.3, 80  # one age's own migration against that, and its last age
COUNTED_SHARE, COUNTED_YEARS = (0.5, 2), 2  # bounds on counts over lives, and the years over which that is averaged
