"""Trying remedies. One is offered only after the file has been read with it, and the offer says what it gave."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from time import thread_time
from typing import Any, Generic, TypeVar

from oldest import limits
from oldest.errors import OldestError, Option
from oldest.files import on_disk
from oldest.reading.held import held
from oldest.reading.ledger import short_name
from oldest.settings.data_file import DataFile, merged

File = TypeVar("File", bound=DataFile)
Result = TypeVar("Result")

# In a trial, this stands for a year that only the user knows.
ANY_YEAR = limits.LAST_YEAR

# These keys say what the user wants, or alone knows. Any other key is a guess, which the file's numbers must settle.
_CHOICES = (
    *("rows", "sheet", "block", "member", "add_up", "sex", "date_order", "age_bands", "exposure", "duration_unit"),
    *("curve", "compounding", "term_unit"),
)
_MOST_OFFERED, _MOST_TIED, _DEEPEST = 4, 2, 4
_MOST_IN_ALL, _MOST_TRIALS = 8, 60
# The processor time allowed for a reading and its trials: the minimum, the seconds for each byte, and the maximum.
_SECONDS, _SECONDS_A_BYTE, _LONGEST = 3.0, 3e-6, 120.0
# A cause that starts with one of these verbs has the error's file or line as its subject.
_VERB = re.compile(r"(has|is|holds|gives|does|starts|repeats|runs|opens|looks|lists|cannot) ")


class WrongFiguresError(OldestError):
    """The figures are not what they are read as, so no setting can help. With no `where`, it is only a doubt."""


@dataclass(frozen=True)
class Outcome:
    """What a file gave in a trial."""

    gives: str
    sexes: int = 0
    merit: tuple[float, ...] = ()  # the guess with the higher merit is preferred
    pending: OldestError | None = None  # a fault that only made some years unusable
    is_choice: bool = False  # whether every remedy that works is for the user to choose among


@dataclass(frozen=True)
class _Remedy:
    keys: Option
    outcome: Outcome
    met: Sequence[OldestError]  # the further faults that it corrects


@dataclass
class _Search(Generic[File]):
    file: File
    attempt: Callable[[File], Outcome]
    deadline: float
    cost: float = 0.0  # the seconds that the last trial took
    trials: int = _MOST_TRIALS
    cut_short: bool = False
    found: list[_Remedy] = field(default_factory=list)
    failures: list[OldestError] = field(default_factory=list)

    def explore(self, error: OldestError, given: Option, met: Sequence[OldestError]) -> None:
        """Try each of the error's options. If one leads to another fault with options, try each of those with it."""
        start = len(self.found)
        for option in error.options:
            keys = merged(dict(given), dict(option))
            alike = {
                repr([each.keys[key] for key in option]) if each.outcome.is_choice else _chosen(each)
                for each in self.found
                if each.keys.keys() >= option.keys()
            }
            enough = option.keys() & _CHOICES and (len(alike) >= _MOST_OFFERED or len(self.best()) >= _MOST_IN_ALL)
            if enough or keys == given:
                continue
            if self.trials <= 0 or (began := thread_time()) + self.cost > self.deadline:
                # A guess is offered only if it has been compared with the alternatives.
                self.found[start:] = [
                    each for each in self.found[start:] if each.outcome.is_choice or option.keys() & _CHOICES
                ]
                self.cut_short = True
                return
            self.trials -= 1
            try:
                outcome = self.attempt(self.file.with_keys(keys))
                self.found.append(_Remedy(keys, outcome, met))
                further = outcome.pending
            except OldestError as failure:
                further = failure
            self.cost = thread_time() - began
            if further and further.options and len(met) + 1 < _DEEPEST:
                self.explore(further, keys, [*met, further])
            elif further:
                self.failures.append(further)

    def best(self) -> list[_Remedy]:
        """The best guesses for each choice. A remedy is dropped if it loses a sex that another keeps."""
        # In a table with no column of years, one of several columns of figures may be just one of its years.
        found = [each for each in self.found if not each.keys.keys() >= {"year", "columns"}]
        sexes = max((each.outcome.sexes for each in found), default=0)
        by_choice: dict[str, list[_Remedy]] = {}
        for each in found:
            if each.outcome.sexes == sexes:
                by_choice.setdefault(_chosen(each), []).append(each)
        kept = []
        for rivals in by_choice.values():
            top = max(map(_merit, rivals))
            tied = [each for each in rivals if _merit(each) == top]
            kept += tied if len(tied) <= _MOST_TIED else []
        # `add_up` is not offered if the sum would include other figures than those wanted.
        mixed = any(isinstance(each, WrongFiguresError) for each in self.failures)
        return [each for each in kept if not (mixed and "add_up" in each.keys)][:_MOST_IN_ALL]


