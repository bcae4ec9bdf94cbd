"""The ways in which people write headings, ages, years and sexes. Each parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from oldest import limits
from oldest.reading import words

_ROLES = {heading: role for role, headings in words.HEADINGS.items() for heading in headings.split()}
_LIKELY_ROLES = {heading: role for role, headings in words.LIKELY_HEADINGS.items() for heading in headings.split()}
_SEXES = dict.fromkeys(words.FEMALE, "female") | dict.fromkeys(words.MALE, "male")
_SEX_LETTERS = dict.fromkeys(words.FEMALE_LETTERS, "female") | dict.fromkeys(words.MALE_LETTERS, "male")
_VOCABULARY = {*_SEXES, *_ROLES, *_LIKELY_ROLES, *words.TOTAL, *words.AGE_FILLERS, *words.AND_OVER, *words.DEATHS}
_VOCABULARY |= words.LIVING

# Words of the title, and of the file's name.
_HMD_SIGNS = {
    "deaths": ("deaths (", "deaths_"),
    "exposure": ("exposure to risk (", "exposures_"),
    "a population": ("population size (", "population.txt"),
    "death rates": ("death rates (", "mx_"),
}

_FOOTNOTE_MARK = re.compile(r"[*†‡¹²³]+$|\s*\[[^\]]*\]$")
# "Population: Canada" names the country. It does not say that the figures are counts of the living.
_WHICH_POPULATION = re.compile(r'(?im)^\W*population"?\s*:(?=\W*\w)')
_LOST_LETTER = re.compile(r"[^\W\d]*(?:[\ufffd?][^\W\d]*)+")
_EXPONENT = re.compile(r"[0-9](?:\.[0-9]+)?e\+[0-9]{1,3}")
_ANY_EXPONENT = re.compile(r"\d(\.\d+)?[eE][+-]\d\d?")
_AGE_TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[^\W\d_]+|[<>]=|[^\s_]")
# Each token of an age's label becomes one sign: + and over, < under, - to, G at least, L at most. Fillers get none.
_AGE_SIGNS = {
    **dict.fromkeys([*words.AGE_FILLERS, "&", "."], ""),
    **dict.fromkeys([*words.AND_OVER, "+", ">"], "+"),
    **dict.fromkeys([*words.UNDER, "<"], "<"),
    **dict.fromkeys([*words.RANGE, "-", "\u2013", "\u2014"], "-"),
    **dict.fromkeys(words.RANGE_SHORT_OF, "-<"),
    **dict.fromkeys([*words.AT_LEAST, ">=", "≥"], "G"),
    **dict.fromkeys(["<=", "≤"], "L"),
}
_NOT_AN_AGE = "is not an age in whole years, a range such as 95-99, or an open group such as 110+"
_TURN_OF_YEAR = re.compile(
    r"(?:x?(\d{4})[-/.]?(?:0?1[-/.]0?1|0101|12[-/.]?31)"
    r"|(?:0?1[-/. ]+(?:0?1|jan\w*)|31[-/. ]+(?:12|dec\w*)|12/31|jan\w* 1,?|dec\w* 31,?)[-/. ]+(\d{4}))"
    r"(?:[ t]\d\d?:[\d:.]+(?: ?[ap]m|z)?)?",
    re.IGNORECASE,
)
_TERM = re.compile(
    r"(?:year |term |[a-z]+_)?(?P<number>\d+(?:[.,]\d+)?) ?-?"
    rf"(?:(?P<years>y|yrs?|{words.YEARS})|(?P<months>m|mo|mths?|{words.MONTHS_OF_TERM})|(?P<weeks>w|wks?|weeks?))?\+?"
)
_TWO_YEARS = re.compile(r"(?<!\d)(\d{4}) ?(?:[-/\u2013]|to) ?(\d{4}|\d\d)(?![-/\d])")


def plain(text: str) -> str:
    """The text in lower case, without accents, footnote marks or doubled spaces."""
    if text.isascii() and (text.isalnum() or _is_numeral(text)):  # nearly every label
        return text.lower()
    letters = unicodedata.normalize("NFKD", _FOOTNOTE_MARK.sub("", text.strip()))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


@lru_cache(maxsize=4096)
def mended(text: str) -> str:
    """As `plain`, with the accented letters of known words put back where an earlier save garbled or lost them."""
    if not text.isascii():
        with suppress(UnicodeError):
            text = text.encode("cp1252").decode()
    return _LOST_LETTER.sub(_known_word, plain(text))


def _known_word(damaged: re.Match[str]) -> str:
    pattern = re.compile(re.sub(r"[\ufffd?]+", ".", damaged[0]))
    fitting = [word for word in _VOCABULARY if len(word) > 1 and pattern.fullmatch(word)]
    # "m?n" is male whichever letter was lost.
    return (
        min(fitting)
        if len({_SEXES.get(word, word in words.AGE_FILLERS or word) for word in fitting}) == 1
        else damaged[0]
    )


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", mended(text))


def _forms(text: str) -> Iterator[str]:
    """The forms of a label to try, starting with the whole.

    The others are the label without a remark in brackets, either half of "F:Females", and the end of "Age at death,
    95".
    """
    label = mended(text)
    yield label
    if (bare := re.sub(r" ?\([^\d()]*\)$|(?<=\D) ?\(?\d\)$", "", label)) != label:
        yield bare
    if re.fullmatch(r"\w[\w-]* ?: ?\S.*", label) and re.search(r"[^\W\d]", label):
        yield from (part.strip() for part in label.split(":", 1))
    if match := re.fullmatch(r"\D+[,:] (.+)", label):
        yield match[1]
    # PxWeb's code and text: "1 Men", "097 97 years".
    if match := re.fullmatch(r"\d (\D+)", label) or re.fullmatch(r"0*(\d+)\+? (\1\b.*[^\W\d].*)", label):
        yield match.groups()[-1]


def _without_exponent(label: str) -> str:
    """Programs that write every number alike give age 95 as 9.5e+01."""
    return f"{float(label):.12g}" if _EXPONENT.fullmatch(label) else label


def parses(parser: Callable[[str], Any], text: str) -> bool:
    try:
        parser(text)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", mended(text))


def role_of(heading: str) -> str:
    """The name that the readers use for a column: "deaths" for "Number of deaths". Others keep their key."""
    key = heading_key(heading)
    return _ROLES.get(key, key)


@lru_cache(maxsize=4096)
def likely_role_of(heading: str) -> str:
    """What a heading that is not one of the usual ones probably means; empty if nothing."""
    keys = (heading_key(form) for form in _forms(heading))
    return next((role for key in keys if (role := _LIKELY_ROLES.get(key) or _ROLES.get(key))), "")


def _is_numeral(text: str) -> bool:
    """Whether the text is a plain number. Nearly every cell is, and can skip the slower checks for words."""
    return text.replace(".", "", 1).isdigit()


def is_total(text: str) -> bool:
    """Whether the label leaves no doubt: "Total" and "All ages" do, and "All other" does not."""
    if _is_numeral(text):
        return False
    for form in _forms(text):
        found = {word for word in re.findall(r"\w+", form.replace("_", " ")) if not is_year(word)}
        if found & words.TOTAL and found <= words.TOTAL | words.BESIDE_TOTAL | _SEXES.keys():
            return True
    return False


def may_be_total(text: str) -> bool:
    """Whether the label could be a total's, if the numbers agree."""
    found = words_in(text)
    return found == ["t"] or bool(words.TOTAL.intersection(found))


