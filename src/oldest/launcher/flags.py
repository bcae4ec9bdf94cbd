"""A population's settings as flags, for `oldest table`, `living` and `init`. Each is the study's key, with dashes."""

import argparse
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import yaml

from oldest.errors import OldestError
from oldest.files import on_disk
from oldest.reading.study import parse_value
from oldest.settings.remedy_entries import with_entries_changed
from oldest.settings.study import RESERVED_NAMES
from oldest.settings.tables.population import Population

# Key: how its value is written, if it takes one, and what it is for.
_OF_THE_FILE = {
    "age_basis": ("BASIS", "end_of_year, if age is the year of death less the year of birth"),
    "open_age": ("AGE", "a top age that holds all older deaths, though it is not marked; or YEAR=AGE"),
    "sex": ("SEX", "female or male: the sex of a file that does not say, or the one to keep"),
    "sex_codes": ("CODE=SEX", "such as 1=male"),
    "columns": ("ROLE=HEADING", "a column that is not found, such as deaths=Décès or age=2"),
    "labels": ("YAML", "what labels mean, such as '{age: {Centenarians: 100+}}'"),
    "rows": ("HEADING=VALUE", "read only these rows, such as geo=DE"),
    "add_up": ("HEADING", "add together the parts of this column, such as region"),
    "one_death_a_row": ("true", "each row of year, sex and age is one death"),
    "sheet": ("NAME", "which sheet of a workbook; or SEX=NAME"),
    "member": ("NAME", "which file of a zip"),
    "year": ("YEAR", "the year of a file that does not say"),
    "decimal": ("MARK", ". or ,"),
    "date_order": ("ORDER", "day-month-year or month-day-year"),
    "sha256": ("DIGEST", "refuse a file with other content"),
}
_OF_THE_FIT = {
    "years": ("YEAR", "the first and last year of deaths, such as 1970 2019 (default: from 1970)"),
    "official": ("FILE", "official counts of the living, to be used as evidence"),
    "counted_at": ("DAY", "start_of_year, mid_year or end_of_year, if that file does not say"),
    "correct_ages": ("", "estimate how far ages at death are misreported, and move the deaths back"),
    "shock_years": ("YEAR", "years whose excess will pass (default: the model finds large ones)"),
    "find_shocks": ("false", "take only --shock-years as passing"),
    "last_year_complete": ("false", "the last year's deaths are not all registered yet"),
}
OF_THE_TABLE = {
    "from_age": ("AGE", "the table's first age (default: 95); below 80 it needs --official"),
    "table_year": ("YEAR", "the year that the table stands for (default: the last)"),
    "interest": ("RATE", "for annuities (default: 0.04)"),
    "excess_half_life": ("YEARS", "how fast the excess since 2020 fades (default: the model judges what lasts)"),
}
OF_THE_LIVING = {
    "horizon": ("YEARS", "also forecast this far ahead, up to 20"),
    "at": ("DAY", "mid_year, to count on 1 July (default: start_of_year)"),
}
OF_THE_LIFE_TABLE = {
    "pool": ("YEARS", "add this many years together, up to --year"),
    "abridged": ("", "give the ages 0, 1-4, 5-9 and so on"),
    "last_age": ("AGE", "the age of the last row, which holds all older ages too (default: 110)"),
}
OF_A_COHORT = {
    "long_term_rate": ("RATE", "the yearly improvement to which the forecast converges (default: the model's)"),
    "pandemic": ("YEAR", "the first and last year whose excess will pass, such as 2020 2022"),
    "find_shocks": ("false", "take only --pandemic as passing"),
}
_OF_THE_LIVES = {
    "exposures": ("FILE", "central exposures, such as HMD's Exposures_1x1.txt"),
    "official": ("FILE", "or official counts of the living; the model then gives the exposure from age 90"),
    "counted_at": _OF_THE_FIT["counted_at"],
    "last_year_complete": _OF_THE_FIT["last_year_complete"],
    "shock_years": _OF_THE_FIT["shock_years"],
    "years": ("YEAR", "the first and last year of deaths to use (default: from 1970, or as the table needs)"),
}
_EVERY_FLAG = _OF_THE_FILE | _OF_THE_FIT | OF_THE_TABLE | OF_THE_LIFE_TABLE | OF_A_COHORT
_PAIRS, _MAYBE_PAIRS = ("sex_codes", "columns", "labels", "rows"), ("open_age", "sheet")
_FOR_HELP = "where a file of deaths needs help"
_SPANS = ("years", "pandemic")
_YEARS = (*_SPANS, "shock_years")


def add_flags(parser: argparse.ArgumentParser, of_the_result: Mapping[str, tuple[str, str]]) -> None:
    _add_groups(parser, {"the result": of_the_result, "the model": _OF_THE_FIT, _FOR_HELP: _OF_THE_FILE})


def add_life_table_flags(parser: argparse.ArgumentParser) -> None:
    """Here `--year` is the table's, and not a file's."""
    of_the_file = {key: each for key, each in _OF_THE_FILE.items() if key != "year"}
    groups = {"the lives": _OF_THE_LIVES, "the result": OF_THE_LIFE_TABLE, "a cohort's forecast": OF_A_COHORT}
    _add_groups(parser, groups | {_FOR_HELP: of_the_file})


def _add_groups(parser: argparse.ArgumentParser, groups: Mapping[str, Mapping[str, tuple[str, str]]]) -> None:
    for title, keys in groups.items():
        group = parser.add_argument_group(title)
        for key, (value, purpose) in keys.items():
            several = {"nargs": "+", "action": "extend"} if key in _YEARS else {"action": "append"}
            how = several | {"metavar": value} if value else {"action": "append_const", "const": "true"}
            group.add_argument(_flag(key), help=purpose, **how)  # type: ignore[arg-type]


