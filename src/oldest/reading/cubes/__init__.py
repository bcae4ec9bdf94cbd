"""Unfolding an office's cube, whose year, age and sex may each run down, across, by sheet or stand in the title."""
