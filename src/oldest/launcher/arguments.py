"""What a command line asks of Snakemake. The workflow needs to know this before Snakemake tells it."""

from collections.abc import Iterable

_LOOKING = {"-n", "-l", "-S", "-D", "--lt", "--lc", "--li", "--lp", "--lu", "--report", "--dry-run", "--dryrun"}
_LOOKING |= {"--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "--detailed-summary", "--lint"}
_LOOKING |= {"--print-compilation", "--reporter", "--containerize"}
_UNANNOUNCED = {"--unlock", "--delete-all-output", "--delete-temp-output", "--cleanup-metadata", "--cm", "--no-hooks"}


def only_looks(arguments: Iterable[str]) -> bool:
    """Whether the command only shows the workflow or its results, and runs no job."""
    flags = _flags(arguments)
    return "--report-after-run" not in flags and any(flag in _LOOKING or flag.startswith("--list") for flag in flags)


def changes_unannounced(arguments: Iterable[str]) -> bool:
    """Whether the command changes files without telling the workflow which."""
    return bool(_flags(arguments) & _UNANNOUNCED) and not only_looks(arguments)


def _flags(arguments: Iterable[str]) -> set[str]:
    return {argument.partition("=")[0] for argument in arguments}
