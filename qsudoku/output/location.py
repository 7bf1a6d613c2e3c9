"""Paths on any `pyarrow.fs` filesystem, and writing them all or not at all."""

import contextlib
import errno
import ntpath
import os
import posixpath
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pyarrow import ArrowException, fs

from qsudoku.base.arguments import PathLike, must_be
from qsudoku.base.errors import QsudokuError, RequestError, TooLargeError, WriteError
from qsudoku.base.words import byte_size

# Dotted, and not ending in .parquet, so that no reader takes it for data.
_TEMPORARY = re.compile(r"\.(.+)\.[0-9a-f]{8}\.qsudoku-tmp")


def reason(error: BaseException) -> str:
    """Why an operation failed, in one line."""
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    return " ".join(str(error).split()) or type(error).__name__


def target_of(name: str) -> str | None:
    """The name that a temporary file was to take, or None for any other file."""
    match = _TEMPORARY.fullmatch(name)
    return match[1] if match else None


def _require_utf8(path: str) -> None:
    """Arrow takes no other names. Python holds each byte that it cannot decode as a surrogate."""
    if re.search("[\0\ud800-\udfff]", path):
        raise RequestError(f"the path {path!a} is not UTF-8 text. Rename it, or choose another")


def _flush(descriptor: int) -> None:
    """On macOS, fsync stops at the drive's own cache. Not every filesystem there can do more."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                raise
    os.fsync(descriptor)


@dataclass(frozen=True)
class Location:
    """A path on a filesystem, and how to show it to the user."""

    filesystem: Any
    path: str
    shown: str

    @classmethod
    def of(cls, path: PathLike, filesystem: Any = None) -> "Location":
        """A local path, a URI, or a path on the given filesystem."""
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise must_be("the path", "a file or folder name, or a URI", path)
        text = os.fspath(path)
        if filesystem is not None and not isinstance(filesystem, fs.FileSystem):
            raise must_be("filesystem", "a pyarrow.fs.FileSystem", filesystem)
        _require_utf8(text)
        shown = text
        if filesystem is None and "://" in text:
            shown = re.sub(r"(?<=://)[^@]*@", "", text.partition("?")[0])  # no keys in messages
            try:
                filesystem, text = fs.FileSystem.from_uri(text)
            except (ValueError, OSError, NotImplementedError) as error:
                why = reason(error).replace(text, shown)
                raise RequestError(f"cannot open {shown}: {why}. Check the URI") from None
        while isinstance(filesystem, fs.SubTreeFileSystem):  # so that a local one is synced
            filesystem, text = filesystem.base_fs, filesystem.base_path + text.lstrip("/")
        if filesystem is None or isinstance(filesystem, fs.LocalFileSystem):
            absolute = os.path.realpath(os.path.expanduser(text)).replace(os.sep, "/")
            _require_utf8(absolute)
            return cls(fs.LocalFileSystem(), absolute, shown)
        return cls(filesystem, text.rstrip("/"), shown)

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Location":
        shown = posixpath.join(self.shown, name)
        return Location(self.filesystem, posixpath.join(self.path, name), shown)

    @property
    def name(self) -> str:
        """The last part of the path."""
        return posixpath.basename(self.path)

    @property
    def suffix(self) -> str:
        """The extension as it was typed, in lower case and without its dot."""
        return ntpath.splitext(self.shown.rstrip("/\\"))[1][1:].lower()  # it knows both separators

    @property
    def ends_in_slash(self) -> bool:
        """Whether it was typed as a folder."""
        return self.shown.endswith(("/", "\\"))

    @property
    def parent(self) -> "Location":
        """The folder that holds this."""
        shown = ntpath.dirname(self.shown.rstrip("/\\")) or "."
        path = (os.path if self.is_local else posixpath).dirname(self.path)
        return Location(self.filesystem, path, shown)

    @property
    def is_local(self) -> bool:
        """Whether the operating system knows this path."""
        return isinstance(self.filesystem, fs.LocalFileSystem)

    def open(self) -> Any:
        """This file, to be read from any position."""
        _require_utf8(self.path)
        try:
            return self.filesystem.open_input_file(self.path)
        except OSError as error:
            raise RequestError(f"cannot read {self}: {reason(error)}. Check the path") from None

    def _info(self) -> Any:
        try:
            return self.filesystem.get_file_info(self.path)
        except OSError as error:
            raise RequestError(f"cannot reach {self}: {reason(error)}. Check the path") from None

    def exists(self) -> bool:
        """Whether anything is there."""
        return bool(self._info().type != fs.FileType.NotFound)

    def is_file(self) -> bool:
        """Whether an ordinary file is there."""
        return bool(self._info().type == fs.FileType.File)

    def is_folder(self) -> bool:
        """Whether a folder is there."""
        return bool(self._info().type == fs.FileType.Directory)

    def size(self) -> int | None:
        """This file's bytes. None if it is not there, or the filesystem cannot tell."""
        size: int | None = self._info().size
        return size

    def names(self) -> list[str]:
        """What this folder holds, sorted."""
        if self.is_local:  # Arrow would also stat each file, and fail if another job renamed one
            return sorted(os.listdir(self.path)) if os.path.isdir(self.path) else []
        found = self.filesystem.get_file_info(fs.FileSelector(self.path, allow_not_found=True))
        return sorted(info.base_name for info in found)

    def delete(self) -> None:
        """Remove this file, if it is there."""
        with contextlib.suppress(FileNotFoundError):
            self.filesystem.delete_file(self.path)

    def sync(self) -> None:
        """Wait until this file or folder is on the disk. Object stores do that when they close."""
        if self.is_local and (os.name == "posix" or self.is_file()):
            descriptor = os.open(self.path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
            try:
                _flush(descriptor)
            finally:
                os.close(descriptor)

    def sync_names(self) -> None:
        """Wait until the names in this folder are on the disk, where a filesystem can tell."""
        with contextlib.suppress(OSError):
            self.sync()

    def take_permissions(self, earlier: "Location") -> None:
        """Give this file the mode of the one that it replaces, and its owners if allowed."""
        if self.is_local and earlier.is_file():
            with contextlib.suppress(FileNotFoundError, PermissionError):
                status = os.stat(earlier.path)
                for owners in ((-1, status.st_gid), (status.st_uid, -1)) * hasattr(os, "chown"):
                    with contextlib.suppress(OSError):
                        os.chown(self.path, *owners)
                os.chmod(self.path, stat.S_IMODE(status.st_mode))

    def start_writeback(self, start: int, stop: int) -> None:
        """Ask Linux to begin writing these bytes, so that `sync` has little left to wait for."""
        if self.is_local and hasattr(os, "posix_fadvise") and stop > start:
            with contextlib.suppress(OSError), open(self.path, "rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), start, stop - start, os.POSIX_FADV_DONTNEED)

    def rename(self, target: "Location") -> None:
        """Move this file into place, over any earlier one."""
        self.filesystem.move(self.path, target.path)
        target.parent.sync_names()

    def hidden(self) -> "Location":
        """A new hidden name beside this one."""
        return self.parent / f".{self.name}.{secrets.token_hex(4)}.qsudoku-tmp"

    def require_renaming(self) -> None:
        """Refuse a filesystem that could not put this file in place, by trying an empty one."""
        if self.is_local or self.filesystem.type_name in ("s3", "gcs"):
            return
        with self.temporary() as first, self.temporary() as second:
            self.filesystem.open_output_stream(first.path, compression=None).close()
            try:
                first.rename(second)
            except NotImplementedError:
                raise RequestError(
                    f"{self.parent} is on a filesystem that cannot rename, so a half-written file "
                    "could not be kept from readers. Write elsewhere and copy it there; on Azure, "
                    "use an account with a hierarchical namespace"
                ) from None
            second.delete()

    @contextlib.contextmanager
    def temporary(self) -> Iterator["Location"]:
        """A hidden file beside this one, which is removed if the block fails."""
        hidden = self.hidden()
        try:
            yield hidden
        except BaseException:
            with contextlib.suppress(OSError):
                hidden.delete()
            raise

    def require_space(self, size: int) -> None:
        """Refuse at once what this local path's disk cannot take."""
        if not self.is_local:
            return
        folder = self.path
        while not os.path.isdir(folder):
            if folder == os.path.dirname(folder):
                raise RequestError(f"there is no drive {folder} for {self}. Check the path")
            folder = os.path.dirname(folder)
        disk = shutil.disk_usage(folder)
        if disk.total and size > disk.free:
            kind = TooLargeError if size > disk.total else WriteError
            raise kind(
                f"{self} would take about {byte_size(size)}, but its disk has "
                f"{byte_size(disk.free)} free. Free some space, write a share with --part I/N or "
                "--rows A:B, or stream it with chunks() or -o -"
            )


@contextlib.contextmanager
def writing(location: Location, state: Callable[[], str]) -> Iterator[None]:
    """Turn a failure of the filesystem into one line, which ends with the state of the output."""
    try:
        yield
    except QsudokuError:
        raise
    except (OSError, ArrowException) as error:
        raise WriteError(f"cannot write {location}: {reason(error)}. {state()}") from error
