"""What a table of rates means, judged by its titles and checked against its numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.reading.labels import sex_named_in
from oldest.settings.rate_source import Source

_OTHER_CONTENT = re.compile(r"scale|termination|claim|lapse|factor|remarri|persist|recover|adb", re.IGNORECASE)
_OTHER_PERIODS = r"(?:monthly|quarter\w*) (?:\w+ )?(?:rates?|qx?\b|probabilit\w+)"
_OTHER_RATES = re.compile(
    r"remarri\w+|(?<!risk )\b(?:factors?|ratios|multipliers?)\b|incidence|withdrawal|turnover|\blapses?\b|"
    rf"(?:retirement|disablement|termination|recovery) rates|{_OTHER_PERIODS}|"
    r"per (?:thousand|mille|1,?000)",
    re.IGNORECASE,
)
# "Projected with Scale AA factors" says how rates were made, and not what they are.
_HOW_MADE = re.compile(r"\b(?:with|without|using|before|after|including|excluding)\b[^.]*", re.IGNORECASE)
_MORTALITY = re.compile(r"mortality|death|life table", re.IGNORECASE)
_BOTH_SEXES = re.compile(r"gender.blended|unisex|\d ?% ?(?:fe)?male\b", re.IGNORECASE)
_BASES = {
    "last_birthday": re.compile(r"last.birthday|\bALB\b", re.IGNORECASE),
    "next_birthday": re.compile(r"next.birthday|\bANXB\b", re.IGNORECASE),
    "exact": re.compile(r"nearest|\bANB\b|age exact|exact age", re.IGNORECASE),
}
_CMI = re.compile(r"Continuous Mortality Investigation|\bCMI\b")
_AS_IT_STANDS = ("exact", "nearest_birthday")
_MOSTLY = 0.8


@dataclass(frozen=True)
class Described:
    """What a file says of one of its tables. Our own files and plain CSV say nothing that needs checking."""

    content: str = ""
    names: tuple[str, ...] = ()  # the table's own description first, then its file's name and description
    one_of_each_sex: bool = False
    provider: str = ""
    warnings: list[Notice] = field(default_factory=list)

    def require_kind(self, where: str, scale: bool) -> None:
        title = self.names[1] if len(self.names) > 1 else ""
        if self.content and ("scale" not in self.content.casefold() if scale else _OTHER_CONTENT.search(self.content)):
            wanted = "an improvement scale" if scale else "mortality rates"
            raise OldestError(f"holds '{self.content}' ({title}), not {wanted}", where=where)

    def require(self, where: str, *, scale: bool) -> None:
        """Stop unless both its content type and its titles are those of the table that is wanted."""
        self.require_kind(where, scale)
        # A file of several decrements names them all, so a part that says it is mortality is believed.
        own = self.names[:1] if self.names and _MORTALITY.search(self.names[0]) else self.names[:2]
        for text in () if scale else own:
            if found := _OTHER_RATES.search(_HOW_MADE.sub("", text)):
                raise OldestError(
                    f"is described as '{text[:120]}': '{found[0]}' means that it does not hold yearly rates of death",
                    where=where,
                    remedy="Choose another table or `part`. If these are q after all, give them as a CSV of age and q.",
                )

    def sexes(self) -> list[str]:
        """Each sex that a title names by itself. A blend of the two sexes gives none."""
        if any(_BOTH_SEXES.search(text) and "100%" not in text for text in self.names[:2]):
            return []
        named = [sex_named_in(text.partition(". ")[0]) or sex_named_in(text) for text in self.names]
        named = named[:1] if self.one_of_each_sex else named[:2] if any(named[:2]) else named
        return list(dict.fromkeys(filter(None, named)))

    def sex(self) -> str | None:
        return sexes[0] if len(sexes := self.sexes()) == 1 else None

    def age_basis(self, where: str) -> str:
        for text in self.names:
            said = [basis for basis, words in _BASES.items() if words.search(text)]
            if len(said) > 1:
                remedy = "Give `age_basis: exact`, `last_birthday` or `next_birthday` beside its `soa` or `file`."
                raise OldestError("names two bases for its ages", where=where, remedy=remedy)
            if said:
                return said[0]
        return "exact"


def other_rates_in(text: str) -> str:
    """The words, if any, by which a user's own file says that it holds no yearly rates of death."""
    found = re.search(_OTHER_PERIODS if _MORTALITY.search(text) else _OTHER_RATES, _HOW_MADE.sub("", text))
    return found[0] if found and not found[0].startswith("per ") else ""


