"""The sections gathered by what they are about, each subject with its summary and its warnings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import aligned, counted, numbered, wrapped
from oldest.notices import Notice, from_records


@dataclass
class Subject:
    """A population, a scheme, a projection, or a section that stands alone."""

    name: str
    sections: list[dict[str, Any]] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    serious: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    rests_on: list[str] = field(default_factory=list)  # the subjects whose serious warnings also apply to it

    @property
    def title(self) -> str:
        return str(self.summary.get("title", self.name))

    @property
    def simulated(self) -> bool:
        return any(section["simulated"] for section in self.sections)

    @property
    def verdict(self) -> str:
        texts = [f"{counted(len(self.serious), 'serious warning')}."] if self.serious else []
        texts += [f"The serious warnings of {name} apply here too." for name in self.rests_on]
        return " ".join([*(texts or ["No serious warnings."]), self.summary.get("verdict", "")]).strip()


def notices_in(section: Mapping[str, Any]) -> list[Notice]:
    return from_records(section["warnings"], section.get("notices", []))


def gather(folders: Sequence[Path], sections: Sequence[dict[str, Any]]) -> list[Subject]:
    subjects: dict[tuple[str, str], Subject] = {}
    for folder, section in zip(folders, sections, strict=True):
        name = section["title"].rpartition(": ")[0] or section["title"]
        # Subjects are told apart by folder too, since a population and a projection may have one name.
        subject = subjects.setdefault((folder.as_posix().rpartition("/figures")[0], name), Subject(name))
        subject.sections.append(section)
        subject.summary = _joined(subject.summary, section.get("summary", {}))
    own: dict[Notice, str] = {}
    for subject in subjects.values():
        warnings = [warning for section in subject.sections for warning in notices_in(section)]
        if "verdict" in subject.summary:
            own |= dict.fromkeys(warnings, subject.name)
        else:  # a warning that a scheme or a projection inherits from a population is not repeated
            inherited = [warning for warning in warnings if warning in own]
            subject.rests_on = list(dict.fromkeys(own[each] for each in inherited if each.level == "serious"))
            warnings = [warning for warning in warnings if warning not in own]
        subject.serious, subject.notes = briefing(warnings)
    return list(subjects.values())


def _joined(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    joined = {**earlier, **later}
    if "answers" in joined:
        joined["answers"] = [*earlier.get("answers", []), *later.get("answers", [])]
    if "rows" in earlier and "rows" in later:
        (headings, *first), (its_headings, *second) = earlier["rows"], later["rows"]
        if headings == its_headings and not {row[0] for row in first} & {row[0] for row in second}:
            joined |= {"rows": [headings, *first, *second], "caption": f"{earlier['caption']} {later['caption']}"}
    return joined


def in_summary(subjects: Iterable[Subject]) -> list[Subject]:
    return [subject for subject in subjects if subject.summary or subject.serious]


def as_text(subjects: Sequence[Subject]) -> str:
    """The summary, for a terminal."""
    lines, shown = [], {name for each in subjects for name in each.summary.get("stands_for", [])}
    for subject in (each for each in in_summary(subjects) if each.serious or each.name not in shown):
        title, summary = (
            (f"{subject.name}: its warnings", {}) if subject.name in shown else (subject.title, subject.summary)
        )
        lines.append(title + " (SIMULATED DATA)" * subject.simulated)
        if "rows" in summary:
            lines += [aligned(summary["rows"]), wrapped(summary["caption"], "  ")]
        lines += [wrapped(answer, "  ") for answer in summary.get("answers", [])]
        lines += [wrapped(subject.verdict, "  "), *filter(None, [numbered(subject.serious)]), ""]
    return "\n".join([*lines, f"The report has {counted(sum(len(each.notes) for each in subjects), 'note')}.", ""])
