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

# Each key has the placeholder for its flag's value, which is empty if it takes none, and the flag's help.
_OF_THE_FILE = {
    "age_basis": (
        "BASIS",
        "how the file defines age: last_birthday, or end_of_year for the year of death less the year of birth "
        "(default: last_birthday, unless the file says otherwise)",
    ),
    "open_age": (
        "AGE",
        "the top age, if it includes all older deaths but is not marked as an open group; "
        "to give it by year, repeat the flag with YEAR=AGE",
    ),
    "sex": (
        "SEX",
        "female or male: the sex of everyone in a file that does not say, or the sex to keep from a file of both",
    ),
    "sex_codes": (
        "CODE=SEX",
        "the meaning of one of the file's codes for sex, such as 1=male; repeat the flag for each code",
    ),
    "columns": (
        "ROLE=HEADING",
        "the heading or position of a column that is not recognised, such as deaths=Décès or age=2; "
        "repeat the flag for each column",
    ),
    "labels": ("YAML", "the meaning of labels that are not recognised, such as '{age: {Centenarians: 100+}}'"),
    "rows": ("HEADING=VALUE", "read only the rows that have this value in this column, such as geo=DE"),
    "add_up": ("HEADING", "sum the deaths over all the values of this column, such as region"),
    "one_death_a_row": ("true", "give true if each row stands for one death, with its year, sex and age"),
    "sheet": ("NAME", "the sheet to read from a workbook; for a sheet for each sex, repeat the flag with SEX=NAME"),
    "member": ("NAME", "the file to read from a zip archive"),
    "year": ("YEAR", "the calendar year of the deaths, if the file covers one year and does not say which"),
    "decimal": ("MARK", "the decimal mark, '.' or ',', if the file's numbers could be read in two ways"),
    "date_order": (
        "ORDER",
        "the order of the file's dates, day-month-year or month-day-year, if they could be read in two ways",
    ),
    "sha256": ("DIGEST", "the SHA-256 checksum that the file must have; a file with any other content is refused"),
}
_OF_THE_FIT = {
    "years": ("YEAR", "the first and last years of deaths to use, such as 1970 2019 (default: from 1970 to the last)"),
    "official": (
        "FILE",
        "a file of official counts of the living, to which the model is fitted as well as to the deaths",
    ),
    "counted_at": (
        "DAY",
        "the time of year of the --official counts: start_of_year, mid_year or end_of_year "
        "(default: as the file says, or else start_of_year)",
    ),
    "correct_ages": (
        "",
        "estimate how far ages at death are misreported, and move the deaths back to their likely true ages",
    ),
    "shock_years": (
        "YEAR",
        "years whose excess mortality is treated as temporary, such as 2020 2021; "
        "the model also finds large shocks by itself",
    ),
    "find_shocks": ("false", "give false to stop the model looking for large temporary shocks outside --shock-years"),
    "last_year_complete": (
        "false",
        "give false if the last year's deaths are not all registered yet (default: judged from the data)",
    ),
}
OF_THE_TABLE = {
    "from_age": ("AGE", "the table's first age (default: 95); an age below 80 needs --official"),
    "table_year": ("YEAR", "the calendar year to which the table's rates apply (default: the last year of data)"),
    "interest": ("RATE", "the yearly rate of interest for annuity values (default: 0.04)"),
    "excess_half_life": (
        "YEARS",
        "the half-life of the last year's excess mortality over the trend from before 2020 "
        "(default: the model estimates how much of it is permanent)",
    ),
}
OF_THE_LIVING = {
    "horizon": ("YEARS", "also forecast the number living this many years ahead, up to 20"),
    "at": (
        "DAY",
        "the day on which the living are counted: start_of_year for 1 January (the default), or mid_year for 1 July",
    ),
}
OF_THE_LIFE_TABLE = {
    "pool": ("YEARS", "pool the deaths and exposure of this many years, ending with --year (default: 1)"),
    "abridged": ("", "give an abridged life table, with the age groups 0, 1-4, 5-9 and so on"),
    "last_age": ("AGE", "the age of the life table's last row, which includes all older ages (default: 110)"),
}
OF_A_COHORT = {
    "long_term_rate": (
        "RATE",
        "the yearly rate of improvement to which the forecast converges, such as 0.015 (default: the model's trend)",
    ),
    "pandemic": (
        "YEAR",
        "the first and last years of a pandemic, such as 2020 2022, whose excess the forecast treats as temporary",
    ),
    "find_shocks": ("false", "give false to stop the forecast looking for large temporary shocks outside --pandemic"),
}
_OF_THE_LIVES = {
    "exposures": ("FILE", "a file of central exposures, such as the Human Mortality Database's Exposures_1x1.txt"),
    "official": (
        "FILE",
        "a file of official counts of the living, in place of --exposures; "
        "the model then estimates the exposure from age 90",
    ),
    "counted_at": _OF_THE_FIT["counted_at"],
    "last_year_complete": _OF_THE_FIT["last_year_complete"],
    "shock_years": _OF_THE_FIT["shock_years"],
    "years": (
        "YEAR",
        "the first and last years of deaths to use (default: from 1970, or earlier if the table needs it)",
    ),
}
_EVERY_FLAG = _OF_THE_FILE | _OF_THE_FIT | OF_THE_TABLE | OF_THE_LIFE_TABLE | OF_A_COHORT
_PAIRS, _MAYBE_PAIRS = ("sex_codes", "columns", "labels", "rows"), ("open_age", "sheet")
_FOR_HELP = "how to read the file of deaths, if it is not understood"
_SPANS = ("years", "pandemic")
_YEARS = (*_SPANS, "shock_years")


