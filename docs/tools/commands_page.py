"""The reference of commands, from their own help."""

import argparse
import re

from oldest.launcher import command, run

_PREFACE = """# Commands

<!-- Generated from src/oldest/launcher/ by `make docs`. -->

Each command prints this help when you give it `--help`. [Running a study](running.md) says more about `run` and
`compare`.
"""
_TABLE = "| Argument | Meaning |\n|---|---|\n"
_SHARED = "Flags for a file of deaths"


def reference() -> str:
    (parsers,) = (each.choices for each in command._parser()._actions if isinstance(each, argparse._SubParsersAction))
    # A group that several commands share in full is given once.
    shared = _rows(next(group for group in parsers["table"]._action_groups if _is_for_the_file(group)))
    pages = [_run() if name == "run" else _command(name, parser, shared) for name, parser in parsers.items()]
    return "\n".join([_PREFACE, *pages, f"## {_SHARED}\n\nThese help to read a file.\n\n{_TABLE}{''.join(shared)}"])


def _command(name: str, parser: argparse.ArgumentParser, shared: list[str]) -> str:
    own = [row for group in parser._action_groups if not _is_for_the_file(group) for row in _rows(group)]
    text = (
        f"## oldest {name}\n\n{_sentence(parser.description)}\n\n```text\n{parser.usage}\n```\n\n{_TABLE}{''.join(own)}"
    )
    for group in filter(_is_for_the_file, parser._action_groups):
        lacking = "".join(f", except its {row.split(' | ')[0][2:]}" for row in shared if row not in _rows(group))
        text += f"\nIt also takes the [{_SHARED.lower()}](#{_SHARED.lower().replace(' ', '-')}){lacking}.\n"
    return text


def _run() -> str:
    usage, purpose, flags, rest = run.HELP.split("\n\n")
    flags = re.sub(r"\n {4,}", " ", flags)
    rows = "".join(_row(*re.split(r" {2,}", line.strip())) for line in flags.splitlines())
    return f"## oldest run\n\n{purpose}\n\n```text\n{usage.removeprefix('usage: ')}\n```\n\n{_TABLE}{rows}\n{rest}\n"


def _is_for_the_file(group: argparse._ArgumentGroup) -> bool:
    return any(action.dest == "sex_codes" for action in group._group_actions)


def _rows(group: argparse._ArgumentGroup) -> list[str]:
    return [_row(_written(action), action.help) for action in group._group_actions if action.dest != "help"]


def _written(action: argparse.Action) -> str:
    value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
    return " ".join(filter(None, [*action.option_strings, value, "..." * (action.nargs == "+")]))


def _row(written: str, meaning: str) -> str:
    return f"| `{written}` | {_sentence(meaning)} |\n"


def _sentence(text: str) -> str:
    """Flags and examples in YAML are set as code. A value such as `end_of_year` keeps its small letter."""
    text = re.sub(r"(?<![\w`])(--[\w-]+|'\{.*?\}')", r"`\1`", text.replace("%%", "%"))
    first = text if "_" in text.partition(" ")[0] else text[0].upper() + text[1:]
    return first.removesuffix(".") + "."