def _chosen(remedy: _Remedy) -> str:
    """The part of a remedy that is the user's choice.

    Which sheet is for which sex is a guess. Which column has the year of death is a choice.
    """
    if remedy.outcome.is_choice:
        return repr(remedy.keys)
    parts = {key: sorted(each.values()) for key in ("sheet", "block") if isinstance(each := remedy.keys.get(key), dict)}
    keys = {**remedy.keys, **parts}
    return repr([*map(keys.get, _CHOICES), keys.get("columns", {}).get("year")])


def _merit(remedy: _Remedy) -> tuple[float, ...]:
    return *remedy.outcome.merit, -len(remedy.met)


def try_remedies(error: OldestError, file: File, attempt: Callable[[File], Outcome], began: float) -> OldestError:
    """The error, with those of its options that work. If the trials show that none can, the underlying error.

    `began` is the `thread_time` at which the file was first opened.
    """
    seconds = min(max(_SECONDS, _SECONDS_A_BYTE * _size(file)), _LONGEST)
    search = _Search(file, attempt, max(began + seconds, thread_time() + seconds / 3))
    search.explore(error, {}, [])
    error.options = []
    if remedies := search.best():
        met = {each.remedy or each.cause: each for remedy in remedies[::-1] for each in remedy.met}
        further = [_also(each) for each in met.values() if each.cause != error.cause]
        offers = [f"{_entry(file, each.keys)} That gives {each.outcome.gives}." for each in remedies]
        error.remedy, error.seen = "\n  ".join(filter(None, [error.remedy, *further, *offers])), ""
        return error
    deeper = {each.cause: each for each in search.failures if not isinstance(each, WrongFiguresError)}
    if not deeper and (wrong := [each for each in search.failures if each.where]):
        kinds = [each.cause.partition(":")[0] for each in wrong]
        return wrong[kinds.index(Counter(kinds).most_common(1)[0][0])]
    if len(causes := deeper.keys() - {error.cause}) == 1:
        error.remedy = f"{error.remedy}\n  That alone is not enough. {deeper[causes.pop()]}".strip()
    if search.cut_short:
        error.remedy = f"{error.remedy} There was no time to try every remedy on this file.".strip()
    return error


def _also(error: OldestError) -> str:
    where, cause = short_name(error.where) or "the file", textwrap.shorten(error.cause, 200)
    fault = f"{where} {cause}" if _VERB.match(cause) else f"in {where}, {cause}"
    return f"Also, {fault}. {error.remedy}".strip()


def _size(file: DataFile) -> int:
    if (frame := held(file.path)) is not None:
        return 4 * int(getattr(frame, "size", 0)) + 1
    return on_disk(file.path).stat().st_size + 1


def _entry(file: DataFile, keys: Option) -> str:
    if held(file.path) is None:
        text = file.written_with(**keys)
    else:
        text = f"Give `{', '.join(f'{key}={value!r}' for key, value in keys.items())}`."
    return text.replace(str(ANY_YEAR), "YYYY") if keys.get("year") == ANY_YEAR else text


def read_or_advise(read: Callable[[File], Result], file: File, gives: Callable[[Result], Outcome]) -> Result:
    began = thread_time()
    try:
        return read(file)
    except OldestError as error:
        raise (try_remedies(error, file, lambda each: gives(read(each)), began) if error.options else error) from None


def outcome_of(sexes: Any, **counts: float) -> Outcome:
    """An outcome such as "25 years, both sexes, 650 rows". An underscore in a name stands for a space."""
    found = sorted(set(map(str, sexes)))
    words = [f"{count:,.0f} {name.replace('_', ' ')}" for name, count in counts.items()]
    words = [text.removesuffix("s") if text.startswith("1 ") else text for text in words]
    words[1:1] = ["both sexes" if found[1:] else f"{found[0]}s only"] if found else []
    return Outcome(", ".join(words), len(found))