def add_flags(parser: argparse.ArgumentParser, of_the_result: Mapping[str, tuple[str, str]]) -> None:
    _add_groups(parser, {"the result": of_the_result, "the model": _OF_THE_FIT, _FOR_HELP: _OF_THE_FILE})


def add_life_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `oldest life-table`, where `--year` is the table's year and not a file's."""
    of_the_file = {key: each for key, each in _OF_THE_FILE.items() if key != "year"}
    groups = {"the exposure": _OF_THE_LIVES, "the result": OF_THE_LIFE_TABLE, "a cohort's forecast": OF_A_COHORT}
    _add_groups(parser, groups | {_FOR_HELP: of_the_file})


def _add_groups(parser: argparse.ArgumentParser, groups: Mapping[str, Mapping[str, tuple[str, str]]]) -> None:
    for title, keys in groups.items():
        group = parser.add_argument_group(title)
        for key, (value, purpose) in keys.items():
            several = {"nargs": "+", "action": "extend"} if key in _YEARS else {"action": "append"}
            how = several | {"metavar": value} if value else {"action": "append_const", "const": "true"}
            group.add_argument(_flag(key), help=purpose, **how)  # type: ignore[arg-type]


def population_of(files: Sequence[str], flags: argparse.Namespace) -> dict[str, Any]:
    """The population that the flags describe, as it would be written in a study. Its values are checked."""
    hints, table, living, life = (
        given(flags, keys)
        for keys in (_OF_THE_FILE, _OF_THE_LIVES | _OF_THE_FIT | OF_THE_TABLE, OF_THE_LIVING, OF_THE_LIFE_TABLE)
    )
    day, counts, exposures = (table.pop(key, None) for key in ("counted_at", "official", "exposures"))
    if day and not counts:
        raise OldestError("describes a file of official counts", where="--counted-at", remedy="Add `--official`.")
    # `open_age` goes on the population, since only some of several files may have the years that it names.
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
    """The same error in settings, with each key written as its flag."""
    key = r"(?m)^( *)(?:(?:deaths|official|living|life_tables)\.(?:\d+\.)?)?(\w+)"
    return OldestError(re.sub(key, lambda found: found[1] + _flag(found[2]), error.cause))


def study_text(population: dict[str, Any], file: str) -> str:
    name = re.sub(r"[^\w-]+", "_", on_disk(file).name.partition(".")[0]).strip("_-")[:64]
    name = name if name and name.casefold() not in RESERVED_NAMES else "population"
    lines = ["populations:", f"  {_yaml(name)}:", *(f"    {key}: {_yaml(value)}" for key, value in population.items())]
    return "\n".join(lines) + "\n"


def in_flags(error: OldestError, files: Sequence[str]) -> OldestError:
    """The same error, with a remedy that was meant for a study rewritten as the flags to give."""

    def flags(entry: dict[str, Any]) -> str | None:
        path = entry.pop("path")
        words = [word for key, value in entry.items() for word in (_flag(key), _typed(value))]
        return f"Give: {shlex.join([*files, *words])}\n   " if list(files) == [path] else None

    remedy = with_entries_changed(error.remedy, flags)
    return OldestError(error.cause, where=error.where, remedy=keys_as_flags(remedy).rstrip())


def as_one_flag(error: OldestError, key: str) -> OldestError:
    """The same error, with its remedy as the value of one flag. Keys of counts and exposures have no flags."""
    remedy = with_entries_changed(error.remedy, lambda entry: f"Give: {shlex.join([_flag(key), _yaml(entry)])}\n   ")
    return OldestError(error.cause, where=error.where, remedy=remedy.rstrip())


def keys_as_flags(text: str, lacking: Collection[str] = ()) -> str:
    """The text, with each `key: value` that has a flag written as that flag. Keys in `lacking` are left as they are."""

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
    """The value as one line of YAML. A study's values are read as text, so numbers need no quotes."""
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
