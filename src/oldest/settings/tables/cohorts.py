"""Settings for assembling cohorts."""

from oldest.settings.base import Settings, Years

DEFAULT_FIRST_YEAR = 1970


class CohortSettings(Settings):
    """The years of deaths from which a population's cohorts are assembled."""

    years: Years | None = None
    """The first and last calendar years of deaths to use. By default, they run from 1970, or from the file's first year
    if that is later, to the file's last year."""
