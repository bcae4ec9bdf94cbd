"""Settings for graduating an experience."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from oldest.errors import suggest
from oldest.settings.base import Ages, Number, Settings, Whole, Years

LAW_NAMES = (
    *("gompertz", "makeham", "perks", "beard", "makeham_perks", "makeham_beard"),
    *("weibull", "quadratic", "heligman_pollard"),
)
SMOOTHERS = ("pspline", "whittaker", "pspline_2d", "whittaker_2d")
# Of the `standard`. The first two join the ranking unless `models` lists one.
PERCENTAGES = ("percentage", "fading_percentage", "credible_percentage", "credible_fading_percentage")
_PARAMETER = r"all|alpha|beta|gamma|epsilon|rho|a[0-3]|b[0-5]"


def model_name(text: str) -> str:
    """The one spelling of a law or smoother: "makeham_perks" for "Makeham-Perks", "gm_1_3" for "GM(1,3)"."""
    name = re.sub(r"[\W_]+", "_", text.casefold()).strip("_")
    name = {"kannisto": "perks", "p_spline": "pspline", "whittaker_henderson": "whittaker"}.get(name, name)
    if name in (*LAW_NAMES, *SMOOTHERS, *PERCENTAGES) or re.fullmatch(r"gm_[0-4]_[2-6]", name):
        return name
    if name.startswith("gm"):
        raise ValueError("GM(r,s) is written as gm_1_3, with r from 0 to 4 and s from 2 to 6")
    raise ValueError(f"is not a law or a smoother. {suggest(name, [*LAW_NAMES, 'gm_1_3', *SMOOTHERS, *PERCENTAGES])}")


def _parameter(name: str) -> str:
    if not re.fullmatch(_PARAMETER, name):
        raise ValueError("is not a parameter. Choose from: all, alpha, beta, gamma, epsilon, rho, a0-a3, b0-b5")
    return name


Model = Annotated[str, AfterValidator(model_name)]
Smoothness = Annotated[Number, Field(gt=0, le=1e12)]


class RowAges(Settings):
    age_basis: Literal["last_birthday", "nearest_birthday", "next_birthday"] = "last_birthday"
    """What a row's age is at the moment of death. The table's q always runs from an exact age."""


class FitSettings(RowAges):
    family: Literal["poisson", "quasi_poisson", "negative_binomial"] = "poisson"
    """The distribution of deaths. The last two allow for overdispersion, as from duplicates or amounts."""
    vary: dict[str, list[Annotated[str, AfterValidator(_parameter)]]] = Field(default_factory=dict)
    """For each risk factor, the parameters that differ by group, such as `{sector: [alpha, beta]}`; the rest are
    shared. Default: `alpha`. An empty list adds the groups together. Naming `sex` fits the sexes as one model."""
    smoothness: Literal["reml", "bic"] | Smoothness | tuple[Smoothness, Smoothness] = "reml"
    """For smoothers: how to choose it, or a number, or in two dimensions `[age, year]`."""
    order: Whole = Field(2, ge=1, le=4)
    """For smoothers: the order of the differences that are penalised."""
    knot_spacing: Number = Field(5, ge=1, le=50)
    """For P-splines: the years between knots."""


class Credibility(Settings):
    """Limited fluctuation: experience counts in full once within `tolerance` of the truth with `probability`."""

    probability: Number = Field(0.9, ge=0.5, lt=1)
    """Two-sided."""
    tolerance: Number = Field(0.05, gt=0, le=0.5)
    """The default needs 1,082 deaths by lives, and 0.03 about 3,007."""


class Scope(Settings):
    ages: Ages | None = None
    """The ages to graduate, and to set against a `standard`. Default: all that have exposure."""
    years: Years | None = None
    """The years to use, where the experience has years. Default: all."""
    credibility: Credibility = Field(default_factory=Credibility)
    """How many deaths it takes for a percentage of the `standard` to be believed in full."""


class MeasuringSettings(Scope, RowAges):
    """What a comparison with a table shares with the graduation."""


class SchemeGraduation(Scope, FitSettings):
    weighting: Literal["lives", "amounts"] = "lives"
    """Whether the rates are those of lives or of amounts."""
    scale_amounts_by: Literal["deaths", "exposure"] = "deaths"
    """Amounts are divided by the mean amount of each cell's deaths, as in Ramonat and Kaufhold, or of its exposure.
    With few deaths in a cell the first understates mortality, and the second does not. Member records weighted by
    amounts take `exposure`, and the family `quasi_poisson`, unless the study names others."""
    fade_ages: Ages = (70, 100)
    """The ages between which `fading_percentage` goes from its own level to 100% of the `standard`."""
    models: list[Model] = Field([*LAW_NAMES, "gm_0_4", "gm_1_3", "gm_2_2"], min_length=1, max_length=60)
    """What to fit and rank: these laws, any other `gm_r_s`, `pspline` and `whittaker`; or, for a table of the last
    year alone, `pspline_2d` and `whittaker_2d`. A `standard` allows `percentage`, `fading_percentage`,
    `credible_percentage` and `credible_fading_percentage`, and adds the first two if none is listed."""
    criterion: Literal["aic", "bic"] = "aic"
    """What the ranking goes by."""
    choose: Model | None = None
    """The model for the table. Default: the first in the ranking."""

    def candidates(self) -> list[str]:
        return list(dict.fromkeys([*self.models, self.choose] if self.choose else self.models))

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        names = self.candidates()
        surfaces = {name.endswith("_2d") for name in names}
        if len(surfaces) > 1:
            raise ValueError("2D smoothers are fitted to other cells than the rest, so list only them in `models`")
        if isinstance(self.smoothness, tuple) and surfaces != {True}:
            raise ValueError("a pair for `smoothness` is only for 2D smoothers")
        if self.fade_ages[0] == self.fade_ages[1]:
            raise ValueError("`fade_ages` should be two different ages")
        if self.family == "negative_binomial" and set(names) & set(SMOOTHERS):
            raise ValueError("smoothers take the family poisson or quasi_poisson, not negative_binomial")
        return self
