"""One scheme of a study: its own rates, graduated, ended, valued and exported."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from oldest.settings.base import Age, Name, Switch
from oldest.settings.data_file import DataFile
from oldest.settings.experience import ExperienceFile, PensionersFile
from oldest.settings.rate_source import RateSource, ScaleSource, Source
from oldest.settings.schemes.benefits import PensionBasis
from oldest.settings.schemes.ending import Ending
from oldest.settings.schemes.fitting import PERCENTAGES, SchemeGraduation
from oldest.settings.schemes.presets import PRESETS
from oldest.settings.schemes.review import Factors, Risk
from oldest.settings.schemes.standard import National, Standard

AS_IT_STANDS = "as_it_stands"


def _named(endings: Any) -> Any:
    """The endings by name. One with a preset's name starts from that preset, as in `s2: {from_age: 93}`."""
    if isinstance(endings, str | list | tuple):
        endings = [endings] if isinstance(endings, str) else endings
        if not all(isinstance(each, str) for each in endings):
            raise ValueError(
                "a list may hold only presets' names. To give an ending its own settings, name it, "
                "as in {mine: {preset: s2}}"
            )
        endings = dict.fromkeys(endings)
    if not isinstance(endings, dict):
        return endings
    named = {name: name if each is None else each for name, each in endings.items()}
    return named | {
        name: {"preset": name} | each for name, each in named.items() if name in PRESETS and isinstance(each, dict)
    }


Endings = Annotated[
    dict[Name, Ending], BeforeValidator(_named, json_schema_input_type=list[str] | dict[str, Ending | str | None])
]


class SchemeEndings(PensionBasis):
    """The endings of a scheme's table, and what is valued on them."""

    high_ages: RateSource | None = None
    """The table for the highest ages, such as `{population: canada}`. It is needed only by endings that join another
    table, such as `howard_splice`."""
    endings: Endings = Field(default_factory=dict, max_length=40)
    """The ways of ending the table that are compared. Give a list of presets, or a name and settings for each ending.
    By default, they are `spline` and `howard_steps`, each with a `lead_in`, and `howard_splice` comes first if
    `high_ages` is given. For a table that is already closed, `as_it_stands` replaces `spline` and `howard_steps`."""
    base: Name | None = None
    """The name of the ending with which the others are compared. By default, it is the first."""
    pensioners: PensionersFile | None = None
    """The file of the pensions to value. It is either member records, or a list with age, sex, yearly `pension`, and
    any status and risk factors. By default, if the `experience` is member records with pensions, the members in force
    at its end are valued."""
    member_values: bool = False
    """Whether to write the value of each member's pension to `values/members.csv`, where members are identified by
    their line in your file. That output is personal data."""
    risk: Annotated[Risk | None, Switch] = None
    """The measurement of longevity risk, such as `{levels: [0.95, 0.995]}`. `{}` gives the default settings. If it is
    left out, the risk is not measured."""
    annuity_factors: Factors | None = None
    """The ages and benefits for which annuity factors are written to `values/factors.xlsx`. If it is left out, a scheme
    with pensions to value gets the default factors."""

    def chosen_endings(self) -> dict[str, Ending]:
        names = ["howard_splice"] * bool(self.high_ages) + ["spline", "howard_steps"]
        return self.endings or {name: Ending.checked(name) for name in names}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        endings = self.chosen_endings()
        if self.base and self.base not in (*endings, *[AS_IT_STANDS] * (not self.endings)):
            raise ValueError(f"`base` is {self.base!r}, which is not among the endings: {', '.join(endings)}")
        if len({name.casefold() for name in endings}) < len(endings):
            raise ValueError("two endings' names differ only in case, and would be written to one file: rename one")
        for name, ending in endings.items():
            try:
                ending.follows(self.high_ages)
            except ValueError as error:
                raise ValueError(f"the ending {name} {error}") from None
        return self


