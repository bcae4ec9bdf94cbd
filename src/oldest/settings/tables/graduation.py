"""Settings for graduating a population's rates by age."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole


class GraduationSettings(Settings):
    order: Whole = Field(3, ge=1, le=4)
    """Order of difference when rates are graduated by age."""
    smoothness: Number = Field(100, gt=0, le=1e9)
    """Smoothness when rates are graduated by age, with weights that average 1."""