def is_total_code(text: str) -> bool:
    """Whether the label is a total's in a column of ages, years or sexes, where "T" can mean nothing else."""
    return not _is_numeral(text) and (is_total(text) or heading_key(text) == "t")


def is_unknown(text: str) -> bool:
    if _is_numeral(text):
        return False
    own = ("age", "sex", "year")
    return any(
        " ".join(word for word in form.split() if (_LIKELY_ROLES.get(word) or role_of(word)) not in own)
        in words.UNKNOWN
        for form in _forms(text)
    )


def parse_sex(text: str) -> str:
    for form in () if _is_numeral(text) else _forms(text):
        label = form.rstrip(".+")  # Statistics Canada's "Men+"
        if sex := _SEXES.get(label) or _SEX_LETTERS.get(label):
            return sex
    raise ValueError("is not female or male")


def is_sex(text: str) -> bool:
    return parses(parse_sex, text)


def sex_named_in(text: str) -> str | None:
    """The one sex that a title speaks of."""
    found = {_SEXES[word] for word in words_in(text) if word in _SEXES}
    return found.pop() if len(found) == 1 else None


def kinds_named_in(text: str) -> set[str]:
    """The kinds of member that a title speaks of."""
    return {kind for kind, pattern in words.KINDS.items() if re.search(pattern, plain(text))}


