"""Digests of code and data. As a rule's params, they rerun it when a file's content changes, whatever its date."""

import ast
import contextlib
import hashlib
import json
import os
import sys
from functools import cache
from pathlib import Path

from oldest import limits
from oldest.files import PathLike, on_disk, sha256, write_text

PACKAGE = Path(__file__).resolve().parent.parent


@cache
def content_digest(path: PathLike) -> str:
    """A file's SHA-256. It is empty for a missing or oversized file, so that only the job that reads it fails."""
    try:
        file = on_disk(path)
        return sha256(file) if file.is_file() and file.stat().st_size <= limits.FILE_BYTES else ""
    except OSError:
        return ""


def memo_file(otherwise: Path) -> Path:
    """Where parsed code is cached: in `__pycache__`, which every study shares, or in `otherwise` if that is
    read-only."""
    compiled = Path(__file__).with_name("__pycache__")
    return (compiled if os.access(compiled, os.W_OK) else otherwise) / f"code.{sys.implementation.cache_tag}.json"


class CodeDigests:
    """The digest of a script and of every library module that it imports, directly or not.

    Syntax trees are hashed, so comments and layout do not count. Parsing is slow, so it is remembered in `memo`.
    """

    def __init__(self, memo: Path) -> None:
        self._memo = memo
        self._modules: dict[Path, tuple[str, list[Path]]] = {}
        self._parsed: dict[str, tuple[str, list[str]]] = {}
        self._unsaved = False
        with contextlib.suppress(OSError, ValueError):
            self._parsed = json.loads(memo.read_text())

    def of(self, script: Path) -> str:
        reached, pending = set(), [script]
        while pending:
            if (path := pending.pop()) not in reached:
                reached.add(path)
                pending += self._module(path)[1]
        if self._unsaved:
            with contextlib.suppress(OSError):
                write_text(self._memo, json.dumps(self._parsed))
            self._unsaved = False
        return hashlib.sha256("".join(sorted(self._module(path)[0] for path in reached)).encode()).hexdigest()[:16]

    def _module(self, path: Path) -> tuple[str, list[Path]]:
        if path not in self._modules:
            source = path.read_bytes()
            key = hashlib.sha256(source).hexdigest()
            if key not in self._parsed:
                tree = ast.parse(source, str(path))
                self._parsed[key] = hashlib.sha256(ast.dump(tree).encode()).hexdigest(), _imports(tree)
                self._unsaved = True
            digest, names = self._parsed[key]
            self._modules[path] = digest, [file for name in names if (file := _module_file(name))]
        return self._modules[path]


def _imports(node: ast.AST) -> list[str]:
    """The names that a syntax tree imports from `oldest`. Expressions are skipped, since an import is a statement."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names if alias.name.startswith("oldest.")]
    if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("oldest."):
        return [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return [name for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr) for name in _imports(child)]


@cache
def _module_file(name: str) -> Path | None:
    file = PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")
    # Check the name's case, since `tables.Table` is a class even where the file system ignores case.
    return file if name.islower() and file.is_file() else None
