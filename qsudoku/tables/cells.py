"""What one cell holds."""

import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from qsudoku.base.errors import RequestError

INVISIBLE = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.I | re.A)
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = frozenset(["", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL"])


def trim(cell: str) -> str:
    """A cell without the visible and invisible space around it."""
    return cell.strip(INVISIBLE)


def plain(text: str) -> str:
    """A name or a label as it is compared: with accents composed, and with no leading apostrophe.

    CSV files put one before what a spreadsheet would take for a formula.
    """
    return unicodedata.normalize("NFC", trim(text)).removeprefix("'")


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says so as R, pandas or a spreadsheet would."""
    return cell in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.replace("−", "-")) is not None


def to_float(cell: str) -> float:
    """A cell that `is_number`, as a float."""
    return float(cell.replace("−", "-").replace(",", "."))


def is_whole(cell: str) -> bool:
    """Whether a cell is a whole number, however it is written."""
    return is_number(cell) and to_float(cell).is_integer()


def counts_up(cells: Iterable[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    values = [to_float(cell) if is_number(cell) else None for cell in cells]
    return values in (list(range(len(values))), list(range(1, len(values) + 1)))


def grouped_number(cells: Iterable[str]) -> str | None:
    """A cell such as 1,024, if every mark in a column of whole numbers may stand for thousands."""
    marked, hundreds = [], False
    for cell in cells:
        if cell.isdecimal():
            hundreds |= len(cell) == 3
        elif _MAYBE_THOUSANDS.fullmatch(cell):
            marked.append(cell)
        else:
            return None
    return marked[0] if marked and hundreds else None


def as_cell(value: Any) -> str:
    """A value of a workbook or a data frame, as a text file would hold it."""
    if isinstance(value, list | tuple) or getattr(value, "shape", ()) != ():
        return "|".join(map(as_cell, value))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else trim(str(value))


def number_reader(cells: Iterable[str], delimiter: str) -> Callable[[str], float]:
    """Reads numbers with either decimal mark. The file's other numbers settle 1,500 and 1.500."""
    clear = [c for c in cells if is_number(c) and not _MAYBE_THOUSANDS.fullmatch(c)]
    marks = {mark for mark in ".," if any(mark in cell for cell in clear)}
    if not marks and delimiter != ";":
        marks = {"."}

    def read(cell: str) -> float:
        if not is_number(cell):
            raise RequestError(
                f"{cell!r} is not a number. Write it plainly, with no units or thousands separators"
                if cell
                else "a number is missing. Give both low and high"
            )
        if _MAYBE_THOUSANDS.fullmatch(cell) and marks != {cell[-4]}:
            raise RequestError(
                f"{cell!r} is ambiguous: its {cell[-4]!r} may mark decimals or thousands. "
                f"Write {cell}0 for the first, or {cell[:-4]}{cell[-3:]} for the second"
            )
        return to_float(cell)

    return read
