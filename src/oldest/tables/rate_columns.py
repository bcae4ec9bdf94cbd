"""Which of a file's columns hold rates of death or of improvement, and for which sex and year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oldest.errors import OldestError
from oldest.notices import serious
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import usual_hazard
from oldest.reading import labels, words
from oldest.reading.headings import tokens_of
from oldest.reading.ledger import short_name
from oldest.reading.rivals import with_rows_of
from oldest.reading.series import Series
from oldest.reading.totals import figures
from oldest.reading.units import Quantity, plausible_units
from oldest.settings.base import SEXES

Q, IMPROVEMENT, CENTRAL, OTHER = "q", "improvement", "mx", "other"
LARGEST_IMPROVEMENT = 0.2

# How a heading names what a column holds. The first that fits prevails.
_MEASURES = (
    (OTHER, r".\b(low|high|lower|upper|se|sd|ci)$|\b(margin|error|interval|force|hazard|mu|forecast)\b"),
    (IMPROVEMENT, r"\b(rates? of )?(mortality )?improvements?( rates?)?|\b(aa ?[xy]|scale|trend)\b"),
    (CENTRAL, r"\b[n1]?m ?[xy]\b|\bcentral ?(death |mortality )?rates?( of mortality)?|\bdeathrate\b"),
    (
        Q,
        r"\b(\d*|n) ?q( ?[xy])?\b|probabilit\w+ (of|de) d\w+|(death|mortality) probabilit\w+|\bprobdeath|"
        r"sterbewahrscheinlichkeit\w*|sterftekans\w*|quotients?( de mortalite)?|mortality ?rates?|^rates?$",
    ),
    (OTHER, r"\bn?[ldeapt] ?[xy]\b|surviv|expect|\bdeaths\b|\bexposure|^(annuity|pension)"),
)
_TITLED_CENTRAL = re.compile(r"central (death |mortality )?rates?|\bmx\b|death rates \(period|\bdeathrate\b")
_UNITS = re.compile("|".join(words.RATE_UNITS.values()))
# The ranks of a column, from best to worst: named by the study; headed by its symbol, sex or year alone; headed with
# other words too; headed as a central rate; or not headed as a rate at all.
_NAMED, _PLAIN, _QUALIFIED, _AS_CENTRAL, _UNSAID = range(5)
_ONWARDS = {"and", "&", "later", "after", "onwards", "onward", "beyond", "over", "thereafter"}
_MOST_OFF = 8  # the largest plausible factor from the usual rate, in either direction


def _are_rates_of_death(ages: Floats, q: Floats) -> bool:
    """Whether these look like rates of death.

    The last ten ages up to 100 decide, since even the rates of disabled lives are near the usual ones there.
    """
    within = (q != 0) & (q != 1) & (ages <= max(100, ages.min()))
    if not within.any() or q.min() < 0 or np.median(q[within]) > 1:
        return False
    ages, q = ages[within], q[within]
    top = ages > ages.max() - 10
    level, usual = np.median(q[top]), np.median(usual_hazard(ages[top]))
    rises = ages.max() < 60 or top.all() or level > np.median(q[~top & (ages >= ages[~top].max() - 20)])
    return bool(rises and usual / _MOST_OFF < level < max(_MOST_OFF * usual, 0.1))


def _are_improvements(_: Floats, rates: Floats) -> bool:
    return bool(rates.any() and 0.0005 <= np.median(np.abs(rates[rates != 0])) <= 0.06)


QUANTITIES = {
    Q: Quantity((0, 1), _are_rates_of_death, size_tells=True),
    CENTRAL: Quantity((0, 10), _are_rates_of_death, size_tells=True),
    IMPROVEMENT: Quantity((-LARGEST_IMPROVEMENT, LARGEST_IMPROVEMENT), _are_improvements, ("one", "per_cent")),
}


@dataclass(frozen=True)
class Rates:
    """A column of rates, and what the file says about it."""

    series: Series
    measure: str  # empty if nothing says
    sex: str | None  # the sex that its headings name
    year: int | None
    rank: int

    @property
    def titled_sex(self) -> str | None:
        table = self.series.table
        return labels.sex_named_in(table.sheet) or labels.sex_named_in(table.title)

    @property
    def own_sex(self) -> str | None:
        """The sex of all its rows, if they have no column for sex. The study's setting prevails over a title."""
        return self.sex or self.series.table.file.sex or self.titled_sex

    @property
    def sexes(self) -> set[str | None]:
        table = self.series.table
        return set(SEXES) if "sex" in table and not self.sex else {self.own_sex}


