"""From the lines of a text file to rows of cells."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qsudoku.tables.account import Account
from qsudoku.tables.cells import INVISIBLE, is_number, trim
from qsudoku.tables.lines import Lines

#: The lines, or rows, from which a large file's form is judged.
HEAD = 200

_END = "\uffff"
INLINE = "what follows a # on a line is a comment"
_COMMENT = re.compile(r"""[ \t"]*(#(?!N/A|[A-Z/0]+[!?])|%(?=eval_id))""")
_REMARK = re.compile(r"\s+#(\s[^|]*)?$")


class Row(NamedTuple):
    """A line's trimmed cells, less any empty ones at its end."""

    line: int
    cells: list[str]
    #: Whether the line is a comment, whose cells may still be a header's.
    commented: bool = False
    #: All the cells, where a # may have cut them.
    uncut: list[str] | None = None
    #: A workbook's numbers, dates and text, as it stores them.
    stored: Sequence[Any] = ()

    @property
    def whole(self) -> list[str]:
        """The cells as they would be if # meant nothing."""
        return self.uncut or self.cells

    def cut_from(self, whole: list[str]) -> "Row":
        """This row, as what a # has left of those cells."""
        return self._replace(uncut=whole)


#: Whether some cells are the header that the reader looks for.
IsHeader = Callable[[list[str]], bool]


def is_comment(line: str) -> bool:
    """Whether a line starts with #, other than in an error such as #N/A; or with Dakota's %."""
    return _COMMENT.match(line) is not None


def spaced(line: str) -> str:
    """A line whose cells are split by spaces, as it is to be split."""
    return line.replace("\t", " ").strip()


def may_hold_comments(text: str) -> bool:
    """Whether `split` could find a comment anywhere in these lines."""
    return "#" in text or "%eval_id" in text


def tidy(cells: Iterable[str]) -> list[str]:
    """The cells as a `Row` holds them."""
    found = [cell.strip(INVISIBLE) for cell in cells]
    while found and not found[-1]:
        found.pop()
    return found


def _without_remark(cells: list[str], delimiter: str) -> list[str]:
    """The cells before a # that follows a number, or that stands alone between spaces."""
    for j, cell in enumerate(cells):
        before, mark, _ = cell.partition("#")
        if mark and is_number(trim(before)):
            return [*cells[:j], trim(before)]
        if delimiter == " " and is_comment(cell) and (cell == "#" or is_number(cells[j - 1])):
            return cells[:j]
    return [*cells[:-1], _REMARK.sub("", cells[-1])]


def _split_alone(line: str, delimiter: str, quote: str = '"') -> list[str]:
    line = spaced(line) if delimiter == " " else line.rstrip("\n")
    reader = csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    try:
        return tidy(next(reader, []))
    except csv.Error:
        return []


def _comment(number: int, line: str, delimiter: str) -> Row:
    whole = _split_alone(line, delimiter)
    if delimiter == " " and whole[:1] == ["#"]:  # the space after it starts no cell
        whole = [" ".join(whole[:2]), *whole[2:]]
    cells = _split_alone(line.lstrip(' \t"').lstrip("#%"), delimiter)
    return Row(number, cells, commented=True, uncut=whole)


def detect_dialect(head: Sequence[str], is_header: IsHeader | None = None) -> tuple[str, str]:
    """The delimiter that reveals the header, or else splits the most lines; and the quote.

    Commas and spaces also occur in cells: they lose ties.
    """
    uncommented = [line for line in head if not is_comment(line)] or head
    lines = [_REMARK.sub("", line.rstrip("\n")) for line in uncommented]
    single = any(re.match(r"\s*'[^']+'\s*([,;\s]|$)", line) for line in lines)
    quote = "'" if single and not any('"' in line for line in lines) else '"'

    def score(delimiter: str) -> int:
        split = [cells for line in lines if len(cells := _split_alone(line, delimiter, quote)) > 1]
        if delimiter == ",":  # these are decimal commas, between spaces
            return sum(not re.fullmatch(r"\d+\s+[-+]?\d+", cells[1]) for cells in split)
        return len(split)

    def reveals_header(delimiter: str) -> bool:
        """Whether it splits a line into the header, and a later one into numbers."""
        rows = (_split_alone(line, delimiter, quote) for line in lines)
        has_header = is_header is not None and any(map(is_header, rows))
        return has_header and any(is_number(cell) for cells in rows for cell in cells)

    scores = {d: score(d) for d in [*filter(reveals_header, ";\t, ")] or ";\t, "}
    best = max(scores.values())
    # A title may hold any of them, so a lead of one row settles nothing.
    enough = max(1, best / 2, best - 3)
    return next((d for d, own in scores.items() if own >= enough), [*scores][-1]), quote


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell has run on over the end of a row, or of the file."""
    first, *later = (part.split(delimiter) for part in cell.split("\n"))
    return (
        _END in cell
        or any(len(part) > 2 and any(map(is_number, part)) for part in later)
        or bool(later and first[1:] and all(map(is_number, first[1:])))
    )


def split(lines: Lines, delimiter: str, quote: str, account: Account) -> Iterator[Row]:
    """Each row that is not empty. A quoted cell may span lines, unless they look like rows."""
    comments: list[Row] = []
    between_rows = True

    def uncommented() -> Iterator[str]:
        nonlocal between_rows
        for line in lines:
            if between_rows and is_comment(line):
                account.roles[lines.gone] = "comment"
                comments.append(_comment(lines.gone, line, delimiter))
                line = "\n"
            between_rows = False
            yield spaced(line) + "\n" if delimiter == " " else line

    source, line = itertools.chain(uncommented(), [_END]), 1
    reader = csv.reader(source, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > line and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield from comments
            comments.clear()
            if cells != [_END] and (cells := tidy(cells)):
                kept = tidy(_without_remark(cells, delimiter)) if "#" in "".join(cells) else cells
                if kept != cells and INLINE not in account.remarks:
                    account.remarks.append(INLINE)
                if kept:
                    yield Row(line + lines.skipped, kept, uncut=cells)
            line, between_rows = reader.line_num + 1, True
    except csv.Error as error:
        number = line + lines.skipped
        problem = f"the quote on line {number} is never closed. Close it, or remove it"
        if reader.line_num == line:
            problem = f"it cannot be split into cells ({error}). Check the file"
        raise account.refusal(number, problem) from None
