"""Following a page of the manual as a reader does, and holding it to what is printed.

A `console` block's commands are run. A `yaml` block whose first line is a comment such as `# config.yaml` is saved
under that name. A `python` block is run, and a `text` block straight after it is what it prints. Three dots stand
for any text. A page's pictures and the files that it names under `results/` must have been made.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import warnings
from pathlib import Path

import matplotlib as mpl

from evidence.pages import agree
from tests.support import run_oldest

_BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?")
_COMMAND = re.compile(r"(?ms)^\$ ((?:[^\n]*\\\n)*[^\n]*)\n(.*?)(?=^\$ |\Z)")
# Plain whole numbers, such as ages and years, say which line is meant. So they are matched as words.
_FIGURE = r"[+-]?\d+(?:(?:,\d{3})+(?:\.\d+)?|\.\d+%?|%)"


def follow(page, folder):
    """With OLDEST_UPDATE_DOCS, the page gets the figures and the pictures that were made instead."""
    mpl.use("agg")
    text, names, outputs = page.read_text(encoding="utf-8"), {}, []
    with contextlib.chdir(folder):
        for block in _BLOCK.finditer(text):
            if block[1] == "console":
                for command in _COMMAND.finditer(text, *block.span(2)):
                    outputs.append((command.span(2), _run(command[1], fails=command[2].startswith("Error"))))
            elif block[1] == "python":
                printed = executed(block[2], names)
                assert bool(printed) == bool(block[3]), f"{page.name} should show what this prints:\n{printed}"
                outputs += [(block.span(3), printed)] if printed else []
            elif block[1] == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", block[2])):
                Path(name[1]).parent.mkdir(exist_ok=True)
                Path(name[1]).write_text(block[2], encoding="utf-8")
    assert outputs, f"{page.name} runs nothing"
    pictures = {page.parent / path: _made(folder, Path(path).name) for path in re.findall(r"!\[.*?\]\((.*?)\)", text)}
    assert [path for path in _named_files(text) if not (folder / path).exists()] == []
    for (start, end), printed in reversed(outputs):
        text = text[:start] + checked(text[start:end], printed) + text[end:]
    if os.environ.get("OLDEST_UPDATE_DOCS"):
        page.write_text(text, encoding="utf-8")
        for shown, made in pictures.items():
            shutil.copy(made, shown)


def checked(shown, printed):
    """`shown`, with the figures that were printed. Its words must agree, and so must its figures unless updating."""
    pattern = "".join(
        r"(?:\S+ )*?" if word == "..." else f"({_FIGURE})".join(map(re.escape, re.split(_FIGURE, word))) + " "
        for word in shown.split()
    )
    found = re.fullmatch(pattern, "".join(f"{word} " for word in printed.split()))
    assert found, f"The page shows:\n{shown}\nThis was printed:\n{printed}"
    if not os.environ.get("OLDEST_UPDATE_DOCS"):
        assert all(map(agree, re.findall(_FIGURE, shown), found.groups())), f"{shown}\nIt is now:\n{printed}"
    figures = iter(found.groups())
    return re.sub(_FIGURE, lambda _: next(figures), shown)


def _run(command, fails):
    program, *arguments = shlex.split(command.replace("\\\n", ""))
    if [program, *arguments[:1]] == ["cp", "-r"]:
        shutil.copytree(*arguments[1:])
        return ""
    assert program == "oldest", command
    return run_oldest(Path.cwd(), *arguments, fails=fails)


def executed(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.filterwarnings("error", "Serious warning")
        exec(code, names)
    return printed.getvalue()


def _made(folder, name):
    """By the page's own code, or else by the workflow."""
    found = sorted(folder.rglob(name), key=lambda path: len(path.parts))
    assert found, f"the page shows {name}, and does not make it"
    return found[0]


def _named_files(text):
    """Those in backticks, and those in a table whose heading gives their folder."""
    named = re.findall(r"`(results/[\w/.]+)`", text)
    for folder, rows in re.findall(r"File in `(results/[\w/]*)`.*\n((?:\|.*\n)+)", text):
        named += [folder + path for path in re.findall(r"`(\w[\w/]*\.\w+)`", rows)]
    return [path for path in named if not path.endswith("UNFINISHED.txt")]