def as_rates(rows: pd.DataFrame, said: Described, source: Source, where: str) -> pd.DataFrame:
    """One table's rows of `sex`, `age` and `value`, as q from the exact age."""
    basis, parts = source.age_basis or _basis(said, where), []
    for sex, own in rows.sort_values("age").groupby("sex"):
        said.warnings.extend(_shape(own.set_index("age")["value"], f"{where} ({sex})"))
        parts.append(own if basis in _AS_IT_STANDS else own.assign(value=_from_exact_age(own, basis)))
    if basis not in _AS_IT_STANDS:
        text = f"{where} is by age {basis.replace('_', ' ')}, so its rates were moved half a year, to the exact age."
        said.warnings.append(note("age_basis", f"{text} To take them as they stand, give it `age_basis: exact`."))
    return pd.concat(parts)


def _basis(said: Described, where: str) -> str:
    """The age basis to use. "Age last birthday" may describe only how deaths were counted, with q from the exact age.

    That is true of all the CMI's tables, and may be true of a nation's. It is not true of an insurer's table that is
    named ALB.
    """
    if _CMI.search(said.provider) or (basis := said.age_basis(where)) == "exact":
        return "exact"
    if _BASES[basis].search(said.names[1]) and "population" not in said.content.casefold():
        return basis
    text = (
        f"{where} speaks of age {basis.replace('_', ' ')}, and was taken as it stands. If that is the age at the start "
        f"of each rate's year, q is about 5% out: give it `age_basis: {basis}`. If it is the age at death, give it "
        "`age_basis: exact`."
    )
    said.warnings.append(serious("age_basis", text))
    return "exact"


def _from_exact_age(rows: pd.DataFrame, basis: str) -> Floats:
    """Lives aged x last birthday are x + ½ on average. The log of the hazard is taken as straight between ages."""
    q = rows["value"].to_numpy(float, copy=True)
    step = 1 if basis == "last_birthday" else -1
    hazard = hazard_from_q(q[q < 1])[::step]
    if len(hazard) > 1:
        adult = rows["age"][q < 1].to_numpy()[::step][0] >= 15  # childhood rates cannot be extrapolated
        beyond = hazard[0] ** 2 / hazard[1] if adult and hazard[1] else hazard[0]
        q[q < 1] = q_from_hazard(np.sqrt(hazard * np.append(beyond, hazard[:-1])))[::step]
    return np.asarray(q)


def _shape(q: pd.Series, where: str) -> Iterator[Notice]:
    q = q[q < 1]
    if len(adult := q.loc[20:85]) > 2 and adult.median() > 0.5:
        raise OldestError(
            f"has values of about {adult.median():.2g} at ages {adult.index[0]}-{adult.index[-1]}, which are too high "
            "to be rates of death",
            where=where,
            remedy="They may be factors, survivors or rates per cent. Give q as a plain fraction.",
        )
    if len(old := q.loc[50:95]) >= 8 and old.iloc[-3:].mean() <= old.iloc[:3].mean():
        span = f"{old.index[0]} to {old.index[-1]}"
        yield serious("not_like_mortality", f"{where} does not rise from age {span}: check that it is mortality.")
    elif len(oldest := q.loc[90:100]) and oldest.max() < 0.03:
        yield serious("not_like_mortality", f"{where} is under 0.03 at ages 90 and over: check that it is a yearly q.")


def as_scale(rows: pd.DataFrame, said: Described, sign: str | None, where: str) -> pd.DataFrame:
    """Check a scale's rows, and return them with a fall in mortality as a positive number."""
    if any(re.search(r"\blamb?da\b", text, re.IGNORECASE) for text in said.names):
        text = (
            f"{where} holds forces of improvement, but was read as yearly rates. A force of 0.05 is a rate of 0.0488."
        )
        said.warnings.append(serious("scale_meaning", text))
    by_age = rows.groupby("age")["value"].median().loc[50:]
    if len(by_age) > 10 and by_age.is_monotonic_increasing and 0 < 10 * by_age.iloc[0] < by_age.iloc[-1]:
        said.warnings.append(
            serious("not_like_mortality", f"{where} rises with age as q does: check that it is a scale.")
        )
    if sign:
        return rows.assign(value=0.0 - rows["value"]) if sign == "falls_are_negative" else rows
    for _, own in rows.groupby("sex"):
        if (own["value"] < 0).sum() > _MOSTLY * (own["value"] != 0).sum():
            cause = "is negative at nearly every age, which would mean that mortality worsens"
            remedy = (
                "If it writes a fall in mortality as negative, give `sign: falls_are_negative` beside its `soa` or "
                "`file`; if mortality does worsen, `sign: falls_are_positive`."
            )
            if said.content:  # a publisher's convention cannot be guessed; a user's own file follows our manual
                raise OldestError(cause, where=where, remedy=remedy)
            said.warnings.append(serious("scale_meaning", f"{where} {cause}. {remedy}"))
            break
    return rows
