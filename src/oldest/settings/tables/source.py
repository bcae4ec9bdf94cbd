"""Where a population's deaths come from."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from oldest.settings.base import Settings, Switch
from oldest.settings.data_file import DataFile
from oldest.settings.download import HmdCode
from oldest.settings.tables.simulation import SimulationSettings


class DeathSource(Settings):
    deaths: DataFile | None = None
    """A file of deaths."""
    hmd: HmdCode | None = None
    """HMD's code for the population, such as CAN, to download its deaths."""
    hmd_file: Literal["InputDB", "Deaths_lexis", "Deaths_1x1"] = "InputDB"
    """Which of HMD's files to download. Only the Input Database tells recorded ages from those that HMD modelled."""
    simulate: Annotated[SimulationSettings | None, Switch] = None
    """Made-up deaths, for trying things out."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("deaths", "hmd", "simulate") if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"needs one of `deaths`, `hmd` and `simulate`, and has {' and '.join(given) or 'none'}")
        return self