def population_of(files: Sequence[str], flags: argparse.Namespace) -> dict[str, Any]:
    """As it would be written in a study, with its values checked."""
    hints, table, living, life = (
        given(flags, keys)
        for keys in (_OF_THE_FILE, _OF_THE_LIVES | _OF_THE_FIT | OF_THE_TABLE, OF_THE_LIVING, OF_THE_LIFE_TABLE)
    )
    day, counts, exposures = (table.pop(key, None) for key in ("counted_at", "official", "exposures"))
    if day and not counts:
        raise OldestError("describes a file of official counts", where="--counted-at", remedy="Add `--official`.")
    # Of several files, only some may have the years that it names.
    table |= {"open_age": hints.pop("open_age")} if len(files) > 1 and "open_age" in hints else {}
    entries = [{"path": file} | hints if hints else file for file in files]
    values = {"deaths": entries if entries[1:] else entries[0], "table_method": "model"} | table
    if counts:
        entry = counts if isinstance(counts, dict) else {"path": counts}
        values |= {"official": entry | {"counted_at": day} if day else counts, "use_official": True}
    values |= {"exposures": exposures} if exposures else {}
    values |= {"life_tables": life} if hasattr(flags, "pool") else {}
    values |= {"living": living} if living else {}
    try:
        checked = Population.checked(values).plain()
    except OldestError as error:
        raise by_flag(error) from None
    return values | {key: checked[key] for key in table if key != "open_age"}


def given(flags: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    return {key: _value(key, texts) for key in keys if (texts := getattr(flags, key, None))}


def by_flag(error: OldestError) -> OldestError:
    """An error in settings, with each key as its flag."""
    key = r"(?m)^( *)(?:(?:deaths|official|living|life_tables)\.(?:\d+\.)?)?(\w+)"
    return OldestError(re.sub(key, lambda found: found[1] + _flag(found[2]), error.cause))


def study_text(population: dict[str, Any], file: str) -> str:
    name = re.sub(r"[^\w-]+", "_", on_disk(file).name.partition(".")[0]).strip("_-")[:64]
    name = name if name and name.casefold() not in RESERVED_NAMES else "population"
    lines = ["populations:", f"  {_yaml(name)}:", *(f"    {key}: {_yaml(value)}" for key, value in population.items())]
    return "\n".join(lines) + "\n"


def in_flags(error: OldestError, files: Sequence[str]) -> OldestError:
    """With a remedy that was meant for the study as the flags to give."""

    def flags(entry: dict[str, Any]) -> str | None:
        path = entry.pop("path")
        words = [word for key, value in entry.items() for word in (_flag(key), _typed(value))]
        return f"Give: {shlex.join([*files, *words])}\n   " if list(files) == [path] else None

    remedy = with_entries_changed(error.remedy, flags)
    return OldestError(error.cause, where=error.where, remedy=keys_as_flags(remedy).rstrip())


def as_one_flag(error: OldestError, key: str) -> OldestError:
    """For a file of counts or exposures, whose keys have no flags of their own."""
    remedy = with_entries_changed(error.remedy, lambda entry: f"Give: {shlex.join([_flag(key), _yaml(entry)])}\n   ")
    return OldestError(error.cause, where=error.where, remedy=remedy.rstrip())


def keys_as_flags(text: str, lacking: Collection[str] = ()) -> str:
    """Each `key: value` that has a flag, as that flag; but for those that the command is `lacking`."""

    def flag(match: re.Match[str]) -> str:
        if match[1] in lacking or (described := _EVERY_FLAG.get(match[1])) is None:
            return match[0]
        value = (match[2] or "") if described[0] else ""
        words = value[1:-1].split(", ") if value.startswith("[") else [value.strip('"')] if value else []
        return f"`{shlex.join([_flag(match[1]), *words])}`"

    return re.sub(r"`(\w+)(?:: ([^`]+))?`", flag, text)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _typed(value: Any) -> str:
    return value if isinstance(value, str) else _yaml(value)


def _yaml(value: Any) -> str:
    """On one line. A study's values are read as text, so numbers need no quotes."""
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=10_000)
    return re.sub(r"(?<![\w'])'(\d+)'(?=[,:\]}])", r"\1", text.strip())[1:-1].replace("? '' :", "'':")


def _value(key: str, texts: list[str]) -> Any:
    if key in _YEARS:
        years = [year for text in texts for year in re.split(r"[,:]|-" if key in _SPANS else ",", text) if year]
        if key in _SPANS and len(years) != 2:
            raise OldestError("needs the first year and the last, such as 1970 2019", where=_flag(key))
        return years
    if key == "add_up":
        return [each for text in texts for each in (parse_value(text, _flag(key)) if text[:1] == "[" else [text])]
    if key in _PAIRS or (key in _MAYBE_PAIRS and re.match(r"\{|(female|male|[\d-]+)=", texts[-1])):
        pairs: dict[str, Any] = {}
        for text in texts:
            if text.startswith("{"):
                pairs |= parse_value(text, _flag(key))
            elif "=" in text:
                pairs |= dict([text.split("=", 1)])
            else:
                raise OldestError(f"should be {_OF_THE_FILE[key][0]}, not '{text}'", where=_flag(key))
        return pairs
    if len(set(texts)) > 1:
        raise OldestError("is given twice, with different values", where=_flag(key))
    is_entry = key in ("official", "exposures") and texts[0].startswith("{")
    return parse_value(texts[0], _flag(key)) if is_entry else texts[0]
