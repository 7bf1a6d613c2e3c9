"""Reading text files as people and spreadsheets save them."""

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TextIO

from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import RequestError
from qsudoku.base.words import byte_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {b"PK\x03\x04": "a workbook", b"\xd0\xcf\x11\xe0": "a workbook", b"PAR1": "Parquet"}
_INVISIBLE = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.I | re.A)


def detect_encoding(head: bytes, name: str, encoding: str | None = None) -> str:
    """The encoding of a file that starts with `head`.

    A legacy code page is a guess, so it warns.
    """
    for magic, kind in _BINARY.items():
        if head.startswith(magic):
            raise RequestError(f"{name} is {kind}, not text. Save it as CSV")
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
        raise RequestError(f"{name} is not a text file. Save it as CSV")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError as error:
        if not head[: error.start].isascii():
            line = head.count(b"\n", 0, error.start) + 1
            raise RequestError(
                f"{name}, line {line} is ambiguous: the text before it is UTF-8, and it is not. "
                "Save the file as UTF-8, or name its encoding"
            ) from None
        warnings.warn(
            f"{name} is not UTF-8, so it was read as Windows-1252. If letters look wrong, save it "
            "as UTF-8 or name its encoding",
            stacklevel=2,
        )
        return "cp1252"
    return "utf-8"


def read_text(path: PathLike, limit: int, encoding: str | None = None) -> str:
    """The whole of a file of at most `limit` bytes, with every line end as a newline."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise RequestError(f"cannot read {name}: {error.strerror}. Check the path") from None
    if len(data) > limit:
        raise RequestError(
            f"{name} is larger than {byte_size(limit)}, the limit for such a file. Check the path"
        )
    encoding = detect_encoding(data, name, encoding)
    try:
        return io.StringIO(data.decode(encoding), newline=None).read()
    except UnicodeError:
        raise RequestError(f"{name} is not valid {encoding}. Save it as UTF-8") from None


def open_text(stream: IO[bytes], name: str) -> TextIO:
    """A seekable byte stream as text, for files too large to hold."""
    encoding = detect_encoding(stream.read(65536), name)
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding, errors="replace")


def trim(cell: str) -> str:
    """A cell without the visible and invisible space around it."""
    return cell.strip(_INVISIBLE)


def is_comment(line: str) -> bool:
    """Whether a line starts with #, other than in a spreadsheet's error such as #N/A."""
    return re.match(r'[ "]*#(?!N/A|[A-Z/0]+[!?])', line) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.replace("−", "-")) is not None


def to_float(cell: str) -> float:
    """A cell that `is_number`, as a float."""
    return float(cell.replace("−", "-").replace(",", "."))


def rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and trimmed cells, less empty rows, comments and empty last cells."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [trim(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not is_comment(cells[0]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise RequestError(f"{name}, line {reader.line_num}: {error}. Check its quotes") from None


def detect_delimiter(lines: Sequence[str], name: str) -> str:
    """The delimiter that splits the most rows.

    Commas and spaces also occur in cells: they lose ties.
    """

    def score(delimiter: str) -> int:
        split = [cells for _, cells in rows(lines, delimiter, name) if len(cells) > 1]
        if delimiter == "," and any(re.search(r"^\d+\s+\S", c) for s in split for c in s[1:2]):
            return len(split) - 1  # decimal commas between spaces
        return len(split)

    scores = {delimiter: score(delimiter) for delimiter in ";\t, "}
    best = max(scores.values())
    # A title may hold any of them, so a lead of one row settles nothing.
    for delimiter in ";\t,":
        if scores[delimiter] and scores[delimiter] * 2 >= best and scores[delimiter] >= best - 3:
            return delimiter
    return " "
