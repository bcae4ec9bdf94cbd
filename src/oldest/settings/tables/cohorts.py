"""Settings for assembling cohorts."""

from oldest.settings.base import Settings, Years

DEFAULT_FIRST_YEAR = 1970


class CohortSettings(Settings):
    years: Years | None = None
    """First and last calendar year of deaths. Default: 1970 (or the file's first, if later) to the file's last."""