@lru_cache(maxsize=4096)
def parse_age(text: str) -> tuple[float, float]:
    """The first age and the width: (95, 1), (95, 5) for "95-99", (110, inf) for "110+", NaNs if unknown.

    An open group that does not say where it starts, as Eurostat's, is (NaN, inf).
    """
    if is_unknown(text):
        return math.nan, math.nan
    errors = []
    for form in _forms(text):
        try:
            return _age(_without_exponent(form))
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _age(label: str) -> tuple[float, float]:
    if label in words.OPEN_CLASS:
        return math.nan, math.inf
    if label in words.INFANT:
        return 0, 1.0
    if match := re.fullmatch(r"\[(\d+), ?(\d+|inf)\)", label):  # as R and pandas cut ages
        label = f"{match[1]}+" if match[2] == "inf" else f"{match[1]} to under {match[2]}"
    tokens = _AGE_TOKEN.findall(re.sub(r"-(?=[^\W\d])", " ", label))
    whole = [re.fullmatch(r"(\d{1,3})(?:[.,]0{1,2})?", token) for token in tokens]
    shape = "".join("N" if match else _AGE_SIGNS.get(token, "?") for token, match in zip(tokens, whole, strict=True))
    numbers = [int(match[1]) for match in whole if match]
    shape = re.sub(r"\++", "+", shape)
    if shape == "N" and (tokens[0] == "." or tokens[-1] in ("e", "o", "i")):
        raise ValueError(_NOT_AN_AGE)  # these join words, and beside a lone number they are damage
    if shape == "N":
        first, width = numbers[0], 1.0
    elif shape in ("N+", "GN", "GN+", "N-"):
        first, width = numbers[0], math.inf
    elif shape in ("N-N", "GN-N", "N-<N"):
        first, width = numbers[0], numbers[1] - numbers[0] + ("<" not in shape)
    elif shape in ("<N", "LN", "N<"):
        first, width = 0, numbers[0] + (shape != "<N")
    elif shape == "+N":
        raise ValueError(f"could start at {numbers[0]} or a year later; write {numbers[0]}+ or {numbers[0] + 1}+")
    else:
        raise ValueError(_NOT_AN_AGE)
    if width < 1:
        raise ValueError(_NOT_AN_AGE)
    if first + (0 if width == math.inf else width - 1) > limits.OLDEST_AGE:
        raise ValueError(f"is beyond the limit of age {limits.OLDEST_AGE}; write UNK for an unknown age")
    return first, width


@lru_cache(maxsize=4096)
def is_age(text: str) -> bool:
    return parses(parse_age, text)


