"""A basis: q for each sex, calendar year and age, with its draws; and the one calculator of values from it."""
