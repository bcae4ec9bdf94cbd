"""Where a population's deaths come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Digest, Settings, Switch
from oldest.settings.download import EurostatCode, HmdCode
from oldest.settings.office_files import DeathsFile, OpenAge
from oldest.settings.tables.simulation import SimulationSettings


class DeathSource(Settings):
    deaths: DeathsFile | Annotated[list[DeathsFile], Field(min_length=1)] | None = None
    """A file of deaths, or a list of them that cover different years. Where two overlap, the later is used."""
    hmd: HmdCode | None = None
    """HMD's code for the population, such as CAN, to download its deaths."""
    hmd_file: Literal["InputDB", "Deaths_lexis", "Deaths_1x1"] = "InputDB"
    """Which of HMD's files to download. Only the Input Database tells recorded ages from those that HMD modelled."""
    eurostat: EurostatCode | None = None
    """Eurostat's code for a country, such as DE_TOT, to download its deaths. It needs no account."""
    simulate: Annotated[SimulationSettings | None, Switch] = None
    """Made-up deaths, for trying things out."""
    open_age: OpenAge | None = None
    """As a file's own `open_age`, for a download or for all the files together."""
    sha256: Digest | None = None
    """Pins the download, or the one file: the deaths are read only from a file with this SHA-256."""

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
            raise ValueError("`sha256` pins a download or one file; in a list of files, give each its own")
        if self.sha256 and any(file.sha256 not in (None, self.sha256) for file in files):
            raise ValueError("`sha256` is given twice, with different values")
        return self

    def death_files(self) -> list[DeathsFile]:
        return self.deaths if isinstance(self.deaths, list) else [self.deaths] if self.deaths else []
