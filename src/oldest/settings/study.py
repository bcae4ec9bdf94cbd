"""A whole study."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from oldest.settings.base import Name, Settings, Switch
from oldest.settings.download import DownloadSettings
from oldest.settings.projection.entry import Projection
from oldest.settings.schemes.scheme import Scheme
from oldest.settings.tables.population import Population
from oldest.settings.validation.scenarios import ValidationSettings

# These folders of results/ have other uses, so no population may take their names.
RESERVED_NAMES = ("downloads", "figures", "logs", "projections", "schemes", "validation")
SECTIONS = ("populations", "schemes", "projections")  # the keys that hold named entries


class Study(Settings):
    """The top level of the study's YAML file."""

    title: str = Field("Mortality at ages 95 and over", max_length=200)
    """The heading of the report. If it is left out, the heading names the first age of the study's youngest table."""
    populations: dict[Name, Population] = Field(default_factory=dict)
    """The populations whose deaths are made into tables. Each key is a population's name, and also the name of its
    folder in `results/`."""
    schemes: dict[Name, Scheme] = Field(default_factory=dict)
    """The pension schemes or portfolios whose tables are graduated, ended and valued. Each key is a scheme's name, and
    also the name of its folder in `results/schemes/`."""
    projections: dict[Name, Projection] = Field(default_factory=dict)
    """The stochastic improvement scales to fit. Each key is a projection's name, and also the name of its folder in
    `results/projections/`."""
    validation: Annotated[ValidationSettings | None, Switch] = None
    """A test of the method on simulated deaths, which is written to `results/validation/`. `{}` gives the design of
    Howard's paper. By default, it is not run."""
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    """How files are downloaded from the Human Mortality Database and Eurostat."""

    def groups(self) -> dict[str, list[str]]:
        """The populations of each `group`."""
        found: dict[str, list[str]] = {}
        for name, population in self.populations.items():
            if population.group:
                found.setdefault(population.group, []).append(name)
        return found

    def parent_of(self, group: str) -> str | None:
        """The population that every member of the group is `within`, if there is one."""
        parents = {self.populations[name].within for name in self.groups()[group]}
        return None if len(parents) > 1 else parents.pop()

    def as_reported(self) -> dict[str, Any]:
        """The settings for the report, without defaults that depend on the data: the title, and some for amounts."""
        unsettled = {name: each.unsettled() for name, each in self.schemes.items() if each.weighting == "amounts"}
        values = self.model_dump(mode="json", exclude={"download": True, "schemes": unsettled})
        return values if "title" in self.model_fields_set else values | {"title": None}

    def uses(self, section: str, name: str) -> list[tuple[str, str]]:
        """The section and name of each population, scheme and projection that this entry names."""
        entry = getattr(self, section)[name]
        named = {
            "populations": [*entry.share_with, *filter(None, [entry.within])]
            if section == "populations"
            else entry.populations_used(),
            "schemes": entry.schemes_used() if section == "projections" else [],
            "projections": entry.projections_used() if section == "schemes" else [],
        }
        return [(part, each) for part, names in named.items() for each in names]

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not (self.populations or self.schemes or self.projections or self.validation):
            raise ValueError("the study asks for nothing: add a population under `populations`")
        return self

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        users = [(part, name) for part in ("schemes", "projections", "populations") for name in getattr(self, part)]
        for user in users:
            for section, name in self.uses(*user):
                if name not in getattr(self, section):
                    parts = self.groups().get(name, []) if section == "populations" else []
                    choices = f". Name one of its parts: {', '.join(parts)}" * bool(parts)
                    raise ValueError(
                        f"{'.'.join(user)}: the study has no {section.removesuffix('s')} '{name}'{choices}"
                    )
        return self

    @model_validator(mode="after")
    def _peers_are_modelled(self) -> Self:
        for name, population in self.populations.items():
            for peer in population.share_with:
                if self.populations[peer].method != population.method:
                    raise ValueError(
                        f"populations.{name}: '{peer}' is in `share_with`, so give it `table_method: model`"
                    )
        return self

    @model_validator(mode="after")
    def _parents_are_modelled(self) -> Self:
        for name in self.populations:
            line = [name]
            while parent := self.populations[line[-1]].within:
                if parent in line:
                    raise ValueError(f"populations.{name}: `within` runs in a circle: {', '.join([*line, parent])}")
                if self.populations[parent].method != self.populations[name].method:
                    raise ValueError(
                        f"populations.{name}: it is `within` '{parent}', so give that parent `table_method: model`"
                    )
                line.append(parent)
        return self

    @model_validator(mode="after")
    def _distinct_titles(self) -> Self:
        titles = [population.title or name for name, population in self.populations.items()]
        for title in titles:
            if titles.count(title) > 1:
                raise ValueError(
                    f"two populations have the title '{title}', and could not be told apart in the report. "
                    "Give one of them another `title`"
                )
        return self

    @model_validator(mode="after")
    def _distinct_folders(self) -> Self:
        # Some file systems ignore case.
        for section, reserved in (("populations", RESERVED_NAMES), ("schemes", ()), ("projections", ())):
            taken = set(reserved)
            for name in [*getattr(self, section), *(self.groups() if section == "populations" else ())]:
                if name.casefold() in taken:
                    raise ValueError(f"{section}.{name}: its folder in results/ is taken by something else; rename it")
                taken.add(name.casefold())
        return self