def _words_of(text: str) -> str:
    return " ".join(tokens_of(_UNITS.sub(" ", text))).replace("[", " ").replace("]", "")


def measure_in(text: str) -> tuple[str, list[str]]:
    """What a heading says that a column holds, and its other words."""
    said = _words_of(text)
    for measure, pattern in _MEASURES:
        if re.search(pattern, said):
            return measure, re.sub(pattern, " ", said).split()
    return "", said.split()


def _sex_in(rest: Sequence[str]) -> str | None:
    found = {labels.parse_sex(word) for word in rest if word.isalpha() and labels.is_sex(word)}
    both = (
        len(found) > 1 or {"unisex", "persons", "both"} & set(rest) or (not found and labels.is_total(" ".join(rest)))
    )
    return "both" if both else next(iter(found), None)


def _year_in(rest: Sequence[str]) -> int | None:
    """A year that stands alone, or with a sex. Beside other words it may be only part of a table's name."""
    said = " ".join(word for word in rest if not labels.is_sex(word) and word not in _ONWARDS)
    key = str(labels.parse_year_or_its_day(said)) if labels.is_year_or_its_day(said) else labels.heading_key(said)
    return int(key) if key.isdecimal() and len(key) == 4 and labels.is_year(key) else None


def _described(series: Series, name: str) -> Rates:
    said = [measure_in(text) for text in series.headings]
    measure = next((own for own, _ in said if own), "")
    if name == IMPROVEMENT and measure == Q and labels.heading_key(series.headings[0]) in ("rate", "rates"):
        measure = ""
    sex = next(filter(None, (_sex_in(rest) for _, rest in said)), None)
    table = series.table
    around = [_words_of(text).split() for text in (table.title.strip().rpartition("\n")[2], table.sheet)]
    year = next(filter(None, map(_year_in, [*(rest for _, rest in said), *around])), None)
    if series.named in (name, CENTRAL, "centralrate"):
        return Rates(series, name if series.named == name else CENTRAL, sex, year, _NAMED)
    others = [word for _, rest in said for word in rest if not labels.is_sex(word)]
    headed = sex or any(_year_in(rest) for _, rest in said) or labels.role_of(table.headings["age"]) == "rowcolumn"
    rank = (
        _UNSAID if not (measure or headed) else _AS_CENTRAL if measure == CENTRAL else _QUALIFIED if others else _PLAIN
    )
    if series.named in SEXES:
        return Rates(series, CENTRAL if (measure, name) == (CENTRAL, Q) else "", series.named, year, _NAMED)
    return Rates(series, measure, sex, year, rank)


def _letter(series: Series) -> str:
    return "".join(re.findall(r"\b(?:\d*[qm]|aa) ?([xy])\b", _words_of(" ".join(series.headings[:1]))))


def _with_letters_read(block: list[Rates], name: str, others: Sequence[Series]) -> list[Rates]:
    """Interpret the letters in headings: qx is for men and qy for women.

    A lone m is a central rate if something else gives the sex.
    """
    paired, found = {_letter(each.series) for each in block} >= {"x", "y"}, []
    beside_women = any(_sex_in(tokens_of(" ".join(each.series.headings[:1]))) == "female" for each in block)
    for each in block:
        series, letter = each.series, _letter(each.series)
        if letter and not each.sex and "sex" not in series.table:
            if paired or (not each.titled_sex and "y" in map(_letter, others)):
                each = replace(each, sex="female" if letter == "y" else "male")
        elif name == Q and tuple(map(labels.heading_key, series.headings[:1])) == ("m",) and not beside_women:
            each = _lone_m(each, block)
        found.append(each)
    return found