def is_over(text: str) -> bool:
    """Whether the label is like "over 99", which some offices mean as 99+ and some as 100+."""
    signs = ["N" if token.isdigit() else _AGE_SIGNS.get(token, "?") for token in _AGE_TOKEN.findall(mended(text))]
    return "".join(signs) == "+N"


def parse_term(text: str) -> tuple[float, str]:
    """The number, and "years" or "months" if the label says which, as 10Y and "6 Mo" do."""
    if text.isascii() and (_is_numeral(text) or _ANY_EXPONENT.fullmatch(text)):
        return float(text), ""
    if not (match := _TERM.fullmatch(plain(text))):
        raise ValueError("is not a term, such as 10, 10Y or 6M")
    number = float(match["number"].replace(",", "."))
    if match["weeks"]:
        return number * 12 * 7 / 365.25, "months"
    return number, "months" if match["months"] else "years" if match["years"] else ""


def parse_year(text: str, earliest: int = limits.FIRST_YEAR) -> int:
    # A spreadsheet may have formatted the year as a number: 2019.0 or 2,019. An office may flag it: 2019 (p).
    label = _without_exponent(plain(text))
    match = re.fullmatch(
        r"(?:x|y|year )?(\d)[,. ']?(\d{3})(?:[.,]0+)?(?: ?[pr]| ?\([^\d()]*\)| \d\)|jj00|: ?\1\2)?", label
    )
    if not match or "partial" in label:
        if spans_years(text):
            raise ValueError("is not one calendar year: it pools years, or runs across two, as from July to June")
        raise ValueError("is not a single calendar year of four digits" if not match else "is only part of a year")
    year = int(match[1] + match[2])
    if not earliest <= year <= limits.LAST_YEAR:
        raise ValueError(f"is outside the years {earliest}-{limits.LAST_YEAR}")
    return year


@lru_cache(maxsize=4096)
def is_year(text: str) -> bool:
    return parses(parse_year, text)


def parse_birth_year(text: str) -> int:
    return parse_year(text, limits.FIRST_YEAR - limits.OLDEST_AGE)


def parse_year_or_its_day(text: str) -> int:
    """The year, which some programs write as its first or last day."""
    match = _TURN_OF_YEAR.fullmatch(text)
    return parse_year(match[1] or match[2] if match else text)


def is_year_or_its_day(text: str) -> bool:
    return parses(parse_year_or_its_day, text)


def spans_years(text: str) -> bool:
    """Whether the label covers several years, as 1995/1996 and 2015-19 do."""
    match = _TWO_YEARS.search(text)
    return match is not None and int(match[1][: 4 - len(match[2])] + match[2]) > int(match[1])


def years_named_in(text: str) -> set[int]:
    return {int(year) for year in re.findall(r"(?<![\d.,])\d{4}(?!\d|[.,]\d)", text) if is_year(year)}


def counted_in(text: str) -> set[str]:
    """Which of "deaths", "population", "numbers", "rates" and "life table" a title or label speaks of."""
    text = _WHICH_POPULATION.sub("", text)
    found = set(words_in(text)) | ({"percent"} if "%" in text else set())
    kinds = {"deaths": words.DEATHS, "population": words.LIVING, "numbers": words.NUMBERS, "rates": words.NOT_COUNTS}
    named = {"population"} if re.search(words.LIVING_PHRASES, mended(text)) else set()
    if re.search(words.LIFE_TABLE, mended(text)):
        named, found = named | {"life table"}, found - {"mortality", "sterfte"}
    return named | {kind for kind, known in kinds.items() if found & known}


def hmd_statistic(title: str, path: str = "") -> str | None:
    """Which of HMD's statistics a file says it holds, by its title or else its name. All have the same columns."""
    for place, text in enumerate((plain(title), re.split(r"[\\/]", path)[-1].casefold())):
        for statistic, signs in _HMD_SIGNS.items():
            if re.search(rf"(?<!sd){re.escape(signs[place])}", text):  # "sdmx_" is no "mx_"
                return statistic
    return None
