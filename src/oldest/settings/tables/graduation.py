"""Settings for graduating a population's rates by age."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole


class GraduationSettings(Settings):
    """The Whittaker-Henderson graduation of a population's rates by age."""

    order: Whole = Field(3, ge=1, le=4)
    """The order of the differences that are penalised in the Whittaker-Henderson graduation of the rates by age."""
    smoothness: Number = Field(100, gt=0, le=1e9)
    """The smoothing parameter of the Whittaker-Henderson graduation of the rates by age. The weights are scaled to
    average 1. A larger value gives smoother rates."""
