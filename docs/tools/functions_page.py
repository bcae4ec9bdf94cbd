"""The list of public functions, from their docstrings. The site gives each a page of its own."""

import inspect

import oldest

_PREFACE = """# Functions

<!-- Generated from the docstrings by `make docs`. -->

After `import oldest`, each of these is `oldest.NAME`. They are the whole interface, and inner modules may move. In
Python, `help(oldest.NAME)` gives a function's arguments, what it returns and an example.

Most functions return an xarray dataset. Bad input raises `oldest.OldestError`. A long call shows a progress bar in
a terminal or a notebook, and is silent elsewhere. `oldest.EXPOSURE_METHODS` has the names of the methods of
exposure as its keys.
"""
# Each heading takes the names that start with one of its words, or whose package is one of them.
_HEADINGS = {
    "Looking at a result": "results warnings_of OldestError",
    "Reading data": "read_",
    "A population's table": "deaths exposure quality living backtesting tables graduate_rates",
    "Life tables, bases and values": "observed basis make_basis value_table",
    "Forecasts": "projection",
    "A scheme": "schemes graduation",
    "Smoothing": "numerics",
    "Saving and exporting": "exporting datasets",
    "Made-up data": "simulation",
}


def public() -> dict[str, object]:
    return {name: value for name in oldest.__all__ if callable(value := getattr(oldest, name))}


def reference() -> str:
    rows = {heading: [] for heading in _HEADINGS}
    for name, value in public().items():
        source = value.__module__.replace(".", "/")
        rows[_heading(name, source)].append(
            f"| [`{name}`](../../src/{source}.py) | {inspect.getdoc(value).splitlines()[0]} |\n"
        )
    tables = (f"## {heading}\n\n| Name | Purpose |\n|---|---|\n{''.join(own)}" for heading, own in rows.items())
    return "\n".join([_PREFACE, *tables])


def _heading(name: str, source: str) -> str:
    by_name = (heading for heading, words in _HEADINGS.items() if name in words.split() or name[:5] == words)
    return next(by_name, None) or next(
        each for each, words in _HEADINGS.items() if source.split("/")[1] in words.split()
    )
