"""The projection by `model: age_period_cohort`."""
