"""What a file is, from its content alone; and its lines, as people and spreadsheets save them."""

import codecs
import contextlib
import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Iterator
from typing import IO, Literal

from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import FileFormatError, RequestError, warn
from qsudoku.base.words import byte_size

Kind = Literal["text", "workbook", "npy", "parquet"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x89HDF": "an HDF5 file",
    b"ARROW1": "an Arrow file",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_HEAD_BYTES = 65536


def unreadable(name: str, what: str = "not a text file") -> FileFormatError:
    """The error for a file of a kind that is not read."""
    return FileFormatError(
        f"{name} is {what}. qsudoku reads text (CSV, or with tabs, semicolons or spaces), the same "
        "in gzip, and .xlsx workbooks; also .npy for designs and squares, and Parquet for designs"
    )


def kind_of(stream: IO[bytes]) -> Kind:
    """How to read a seekable stream, which is left at its start."""
    head = stream.read(8)
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - 8))
    tail = stream.read(8)
    stream.seek(0)
    if tail.endswith(b"\0PAR1") or (
        head.startswith(b"PAR1") and not head[4:5].decode("latin-1").isprintable()
    ):
        return "parquet"
    return (
        "npy" if head.startswith(b"\x93NUMPY") else "workbook" if head[:4] == b"PK\3\4" else "text"
    )


@contextlib.contextmanager
def local_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file as a seekable stream. A pipe is read into memory, up to more than any caller takes."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", error)
        raise RequestError(f"cannot read {os.fspath(path)}: {why}. Check the path") from None
    with file:
        yield file if file.seekable() else io.BytesIO(file.read(2**26))


def _encoding(head: bytes, name: str, encoding: str | None = None) -> str:
    """The encoding of a file that starts with `head`.

    A legacy code page is a guess, so it warns.
    """
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            raise RequestError(f"unknown encoding {encoding!r}; try one such as cp1252") from None
        return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise unreadable(name)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError as error:
        if not head[: error.start].isascii():
            line = head.count(b"\n", 0, error.start) + 1
            raise RequestError(
                f"{name}, line {line} is ambiguous: the text before it is UTF-8, and it is not. "
                "Save the file as UTF-8, or name its encoding"
            ) from None
        warn(
            f"{name} is not UTF-8, so it was read as Windows-1252. If letters look wrong, save it "
            "as UTF-8 or name its encoding",
        )
        return "cp1252"
    return "utf-8"


class _Borrowed(io.TextIOWrapper):
    """Leaves the stream to its owner."""

    def __del__(self) -> None:
        pass


def too_large(name: str, limit: int) -> RequestError:
    """The error for a file that cannot be what it was given as."""
    return RequestError(
        f"{name} is larger than {byte_size(limit)}, the limit for such a file. Check the path"
    )


def text_lines(
    stream: IO[bytes], name: str, encoding: str | None, limit: int | None
) -> Iterator[str]:
    """The lines of a text file, which may be compressed. One with a `limit` is read at once."""
    return itertools.chain.from_iterable(_blocks_of_lines(stream, name, encoding, limit))


def _blocks_of_lines(
    stream: IO[bytes], name: str, encoding: str | None, limit: int | None
) -> Iterator[list[str]]:
    """Many at a time, since resuming a generator for each would take longer than decoding it."""
    compressed = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    source: IO[bytes] = gzip.GzipFile(fileobj=stream, mode="rb") if compressed else stream  # type: ignore[assignment]
    try:
        head = source.read(_HEAD_BYTES if limit is None else limit + 1)
        if limit is not None and len(head) > limit:
            raise too_large(name, limit)
        for magic, what in _OTHERS.items():
            if head.startswith(magic):
                raise unreadable(name, what)
        encoding = _encoding(head, name, encoding)
        source.seek(0)
        errors = (
            "replace" if limit is None else "strict"
        )  # a design's numbers are plain in any case
        text = _Borrowed(source, encoding, errors)
        lines = text.readlines(_HEAD_BYTES)
        if lines and re.match(r'\s*(\{\s*("|$)|<\?xml|<!doctype|<html)', lines[0], re.I):
            raise unreadable(name, "JSON or markup")
        while lines:
            yield lines
            lines = text.readlines(_HEAD_BYTES)
    except UnicodeError:
        raise RequestError(f"{name} is not valid {encoding}. Save it as UTF-8") from None
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise FileFormatError(f"{name} is damaged ({error}). Copy or compress it again") from None
