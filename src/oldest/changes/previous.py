"""Finding the result that a scheme's `previous` names."""

from pathlib import Path

from oldest.errors import OldestError

_FILE = "comparison.nc"


def results_in(given: str, scheme: str) -> list[Path]:
    """The result of the scheme with that name, or else those of all schemes.

    `given` is a study's folder, its `results`, or a scheme's.
    """
    if Path(given).is_file():
        return [Path(given)]
    every = [path for folder in ("", "schemes/*/", "results/schemes/*/") for path in Path(given).glob(folder + _FILE)]
    return [path for path in every if path.parent.name == scheme] or sorted(every)


def previous_result(given: str, scheme: str) -> Path:
    found, where = results_in(given, scheme), f"schemes.{scheme}.previous"
    if len(found) != 1:
        cause = "holds several schemes, and none has this one's name" if found else "holds no scheme's results"
        remedy = f"Name an earlier run's `results`, or a scheme's folder in it. The path starts from {Path.cwd()}."
        raise OldestError(f"{given} {cause}", where=where, remedy=remedy)
    if found[0].resolve() == Path("results/schemes", scheme, _FILE).resolve():
        remedy = "Before a run, copy `results` to another folder, and name the copy."
        raise OldestError("is this run's own result", where=where, remedy=remedy)
    return found[0]
