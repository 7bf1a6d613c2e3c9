"""The forms in which libraries keep orthogonal arrays, as ordinary rows."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from qsudoku.base.words import counted
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_number
from qsudoku.tables.splitting import Row


def _is_oapackage(rows: Sequence[Row]) -> bool:
    """Its first line is `columns rows arrays`, and each array follows its own number."""
    shapes = [len(row.cells) for row in rows[:3]]
    if len(shapes) < 3 or not all(cell.isdecimal() for row in rows[:3] for cell in row.cells):
        return False
    return shapes == [3, 1, int(rows[0].cells[0][:9])]


def _oapackage(rows: Iterator[Row], account: Account) -> Iterator[Row]:
    size = next(rows)
    width, runs, arrays = (int(cell[:18]) for cell in size.cells)
    account.remarks.append(f"it is OApackage's text, with {counted(arrays, 'numbered array')}")
    yield Row(size.line, [f"x{j}" for j in range(width)] + ["replicate"] * (arrays > 1))
    for k in range(1, arrays + 1):
        label, *own = [*itertools.islice(rows, runs + 1)] or [size]
        wrong = next((row for row in own if len(row.cells) != width), None)
        if wrong or len(label.cells) != 1 or len(own) < runs:
            raise account.refusal(
                (wrong or label).line,
                f"line {size.line} promises {counted(arrays, 'array')} of {runs:,} × "
                f"{width:,}, and array {k} is not one. Correct either",
            )
        yield from (Row(row.line, row.cells + [str(k)] * (arrays > 1)) for row in own)
    for row in rows:
        if row.cells != ["-1"]:
            raise account.refusal(row.line, f"line {size.line} promises no more. Correct either")


def _is_word(row: Row) -> bool:
    return len(row.cells) == 1 and row.cells[0].isdecimal()


def _are_digits(rows: Sequence[Row]) -> bool:
    """Whether each run is a string of digits, as in Sloane's library, and not one number.

    The words are then of one length, or some start with a zero.
    """
    words = [row.cells[0] for row in rows if _is_word(row)]
    widths = Counter(len(r.cells) for r in rows if all(map(is_number, r.cells)) and not _is_word(r))
    if len(words) < 2 or widths[1] or widths.total() > 1:
        return False
    usual, count = Counter(map(len, words)).most_common(1)[0]
    return usual > 1 and (count == len(words) or any(word[0] == "0" and word[1:] for word in words))


def library_rows(
    head: Sequence[Row], rest: Iterator[Row], account: Account
) -> Iterator[Row] | None:
    """All the rows, with a cell for each level; or None if the file has no such form."""
    plain, rows = [row for row in head if not row.commented], itertools.chain(head, rest)
    if _is_oapackage(plain):
        return _oapackage((row for row in rows if not row.commented), account)
    if _are_digits(plain):
        account.remarks.append("each digit is a column")
        return (row._replace(cells=list(row.cells[0])) if _is_word(row) else row for row in rows)
    return None
