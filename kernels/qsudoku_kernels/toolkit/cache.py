"""The disk cache of compiled kernels. Whatever is wrong with it only costs a compilation."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from qsudoku_kernels([\w.]*) import (\([^)]*|.*)", re.M)
_DIGEST_BYTES = 32


@functools.cache
def _fingerprint(path: Path) -> bytes:
    """A hash of a module, and of every module of this package that it imports."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for module, names in _IMPORT.findall(source):
        home = _PACKAGE.joinpath(*module.decode().split("."))
        for used in (home, *(home / name for name in re.findall(r"\w+", names.decode()))):
            if used.with_suffix(".py").is_file():
                digest.update(_fingerprint(used.with_suffix(".py")))
    return digest.digest()


class _Entries:
    """One file for each key, named by it. There is no index, so writers have nothing to race for.

    A file starts with a hash of its key and content, since damaged machine code could still load.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._folder, self._name = Path(folder), f"{source.stem}.{function.__name__}"
        self._source = _fingerprint(source)  # now, since an upgrade may come before the first call

    def _path(self, key: Any) -> Path:
        facts = key, self._source, numba.__version__, numba.config.BOUNDSCHECK
        name = hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
        return self._folder / f"{self._name}-{name}.nbc"

    def load(self, key: Any) -> Any:
        path = self._path(key)
        stored = path.read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        whole = digest == hashlib.sha256(path.name.encode() + content).digest()
        return pickle.loads(content) if whole else None

    def save(self, key: Any, compiled: Any) -> None:
        path, content = self._path(key), dumps(compiled)
        hidden = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
        try:
            hidden.write_bytes(hashlib.sha256(path.name.encode() + content).digest() + content)
            os.replace(hidden, path)
        finally:
            hidden.unlink(missing_ok=True)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's choice of folder and of key (the signature and the processor), with our own files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first set up its whole compiler, which takes a second, and which machine code
        # that needs no run-time support can do without.
        with contextlib.suppress(Exception):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