class Scheme(SchemeGraduation, SchemeEndings):
    """A pension scheme or portfolio, whose table is graduated, ended and valued. Give one of `experience`, `population`
    and `table`."""

    title: str | None = Field(None, max_length=200)
    """The scheme's name in the report and the exports. By default, it is its key in the study."""
    experience: ExperienceFile | None = None
    """The file to graduate: deaths and exposure, or member records. To try it without data, give
    `example:cpm2014_male_lives` or `example:members`."""
    population: Name | None = None
    """The name of a population in the same study, whose deaths and inferred exposure are graduated."""
    table: RateSource | None = None
    """A table that is already graduated, and so is only ended and valued."""
    standard: Standard | None = None
    """The standard table that gives the expected deaths, such as `{soa: 2790, table_year: 2014, improvement: {soa:
    2798}}`. Without it, there is no comparison of actual and expected deaths."""
    national: National | None = None
    """The national table against which the `experience` is checked for unreported deaths at ages 90 and over. By
    default, it is the population that `standard` or `high_ages` names. If there is none, the check is not made."""
    previous: str | None = Field(None, min_length=1)
    """The path of a copy of the last valuation's `results` folder, or of this scheme's folder in it. The report then
    explains the change in the liability step by step. By default, there is no such comparison."""
    report_ages: list[Age] = Field([65, 80, 90, 100, 110], min_length=1, max_length=12)
    """The ages at which the report compares the endings' values. The exported files have every age."""

    @model_validator(mode="after")
    def _one_lower_table(self) -> Self:
        if sum(each is not None for each in (self.experience, self.population, self.table)) != 1:
            raise ValueError("needs exactly one of `experience`, `population` and `table`")
        if self.table and (idle := sorted(self.model_fields_set & set(SchemeGraduation.model_fields))):
            raise ValueError(f"a `table` is not graduated, so `{idle[0]}` would do nothing")
        if self.table and self.standard:
            raise ValueError("a `table` has no deaths to compare with a `standard`")
        if self.table and len({self.table.table_year, self.table_year} - {None}) > 1:
            raise ValueError(
                "`table_year` differs from the one under `table`. To move the rates to another year, "
                "use `valuation_year`"
            )
        if self.experience and self.experience.pension_bands and not self.standard:
            raise ValueError("`pension_bands` are for actual over expected, which needs a `standard`")
        if self.national and not self.experience:
            raise ValueError("`national` checks an `experience`, and this scheme has none")
        if not self.standard and (needy := [name for name in self.candidates() if name in PERCENTAGES]):
            raise ValueError(f"the model {needy[0]} needs a `standard`")
        if self.population and self.age_basis != "last_birthday":
            raise ValueError("a population's ages are always `last_birthday`")
        factors = ["sex", *(self.experience.factors if self.experience else [])]
        if unknown := [name for name in self.vary if name not in factors]:
            raise ValueError(f"`vary` names {unknown[0]!r}, which is not among the experience's `factors`")
        self.experience_files(), self.ending_files()  # this checks the name of any example file
        return self

    def sources(self) -> list[Source]:
        followed = [ending.follows(self.high_ages) for ending in self.chosen_endings().values()]
        others = self.other_tables().values()
        return [source for source in (self.table, self.improvement, *others, *followed) if source]

    def table_settings(self) -> dict[str, Any] | None:
        """The settings of `table`. If it has no `table_year`, the scheme's chooses among the years of its file."""
        return self.table.plain() | {"table_year": self.table.table_year or self.table_year} if self.table else None

    def national_table(self) -> National | None:
        named = [each.population for each in (self.standard, self.high_ages) if each and each.population]
        return self.national or (National(population=named[0]) if named and self.experience else None)

    def unsettled(self) -> set[str]:
        """The keys that the study leaves out and whose defaults depend on the file of experience."""
        return {"scale_amounts_by", "family"} - self.model_fields_set

    def graduation_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain(SchemeGraduation).items() if key not in self.unsettled()}

    def valuation_settings(self) -> dict[str, Any]:
        """The settings of the valuation, where `pensioners` takes its defaults from the experience."""
        settings = self.plain(SchemeEndings)
        if self.pensioners and self.experience and self.pensioners.path == self.experience.path:
            own = self.pensioners.model_dump(mode="json", exclude_defaults=True)
            settings["pensioners"] = self.experience.as_pensioners() | own
        if self.pensioners and self.experience and self.experience.period and not self.pensioners.in_force_on:
            settings["pensioners"]["in_force_on"] = self.experience.period[1].isoformat()
        return settings

    def populations_joined(self) -> list[str]:
        """The populations whose final tables are used by the endings or the valuation."""
        return sorted({source.population for source in self.sources() if source.population})

    def populations_used(self) -> list[str]:
        return sorted({name for name in (self.population, *(each.population for each in self._every_source())) if name})

    def projections_used(self) -> list[str]:
        return sorted(
            {each.projection for each in self._every_source() if isinstance(each, ScaleSource) and each.projection}
        )

    def _every_source(self) -> list[Source]:
        measures = [source for table in (self.standard, self.national) if table for source in table.sources()]
        return [source for source in (*self.sources(), self.high_ages, *measures) if source]

    def experience_files(self) -> list[DataFile]:
        return [self.experience] if self.experience else []

    def ending_files(self) -> list[DataFile]:
        files = [self.pensioners, *(file for source in self.sources() for file in source.files())]
        return [file for file in (*files, self.interest) if isinstance(file, DataFile)]
