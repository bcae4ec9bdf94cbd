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
# These models are percentages of the `standard`. The first two join the ranking unless `models` lists any of them.
PERCENTAGES = ("percentage", "fading_percentage", "credible_percentage", "credible_fading_percentage")
_PARAMETER = r"all|alpha|beta|gamma|epsilon|rho|a[0-3]|b[0-5]"


def model_name(text: str) -> str:
    """The standard spelling of a model's name: "makeham_perks" for "Makeham-Perks", or "gm_1_3" for "GM(1,3)"."""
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
    """The definition of age in an experience."""

    age_basis: Literal["last_birthday", "nearest_birthday", "next_birthday"] = "last_birthday"
    """How the experience defines age at the moment of death. Whichever it is, the resulting table's q runs from an
    exact age."""


class FitSettings(RowAges):
    """How one law or smoother is fitted to an experience."""

    family: Literal["poisson", "quasi_poisson", "negative_binomial"] = "poisson"
    """The distribution of the number of deaths. `quasi_poisson` and `negative_binomial` allow for overdispersion, such
    as comes from duplicate records or from weighting by amounts."""
    vary: dict[str, list[Annotated[str, AfterValidator(_parameter)]]] = Field(default_factory=dict)
    """The parameters that differ between the groups of each risk factor, such as `{"sector": ["alpha", "beta"]}`. The
    groups share all other parameters. By default, only the level `alpha` differs. An empty list adds a factor's groups
    together. Naming `sex` as a factor fits both sexes in one model."""
    smoothness: Literal["reml", "bic"] | Smoothness | tuple[Smoothness, Smoothness] = "reml"
    """The smoothing parameter of a P-spline or Whittaker-Henderson smoother. `reml` or `bic` chooses it by that
    criterion, and a number fixes it. A two-dimensional smoother also takes a pair of numbers, for age and then year."""
    order: Whole = Field(2, ge=1, le=4)
    """The order of the differences that a P-spline or Whittaker-Henderson smoother penalises."""
    knot_spacing: Number = Field(5, ge=1, le=50)
    """The distance, in years, between the knots of a P-spline."""


class Credibility(Settings):
    """The standard for full credibility, by limited fluctuation. An experience is fully credible once its mortality is
    within `tolerance` of the truth with the given `probability`."""

    probability: Number = Field(0.9, ge=0.5, lt=1)
    """The two-sided probability that fully credible experience is within `tolerance` of the true mortality."""
    tolerance: Number = Field(0.05, gt=0, le=0.5)
    """The relative error that is allowed in fully credible experience. With a `probability` of 0.9, a tolerance of 0.05
    needs 1,082 deaths by lives, and 0.03 needs about 3,007."""


class Scope(Settings):
    """The part of an experience that is used, and its standard for credibility."""

    ages: Ages | None = None
    """The first and last ages to graduate, and to compare with a `standard` table. By default, all the ages that have
    exposure are used."""
    years: Years | None = None
    """The first and last calendar years of the experience to use, if it is given by year. By default, all its years are
    used."""
    credibility: Credibility = Field(default_factory=Credibility)
    """The standard for full credibility, which sets how many deaths are needed before a percentage of the `standard`
    table is given full weight. By default, it is 1,082 deaths by lives."""


class MeasuringSettings(Scope, RowAges):
    """The settings that a comparison of actual and expected deaths shares with the graduation."""


class SchemeGraduation(Scope, FitSettings):
    """How a scheme's experience is graduated, and how its model is chosen."""

    weighting: Literal["lives", "amounts"] = "lives"
    """Whether mortality is measured by lives, or weighted by amounts of pension."""
    scale_amounts_by: Literal["deaths", "exposure"] = "deaths"
    """How amounts are scaled to numbers of lives when `weighting` is `amounts`. `deaths` divides each cell by the mean
    amount of its deaths, as Ramonat and Kaufhold do, which understates mortality where a cell has few deaths.
    `exposure` divides by the mean amount of its exposure, and has no such bias. For member records, the default is
    `exposure`, and the default `family` is `quasi_poisson`."""
    fade_ages: Ages = (70, 100)
    """The two ages between which the model `fading_percentage` moves from its fitted percentage to 100% of the
    `standard` table."""
    models: list[Model] = Field([*LAW_NAMES, "gm_0_4", "gm_1_3", "gm_2_2"], min_length=1, max_length=60)
    """The models to fit and rank. They may be the laws in the default list, any other Gompertz-Makeham law written as
    `gm_r_s`, and the smoothers `pspline` and `whittaker`. The smoothers `pspline_2d` and `whittaker_2d` fit by age and
    year, give the last year's table, and cannot be listed with other models. With a `standard` table, there are also
    `percentage`, `fading_percentage`, `credible_percentage` and `credible_fading_percentage`. If none of those four is
    listed, the first two are added."""
    criterion: Literal["aic", "bic"] = "aic"
    """The information criterion by which the models are ranked."""
    choose: Model | None = None
    """The model from which the table is made. By default, it is the first in the ranking."""

    def candidates(self) -> list[str]:
        return list(dict.fromkeys([*self.models, self.choose] if self.choose else self.models))

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        names = self.candidates()
        surfaces = {name.endswith("_2d") for name in names}
        if len(surfaces) > 1:
            raise ValueError(
                "2D smoothers are fitted by age and year, and cannot be ranked with other models, "
                "so list only them in `models`"
            )
        if isinstance(self.smoothness, tuple) and surfaces != {True}:
            raise ValueError("a pair for `smoothness` is only for 2D smoothers")
        if self.fade_ages[0] == self.fade_ages[1]:
            raise ValueError("`fade_ages` should be two different ages")
        if self.family == "negative_binomial" and set(names) & set(SMOOTHERS):
            raise ValueError("smoothers take the family poisson or quasi_poisson, not negative_binomial")
        return self
