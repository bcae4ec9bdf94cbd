"""The results in a folder that can be compared, each with the study that it came from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import xarray as xr

from oldest.changes.manifest import UNFINISHED, Manifest
from oldest.changes.settings import Entry, Flat
from oldest.datasets import open_result
from oldest.errors import OldestError
from oldest.settings.study import Study

# Where to find tables, comparisons, scales and projected tables: in one entry's folder, and in `results`.
_OF_ONE = ("table.nc", "comparison.nc", "scale.nc", "tables/*.nc")
_OF_ALL = ("*/table.nc", "schemes/*/comparison.nc", "projections/*/scale.nc", "projections/*/tables/*.nc")
_SECTIONS = {"table.nc": "populations", "comparison.nc": "schemes"}


@dataclass(frozen=True)
class Found:
    path: Path
    manifest: Manifest

    @cached_property
    def result(self) -> xr.Dataset:
        return open_result(self.path)

    @cached_property
    def study(self) -> Study | None:
        return self.manifest.study_behind(self.path)

    @property
    def is_projected(self) -> bool:
        """A population may be named `tables` too."""
        return self.path.parent.name == "tables" and (self.path.parents[1] / "scale.nc").exists()

    @property
    def entry(self) -> Entry:
        if self.is_projected:
            return "projections", self.path.parents[1].name
        return _SECTIONS.get(self.path.name, "projections"), self.path.parent.name

    @property
    def name(self) -> str:
        section, name = self.entry
        return f"{section}/".removeprefix("populations/") + name + f"/tables/{self.path.stem}" * self.is_projected

    def is_in(self, study: Study) -> bool:
        section, name = self.entry
        entry = getattr(study, section).get(name)
        return entry is not None and (not self.is_projected or self.path.stem in entry.tables)

    def without_siblings(self, settings: Flat) -> Flat:
        """A projected table does not depend on its projection's other tables."""
        own = f"tables.{self.path.stem}." if self.is_projected else "tables."
        return {key: value for key, value in settings.items() if key.startswith(own) or not key.startswith("tables.")}

    def beside(self, name: str) -> Path | None:
        """Another result of the same population, unless it is left from another study."""
        path = self.path.with_name(name)
        return path if path.is_file() and self.manifest.study_behind(path) == self.study else None


@dataclass(frozen=True)
class Folder:
    given: Path
    results: dict[str, Found]
    left_out: list[str]  # the results that are not part of the study behind the folder's report
    study: Study | None  # that study, if the folder is all of `results`
    is_unfinished: bool

    @classmethod
    def at(cls, given: Path) -> "Folder":
        """`given` is a study's folder, its `results`, or the folder of one population, scheme or projection."""
        folder = given.absolute() if given.name not in ("", "..") else given.resolve()
        if any((folder / name).is_file() for name in _OF_ONE):
            root = folder.parent if (folder / "table.nc").is_file() else folder.parent.parent
            return cls._of(given, _matching(folder, _OF_ONE), Manifest.of(root), None)
        for root in (folder, folder / "results"):
            if paths := _matching(root, _OF_ALL):
                manifest = Manifest.of(root)
                return cls._of(given, paths, manifest, manifest.reported_study())
        cause = "holds no finished table" if folder.is_dir() else "is not a folder"
        raise OldestError(cause, where=str(given), remedy="Give the folder `results` of a run, or a copy of it.")

    @classmethod
    def _of(cls, given: Path, paths: list[Path], manifest: Manifest, study: Study | None) -> "Folder":
        found = [Found(path, manifest) for path in paths]
        own = {each.name: each for each in found if study is None or each.is_in(study)}
        left_out = [each.name for each in found if each.name not in own]
        return cls(given, own, left_out, study, (manifest.folder / UNFINISHED).exists())


def _matching(folder: Path, patterns: tuple[str, ...]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]
