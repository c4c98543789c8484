"""Keeps compiled functions on disk, in place of Numba's own cache.

Numba's cache looks only at a function's own file, so it serves stale code after an edit to a
function that is called from there. It also refuses a folder that it cannot write to, and can abort
the process on a damaged file.

Here a file's name holds a digest of the function's source file and of every file of its package
that this imports, directly or not. Its content starts with a checksum. A file that is missing or
damaged is compiled again, and where nothing can be written the code is simply not kept.
"""

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(NullCache):
    """The compiled versions of one function. Numba calls the two public methods."""

    def __init__(self, function: Any) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__name__}"
        # The sources are read now: by the first call they may have been edited.
        self._sources_digest = _digest_of_sources(self._source, function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            try:
                content = path.read_bytes()
            except OSError:
                continue
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # It holds addresses that only this process has.
            return
        code = dumps(result._reduce())
        for path in self._paths(signature, result.codegen):
            with contextlib.suppress(OSError):
                _write_atomically(path, hashlib.sha256(code).digest() + code)
                self._delete_outdated(path.parent)
                return

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """Where a version may be, in order of preference. ``NUMBA_CACHE_DIR`` rules out others."""
        if self._sources_digest is None:
            return []
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            folders = [Path(chosen)]
        else:
            users_own = platformdirs.user_cache_path("rangecast") / "compiled"
            folders = [self._source.parent / "__pycache__", users_own]
        tools = numba.__version__, np.__version__, sys.implementation.cache_tag
        variant = _short_digest(repr((signature, codegen.magic_tuple(), tools)).encode())
        return [folder / f"{self._name}-{self._sources_digest}-{variant}.nbc" for folder in folders]

    def _delete_outdated(self, folder: Path) -> None:
        """Only beside the source: any other folder may serve another version of the package too."""
        if folder.parent == self._source.parent:
            for path in folder.glob(f"{self._name}-*.nbc"):
                if f"-{self._sources_digest}-" not in path.name:
                    path.unlink(missing_ok=True)


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        unfinished.write_bytes(content)
        os.replace(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _digest_of_sources(source: Path, module: str) -> str | None:
    """None where the function has no source file, as at an interactive prompt."""
    if not source.is_file():
        return None
    root = source.parents[module.count(".") + (source.name == "__init__.py")]
    digests: dict[Path, str] = {}
    pending = [source]
    while pending:
        path = pending.pop()
        if path not in digests:
            digests[path], imported = _read_source(path, root, path.stat().st_mtime_ns)
            pending += imported
    return _short_digest("".join(digests[path] for path in sorted(digests)).encode())


@functools.cache
def _read_source(path: Path, root: Path, modified: int) -> tuple[str, list[Path]]:
    """A file's digest, and the files of its own package that it imports.

    ``modified`` is there so that a module that is edited and reloaded is read again.
    """
    content, package = path.read_bytes(), path.relative_to(root).parts[:-1]
    candidates = [
        candidate
        for parts in _imported_names(ast.parse(content), package)
        if parts[:1] == package[:1]
        for candidate in (root.joinpath(*parts, "__init__.py"), root / f"{'/'.join(parts)}.py")
    ]
    return _short_digest(content), [candidate for candidate in candidates if candidate.is_file()]


def _imported_names(tree: ast.Module, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Each name that may be a module. Compiled code sees only what is imported at the top level."""
    for statement in tree.body:
        if isinstance(statement, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = package[: len(package) + 1 - statement.level] if statement.level else ()
            base += tuple(statement.module.split(".")) if statement.module else ()
            yield base
            yield from ((*base, alias.name) for alias in statement.names)
