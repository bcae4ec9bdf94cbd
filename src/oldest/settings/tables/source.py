"""Where a population's deaths come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Digest, Settings, Switch
from oldest.settings.download import EurostatCode, HmdCode
from oldest.settings.office_files import DeathsFile, OpenAge
from oldest.settings.tables.simulation import SimulationSettings


class DeathSource(Settings):
    """The source of a population's deaths. Give one of `deaths`, `hmd`, `eurostat` and `simulate`."""

    deaths: DeathsFile | Annotated[list[DeathsFile], Field(min_length=1)] | None = None
    """A file of deaths by sex, year and age, or a list of files that cover different years. Where two files have the
    same year, the later in the list is used."""
    hmd: HmdCode | None = None
    """The code of a population in the Human Mortality Database (HMD), such as `CAN`. Its deaths are downloaded."""
    hmd_file: Literal["InputDB", "Deaths_lexis", "Deaths_1x1"] = "InputDB"
    """The file to download for `hmd`. Only `InputDB`, the Input Database, distinguishes the ages that were recorded
    from those that HMD estimated."""
    eurostat: EurostatCode | None = None
    """Eurostat's code for a country, such as `DE_TOT`. Its deaths are downloaded, and no login is needed."""
    simulate: Annotated[SimulationSettings | None, Switch] = None
    """Simulated deaths, for trying the package without data. `{}` gives the default settings."""
    open_age: OpenAge | None = None
    """The top age, if it includes all older deaths but is not marked as an open group. Give one age, or ages by year,
    such as `{1999: 99, 2010-2019: 105}`. It applies to a download, or to all the files of `deaths` together. By
    default, only an age marked like 105+ is open."""
    sha256: Digest | None = None
    """The SHA-256 checksum that the download, or the one file of `deaths`, must have. Deaths are not read from a file
    with any other content. By default, the content is not checked."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("deaths", "hmd", "eurostat", "simulate") if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(
                f"needs one of `deaths`, `hmd`, `eurostat` and `simulate`, and has {' and '.join(given) or 'none'}"
            )
        return self

    @model_validator(mode="after")
    def _pins_one_file(self) -> Self:
        files = self.death_files()
        if self.sha256 and (self.simulate or len(files) > 1):
            raise ValueError("`sha256` is only for a download or a single file. In a list of files, give each its own")
        if self.sha256 and any(file.sha256 not in (None, self.sha256) for file in files):
            raise ValueError("`sha256` is given twice, with different values")
        return self

    def death_files(self) -> list[DeathsFile]:
        return self.deaths if isinstance(self.deaths, list) else [self.deaths] if self.deaths else []
