"""A table of text whose columns are read as numbers, ages, years, sexes or dates, with errors that name the line."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from oldest import limits
from oldest.errors import OldestError, Option
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading import dates, labels, numbers
from oldest.reading.grids import SPACES, WORKBOOK
from oldest.reading.ledger import Ledger
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile

TOTALS = "Totals, as their labels say"
SEX_CODES = "Say what the labels mean with `sex_codes`. The publisher's notes should say which is which."
ONE_SEX = "If all its rows are of one sex, say which with `sex`; or name the column that holds it under `columns`."

_MANY_PEOPLE = 20


def sex_parser(file: DataFile) -> Callable[[str], str]:
    """With the file's own codes."""
    codes = {labels.plain(code): sex for code, sex in file.sex_codes.items()}
    return lambda text: codes.get(re.sub(r"[.,]0+$", "", labels.plain(text))) or labels.parse_sex(text)


def is_code(text: str) -> bool:
    """Such as 2, 02 or V."""
    return bool(re.fullmatch(r"0?\w(\.0)?", text))


@dataclass(frozen=True)
class Table:
    """Columns are named by role (see `labels.role_of`); rows are indexed by their line in the file."""

    file: DataFile
    where: str
    separator: str
    title: str
    sex: str | None  # of the whole table, where the study, the sheet's name or the title says
    headings: dict[str, str]  # as the file writes them
    cells: pd.DataFrame
    ledger: Ledger = field(default_factory=Ledger)
    decimals: dict[str, str] = field(default_factory=dict)  # each column's mark, once settled for all its rows
    personal: bool = False  # it has a row for each person, so no message may show a cell
    sheet: str = ""
    remarks: str = ""  # the footnotes, as in `Grid`

    def __contains__(self, column: str) -> bool:
        return column in self.headings

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def lines(self) -> Ints:
        return np.asarray(self.cells.index)

    @property
    def simulated(self) -> bool:
        """Whether the file says that it is made up, in its title."""
        return "simulated" in labels.plain(self.title)

    @property
    def description(self) -> str:
        """The words that describe the whole table: its sheet's name, its title, and any label that every row has."""
        shared = [
            texts[0] for name in self.headings if self._coded(name)[1].sum() == 1 and (texts := self.distinct(name))
        ]
        return "\n".join([self.sheet, self.title, *(text for text in shared if not dates.is_full_date(text))])

    def renamed(self, names: Mapping[str, str]) -> "Table":
        headings = {names.get(name, name): heading for name, heading in self.headings.items()}
        return replace(self, cells=self.cells.set_axis(list(headings), axis="columns"), headings=headings)

    def select(self, keep: Flags) -> "Table":
        """A view of some rows. Those that a reader leaves out go through `without`."""
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def without(self, unwanted: Flags, reason: str) -> "Table":
        self.ledger.set_aside(self.lines[unwanted], reason)
        return self.select(~unwanted)

    def with_column(self, column: str, texts: Any, heading: str = "") -> "Table":
        cells = self.cells.copy(deep=False)
        cells[column] = pd.Categorical(texts)
        return replace(
            self, cells=cells, headings=self.headings | {column: heading or self.headings.get(column, column)}
        )

    def relabelled(self, column: str, change: Callable[[str], str]) -> "Table":
        cells = self.cells[column].cat
        before = cells.categories.tolist()
        if (after := list(map(change, before))) == before:
            return self
        recode, texts = pd.factorize(np.array(after, dtype=object))
        return self.with_column(column, pd.Categorical.from_codes(recode[cells.codes], pd.Index(texts, dtype=object)))

    def place(self, line: int) -> str:
        return f"{self.where}, {'row' if self.separator == WORKBOOK else 'line'} {line}"

    def shown(self, column: str) -> list[str]:
        """The labels of a column that a message may show. For people's records, these are only the codes for sex."""
        texts = self.distinct(column)
        if not self.personal:
            return texts
        unread = [text for text in texts if not labels.parses(sex_parser(self.file), text)]
        in_other_words = column == "sex" and len(texts) == len(unread) == 2 and len(self) >= _MANY_PEOPLE
        return texts if in_other_words else [text for text in texts if is_code(text) and len(texts) <= 5]

    def quoted(self, texts: Sequence[str]) -> str:
        if self.personal:
            return "(not shown)"
        return ", ".join(f"'{text}'" for text in texts[:8]) + (", ..." if len(texts) > 8 else "")

    def refuse(self, wrong: Flags, column: str, cause: str, remedy: str = "", options: Iterable[Option] = ()) -> None:
        """Stop at the first row for which `wrong` holds, naming its cell in `column`."""
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), column, cause, remedy, int(wrong.sum()), options)

    def error(
        self, row: int, column: str, cause: str, remedy: str = "", alike: int = 1, options: Iterable[Option] = ()
    ) -> OldestError:
        heading, text = self.headings[column], self.cells[column].iloc[row]
        cell = f"'{heading}'" if self.personal else f"{heading} {text!r:.60}"
        others = f" ({alike:,} {'records' if self.personal else 'rows'} are like this)" if alike > 1 else ""
        return OldestError(f"{cell} {cause}{others}", where=self.place(self.lines[row]), remedy=remedy, options=options)

    def distinct(self, column: str) -> list[str]:
        """The values that the rows hold, each once."""
        texts, used, _ = self._coded(column)
        return list(texts[used])

    def parse(self, column: str, parser: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
        """Apply `parser`, which raises ValueError with the cause, once to each distinct value."""
        values, causes = self.attempt(column, parser, dtype)
        if causes:
            wrong = self.holds(column, causes.__contains__)
            self.refuse(wrong, column, causes[self.cells[column].iloc[wrong.argmax()]])
        return values

    def attempt(
        self, column: str, parser: Callable[[str], Any], dtype: Any = object, otherwise: Any = None
    ) -> tuple[NDArray[Any], dict[str, str]]:
        """As `parse`, with `otherwise` for each text that fails; and those texts' causes."""
        every, used, codes = self._coded(column)
        texts, causes = every[used].tolist(), {}
        values = list(map(float, texts)) if parser is numbers.parse_with_point and numbers.are_plain(texts) else []
        for text in texts[len(values) :]:
            try:
                values.append(parser(text))
            except ValueError as error:
                causes[text] = str(error) if text else "is empty"
                if otherwise is not None:
                    values.append(otherwise)
        if causes and otherwise is None:
            return np.empty(0), causes
        return np.asarray(np.array(values, dtype=dtype)[(np.cumsum(used) - 1)[codes]]), causes

    def holds(self, column: str, test: Callable[[str], Any]) -> Flags:
        texts, used, codes = self._coded(column)
        passes = used.copy()
        passes[used] = np.fromiter(map(bool, map(test, texts[used])), bool)
        return np.asarray(passes[codes])

    def texts(self, column: str) -> NDArray[Any]:
        return self.parse(column, str)

    def numbers(self, column: str, *, missing: bool = False) -> Floats:
        """A column's numbers. With `missing`, an empty cell or a mark such as "." or "NA" is NaN and not an error."""
        values = self.parse(column, self.number_parser(column), float)
        if not missing:
            self.refuse(np.isnan(values), column, "is missing", "Give a number; write 0 for none.")
        return values

    def number_parser(self, column: str, decimal: str = "") -> Callable[[str], float]:
        decimal = decimal or self.decimals.get(column) or self.decimal_of(column)
        return numbers.parse_with_point if decimal == "." else partial(numbers.parse_number, decimal=decimal)

    def counts(self, column: str, *, missing: bool = False) -> Floats:
        values = self.numbers(column, missing=missing)
        self.refuse(values < 0, column, "is negative", "Correct the file: a count cannot be below zero.")
        return values

    def years(self, column: str = "year", earliest: int = limits.FIRST_YEAR) -> Ints:
        return self.parse(column, lambda text: labels.parse_year(text, earliest), int)

    def age_groups(self, column: str = "age") -> tuple[Floats, Floats]:
        """First ages and widths, as `labels.parse_age` gives them."""
        groups = self.parse(column, labels.parse_age, float).reshape(-1, 2)
        return groups[:, 0], groups[:, 1]

    def known_ages(self, column: str) -> Floats:
        """As `age_groups`, with NaN where an age cannot be read."""
        return self.attempt(column, labels.parse_age, float, (np.nan, np.nan))[0].reshape(-1, 2).T

    def ages(self, column: str = "age") -> Ints:
        """Single years of age."""
        first, width = self.age_groups(column)
        self.refuse(width != 1, column, "is not a single year of age", "Give single ages, or leave the row out.")
        return first.astype(int)

    def sexes(self) -> NDArray[Any]:
        """Each row's sex, from its own cell or else from the table's."""
        if "sex" in self:
            try:
                return self.parse("sex", sex_parser(self.file))
            except OldestError as error:
                error.remedy, error.options = SEX_CODES, self.sex_codes()
                raise
        if self.sex is None:
            few = [name for name in self.headings if 2 <= len(self.distinct(name)) <= 3]
            # A column with no heading is named by its position.
            options: list[Option] = [
                {"columns": {"sex": int(name[1:]) if name.startswith("#") else self.headings[name]}} for name in few
            ]
            options += [{"sex": sex} for sex in SEXES]
            raise OldestError("does not say which sex it is for", where=self.where, remedy=ONE_SEX, options=options)
        return np.full(len(self), self.sex, dtype=object)

    def sex_codes(self) -> list[Option]:
        """Each way to assign the missing sexes to the commonest labels that are not understood.

        A letter is understood only beside the other sex: M is female beside H.
        """
        parser, counts = sex_parser(self.file), self.cells["sex"].value_counts()
        known = {text: parser(text) for text in self.distinct("sex") if labels.parses(parser, text)}
        if len(set(known.values())) == 1 and not self.file.sex_codes:
            known = {text: sex for text, sex in known.items() if not is_code(text)}
        lacking = [sex for sex in SEXES[::-1] if sex not in known.values()]
        unread = [text for text in self.shown("sex") if text and text not in known and not labels.is_unknown(text)]
        common = sorted(sorted(unread, key=lambda text: -counts[text])[: len(lacking)])
        if len(unread) > 4 or all(labels.parses(parser, text) for text in common):
            return []
        return [{"sex_codes": dict(zip(common, sexes, strict=True))} for sexes in permutations(lacking, len(common))]

    def columns_by_sex(self, column: str | None) -> dict[str, NDArray[Any]]:
        """Each column of values, with its rows' sexes: `column` if the table has it, or else one for each sex."""
        if column is not None and column in self:
            return {column: self.sexes()}
        return {sex: np.full(len(self), sex, dtype=object) for sex in SEXES if sex in self}

    def dates(self, *columns: str) -> list[Ints]:
        """Dates as numbers yyyymmdd. The columns are taken to share one order of day and month."""
        return [self.parse(column, parser, np.int32) for column, parser in self.date_parsers(*columns).items()]

    def date_parsers(self, *columns: str) -> dict[str, Callable[[str], float]]:
        texts = {column: self.distinct(column) for column in columns}
        order = self.file.date_order or dates.proven_order(text for each in texts.values() for text in each)
        parts = {name: dates.parts_of_years(each) for name, each in texts.items() if dates.are_decimal_years(each)}
        in_fractions = not dates.are_months(set().union(*parts.values()))
        parsers: dict[str, Callable[..., float]] = dict.fromkeys(columns, dates.parse_date)
        for column in columns:
            if column in parts and in_fractions:
                parsers[column] = dates.parse_decimal_year
                self.ledger.say(f"'{self.headings[column]}' holds decimal years.")
            elif dates.are_serial(texts[column]) and not parts.get(column):
                parsers[column] = dates.parse_serial
                self.ledger.say(f"'{self.headings[column]}' holds Excel's serial dates, counted from 1900.")
        return {column: partial(parser, order=order) for column, parser in parsers.items()}

    def without_totals(self, *columns: str) -> tuple["Table", "Table"]:
        """The rows that are not totals, and those that are.

        A total has a total's label in one of `columns`, or is empty there and has such a label elsewhere. The columns
        must be of a kind in which that label can mean nothing else, such as ages.
        """
        total, blank = np.zeros((2, len(self)), dtype=bool)
        for column in (column for column in columns if column in self):
            total |= self.holds(column, lambda text: not text[:2].isdigit() and labels.is_total_code(text))
            blank |= self.holds(column, lambda text: not text)
        if (blank := blank & ~total).any():
            rows = self.select(blank)
            total[blank] = np.any([rows.holds(column, labels.is_total) for column in self.headings], axis=0)
        # With a column of totals, a line's other figures may be left for another reason.
        self.ledger.set_aside(self.lines[total], TOTALS, in_part=self.lines[~total])
        return self.select(~total), self.select(total)

    def refuse_repeats(self, keys: Sequence[NDArray[Any]], what: str) -> None:
        """Stop if two rows have the same `keys`, since one may be a copy or a subtotal of the other."""
        groups = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys))), dropna=False).ngroup()
        repeated = groups.duplicated().to_numpy()
        if repeated.any():
            second = int(repeated.argmax())
            first = int((groups == groups.iloc[second]).argmax())
            raise OldestError(
                f"repeats the {what} of line {self.lines[first]}",
                where=self.place(self.lines[second]),
                remedy="Remove the rows if they are copies. If they are of another group, say which in a column.",
                options=self._choices(first, second),
            )

    def _choices(self, first: int, second: int) -> list[Option]:
        """An option for each label of a column that distinguishes two rows."""
        apart = [name for name in self.headings if self.cells[name].iloc[first] != self.cells[name].iloc[second]]
        few = [name for name in apart if not all(map(numbers.is_figure, self.distinct(name)[:12]))]
        return [{"rows": {self.headings[name]: text}} for name in few for text in self.shown(name) if text]

    def _coded(self, column: str) -> tuple[NDArray[Any], Flags, Ints]:
        """A column's distinct values, which of those are in the rows that are left, and each row's place among them."""
        if column not in self._columns:
            cells = self.cells[column].array
            used = np.bincount(cells.codes, minlength=len(cells.categories)) > 0
            self._columns[column] = cells.categories.to_numpy(), used, cells.codes
        return self._columns[column]

    @cached_property
    def _columns(self) -> dict[str, tuple[NDArray[Any], Flags, Ints]]:
        return {}

    def decimal_of(self, column: str) -> str:
        if self.file.decimal:
            return self.file.decimal
        texts = self.distinct(column)
        if proven := numbers.proven_decimal(texts):
            return proven
        doubtful = [text for text in texts if numbers.reads_two_ways(text)]
        if not doubtful:
            return "."
        elsewhere = {numbers.proven_decimal(self.distinct(other)) for other in self.headings} - {None}
        if len(elsewhere) == 1:
            return str(elsewhere.pop())
        # Where commas separate the cells, a comma inside a number is a thousands separator.
        has_comma, has_whole = "," in "".join(doubtful), any(text.isdigit() for text in texts)
        if (self.separator == "," and has_comma and has_whole) or (
            self.separator in (",", SPACES) and not has_comma and not has_whole
        ):
            return "."
        self.refuse(
            self.holds(column, numbers.reads_two_ways),
            column,
            "could have a decimal mark or a thousands separator, and no other number settles it",
            "Say which is the decimal mark with `decimal`.",
            [{"decimal": mark} for mark in ".,"],
        )
        raise AssertionError("a doubtful value is always refused")
