"""A basis, which is q for each sex, calendar year and age with its draws; and the values calculated from it."""
