"""`results/manifest.json`: the study behind a folder's report, and behind each stored result."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from oldest.errors import OldestError
from oldest.files import sha256, write_text
from oldest.settings.study import Study

MANIFEST, REPORT = "manifest.json", "report.html"
UNFINISHED = "UNFINISHED.txt"  # lies in a folder whose results may be from different runs

_ENTRY = ("study", "sha256")


@dataclass
class Manifest:
    """A study is kept as it was written, so that a later release fills in its own new defaults."""

    folder: Path
    reported: str = ""
    studies: dict[str, Any] = field(default_factory=dict)
    results: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path) -> "Manifest":
        """Read the folder's manifest. It is empty if it cannot be read, since no result depends on it."""
        try:
            found = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
            results = {name: {key: str(each[key]) for key in _ENTRY} for name, each in dict(found["results"]).items()}
            return cls(folder, str(found["reported"]), dict(found["studies"]), results)
        except (OSError, ValueError, LookupError, TypeError):
            return cls(folder)

    def add(self, study: Mapping[str, Any], results: Iterable[Path]) -> None:
        """`study` has just been run, and these files are up to date with it."""
        text = json.dumps(study, default=str)
        key = hashlib.sha256(text.encode()).hexdigest()[:12]
        self.studies[key] = json.loads(text)
        for path in results:
            if path == self.folder / REPORT:
                self.reported = key
            elif path.suffix == ".nc" and path.is_file():
                self.results[self._name(path)] = {"study": key, "sha256": sha256(path)}

    def save(self) -> None:
        results = {name: entry for name, entry in sorted(self.results.items()) if (self.folder / name).is_file()}
        used = {self.reported, *(entry["study"] for entry in results.values())}
        studies = {key: self.studies[key] for key in sorted(used & self.studies.keys())}
        text = json.dumps({"reported": self.reported, "studies": studies, "results": results}, indent=1) + "\n"
        path = self.folder / MANIFEST
        if not path.is_file() or path.read_bytes() != text.encode():
            write_text(path, text)

    def reported_study(self) -> Study | None:
        return self._study(self.reported)

    def study_behind(self, path: Path) -> Study | None:
        """The study that made the file.

        It is None if the file is not listed, or has since been written again, such as by a killed run or an earlier
        release.
        """
        entry = self.results.get(self._name(path), {})
        return self._study(entry["study"]) if entry.get("sha256") == sha256(path) else None

    def _study(self, key: str) -> Study | None:
        try:
            return Study.checked(self.studies[key])
        except (KeyError, OldestError):  # a study from a later release may not be valid in this one
            return None

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()
