"""The disk cache of compiled kernels. Whatever is wrong with it only costs a compilation."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from qsudoku_kernels([\w.]*) import (\([^)]*|.*)", re.M)
_DIGEST_BYTES = 32

#: What kept this process from saving a kernel, each time that it failed to.
UNSAVED: list[Exception] = []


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


def _writable(folder: Path) -> bool:
    """Whether it is a folder that takes new files, or could be made one."""
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _places(source: Path) -> Iterator[Path]:
    """Where the kernels of a module may be kept, in Numba's order of preference."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, _PACKAGE.name).absolute()
    yield source.with_name("__pycache__")
    yield Path(user_cache_dir("numba", appauthor=False), _PACKAGE.name).absolute()


def home(source: Path = Path(__file__)) -> Path | None:
    """The folder to which the kernels of a module are written, if there is one."""
    return next(filter(_writable, _places(source)), None)


def _sealed(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest() + content


def _publish(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    hidden = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
    try:
        hidden.write_bytes(content)
        os.replace(hidden, path)
    finally:
        hidden.unlink(missing_ok=True)


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each key, named by it. There is no index, so writers have nothing to race for.

    A file starts with a hash of its name and content, since damaged machine code could still load.
    Read-only folders are read too, so that a cache built into an image serves every user.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._source = function, Path(function.__code__.co_filename)
        self._version = _fingerprint(self._source)  # now: an upgrade may precede the first call

    def _name(self, signature: Any, context: Any) -> str:
        function, processor = self._function, context.codegen().magic_tuple()
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        tools = sys.implementation.cache_tag, numba.__version__, numba.config.BOUNDSCHECK
        facts = function.__qualname__, signature, closure, self._version, processor, tools
        key = hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
        return f"{self._source.stem}.{function.__name__}-{key}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code that needs no run-time support loads without setting up the compiler."""
        for folder in _places(self._source):
            with contextlib.suppress(Exception):
                name = self._name(signature, context)
                stored = (folder / name).read_bytes()
                content = stored[_DIGEST_BYTES:]
                if stored == _sealed(name, content):
                    return CompileResult._rebuild(context, *pickle.loads(content))
            if _writable(folder):
                break
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Code that holds an address of this process is not kept."""
        try:
            if (folder := home(self._source)) and not compiled.library.has_dynamic_globals:
                name = self._name(signature, compiled.target_context)
                _publish(folder / name, _sealed(name, dumps(compiled._reduce())))
        except Exception as error:
            UNSAVED.append(error)
