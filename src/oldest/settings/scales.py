"""The names of the improvement scales, and how many years they run for."""

from typing import Literal, get_args

# Every simulated path runs for this many years, which is more than a lifetime. So no other setting needs new paths.
PATH_YEARS = 160

FixedScale = Literal["aa", "vbt_2001", "cmi_92"]
FIXED_SCALES: tuple[FixedScale, ...] = get_args(FixedScale)
ScaleName = Literal["lee_carter", "age_period_cohort", "insured", "smoker", "non_smoker", "p_spline", FixedScale]

SCALE_TITLES = {
    "lee_carter": "Lee-Carter",
    "age_period_cohort": "Age-period-cohort",
    "insured": "Insured lives",
    "smoker": "Insured smokers",
    "non_smoker": "Insured non-smokers",
    "p_spline": "P-splines",
    "aa": "Scale AA",
    "vbt_2001": "2001 VBT",
    "cmi_92": 'CMI "92"',
    "none": "No improvement",
}