def _lone_m(rates: Rates, block: Sequence[Rates]) -> Rates:
    series = rates.series
    over = _sex_in([word for text in series.headings[1:] for word in tokens_of(text)])
    central = replace(rates, measure=CENTRAL, sex=over, rank=_AS_CENTRAL)
    if series.named:
        return replace(rates, measure=CENTRAL) if over else rates
    if over or "sex" in series.table or series.table.sex or any(each.measure in (Q, CENTRAL) for each in block):
        return central
    if twins := [each.series for each in block if each is not rates and len(each.series.heading) == 1]:
        # M is men beside the Dutch V, and women beside the Spanish H.
        lower, higher = sorted((series, twins[0]), key=lambda each: np.nanmedian(figures(each.table, each.column)))
        raise OldestError(
            f"has the columns '{series.heading}' and '{twins[0].heading}', which may be the sexes",
            where=series.table.where,
            remedy="Say which is which under `columns`.",
            options=[{"columns": {"female": lower.place, "male": higher.place}}],
        )
    raise OldestError(
        "has a column 'm', which could be central rates or q for males",
        where=series.table.where,
        remedy="For central rates, give their `sex` beside the `path`. For q, give `columns: {male: m}`.",
    )


def _with_title_read(rates: Rates) -> Rates:
    """Use the title to tell q from m, if the column's own headings do not."""
    series, said = rates.series, labels.plain(rates.series.table.description)
    vague = not rates.measure or tuple(map(labels.heading_key, series.headings[:1])) in (("rate",), ("mortalityrate",))
    if vague and series.named != Q and _TITLED_CENTRAL.search(said) and not re.search(r"\bq ?\(?x\b", said):
        return replace(rates, measure=CENTRAL)
    return rates


def rates_in(block: Sequence[Series], name: str, others: Sequence[Series]) -> list[Rates]:
    """The columns of a block that may hold the wanted rates. `others` are all the columns of its file."""
    for wanted in (name, CENTRAL)[: 1 + (name == Q)]:
        block = with_rows_of(block, lambda text, wanted=wanted: measure_in(text)[0] == wanted)  # type: ignore[misc]
    found = _with_letters_read([_described(each, name) for each in block], name, others)
    found = [each for each in found if each.measure in ("", name, CENTRAL * (name == Q))]
    found = [each for each in found if each.rank == _NAMED or each.sex != "both"]
    found = [each for each in found if each.rank < _UNSAID or not each.series.table.personal]
    return list(map(_with_title_read, found)) if name == Q else found


def best_of(blocks: Sequence[Sequence[Rates]], name: str) -> list[Rates]:
    """Each block's best-headed column for each sex. A column that names no measure must look like the wanted rates."""
    likely = [[each for each in block if _is_likely(each, block, name)] for block in blocks]
    served = {sex for block in likely for each in block for sex in each.sexes}
    chosen = []
    for block, own in zip(blocks, likely, strict=True):
        # A column with no rival is kept even if it looks wrong, so that the reader can report its faults.
        alone = [each for each in block if each.rank < _UNSAID and not each.sexes & served]
        own += [each for each in alone if each.own_sex or not served]
        best = [each for each in own if not any(_outranks(other, each) for other in own)]
        for each in own:
            _warn_if_left(each, best, name)
        chosen += best
    return chosen


def _is_likely(rates: Rates, block: Sequence[Rates], name: str) -> bool:
    """Whether the column plausibly holds the wanted rates. Columns for a run of years are judged together."""
    if rates.measure or rates.rank == _NAMED:
        return True
    alike = [each for each in block if each.year and each.sex == rates.sex] if rates.year else [rates]
    return bool(plausible_units([each.series for each in alike[:: len(alike) // 3 + 1]], QUANTITIES[name]))


def _outranks(one: Rates, other: Rates) -> bool:
    if one.rank == _NAMED and one.series.named not in SEXES:
        return other.rank != _NAMED
    return one.rank < other.rank and (other.sexes <= one.sexes or other.sexes == {None} or other.rank == _UNSAID)


def _warn_if_left(rates: Rates, best: Sequence[Rates], name: str) -> None:
    """Warn of an unread column that may hold the wanted rates, the missing sex, or a scale's last year."""
    table = rates.series.table
    if any(each is rates for each in best) or any(each.rank == _NAMED for each in best):
        return
    lacking = len(set().union(*(each.sexes for each in best))) < len(SEXES) and not (
        table.sex and rates.rank == _UNSAID
    )
    among_years = len({each.year for each in best}) > 1
    if rates.rank <= _QUALIFIED or (rates.rank == _UNSAID and (lacking or (among_years and name == IMPROVEMENT))):
        text = (
            f"{short_name(table.where)}: '{best[0].series.heading}' was read, but '{rates.series.heading}' could hold "
            "such rates too. Name the right columns under `columns`, or the others under `ignore`."
        )
        table.ledger.warnings.append(serious("column_not_used", text))
