"""A table of runs: which lines are data, and which columns are numbers to count."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted, listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_missing, is_number, is_whole
from qsudoku.tables.reader import HEAD, Table, aligned_header, are_row_names, margin, set_aside
from qsudoku.tables.splitting import Row

_INDEX = re.compile(
    r"(unnamed: \d+|index|id|no\.?|#|eval_id|run[ _.]?(order|id|no\.?)|std[ _.]?order)?", re.I
)
_UNIT = re.compile(r"[\[(].*[\])]|[-%]?|[kmcµ]?[gms]|K|°C|[kMG]?Pa")
_NOTE = re.compile(r"(note|comment|remark|description)s?", re.I)
_DAKOTA_OUTPUT = re.compile(r"interface|(response_fn|obj_fn|least_sq_term|nln_(in)?eq_con)(_\d+)?")


class Runs(NamedTuple):
    """Rows of one width. `columns` has the name and the place of each column that is kept."""

    rows: Iterator[Row]
    columns: dict[str, int]
    numeric: set[str]
    #: Whether the names are the file's own header's, so that factors are matched by them.
    named: bool
    #: Whether the first row counts its columns, and so may be a header, or may be levels.
    doubtful: bool
    #: The cells on a line, if the rows are just the lines as they split; or else 0.
    plain_width: int = 0


def _has_number(row: Row) -> bool:
    return not row.commented and any(is_number(c) and not is_missing(c) for c in row.cells)


def _is_oapackage(rows: Sequence[Row]) -> bool:
    """Its first line is `columns rows arrays`, and each array follows its own number."""
    shapes = [len(row.cells) for row in rows[:3]]
    if len(shapes) < 3 or not all(cell.isdecimal() for row in rows[:3] for cell in row.cells):
        return False
    return shapes == [3, 1, int(rows[0].cells[0][:9])]


def _oapackage(rows: Iterator[Row], account: Account) -> Runs:
    size = next(rows)
    width, runs, arrays = (int(cell[:18]) for cell in size.cells)
    account.roles[size.line] = "header"
    account.remarks.append(f"it is OApackage's text, with {counted(arrays, 'numbered array')}")

    def numbered() -> Iterator[Row]:
        for k in range(arrays):
            label, *own = [*itertools.islice(rows, runs + 1)] or [size]
            wrong = next((row for row in own if len(row.cells) != width), None)
            if wrong or len(label.cells) != 1 or len(own) < runs:
                raise account.refusal(
                    (wrong or label).line,
                    f"line {size.line} promises {counted(arrays, 'array')} of {runs:,} × "
                    f"{width:,}, and array {k + 1} is not one. Correct either",
                )
            yield from (Row(row.line, [*row.cells, str(k + 1)]) for row in own)
        for row in rows:
            if row.cells != ["-1"]:
                raise account.refusal(
                    row.line, f"line {size.line} promises no more. Correct either"
                )

    columns = {f"x{j}": j for j in range(width)} | ({"replicate": width} if arrays > 1 else {})
    return Runs(numbered(), columns, set(columns), named=False, doubtful=False)


def _are_digits(rows: Sequence[Row]) -> bool:
    """Whether each run is a string of digits, as in Sloane's library, and not one number."""
    words = [row.cells[0] for row in rows if len(row.cells) == 1 and row.cells[0].isdecimal()]
    others = sum(len(row.cells) > 1 and all(map(is_number, row.cells)) for row in rows)
    if (
        others > 1
        or len(words) < 2
        or len(words) < sum(len(r.cells) == 1 and _has_number(r) for r in rows)
    ):
        return False
    usual, count = Counter(map(len, words)).most_common(1)[0]
    return usual > 1 and (count == len(words) or any(word[0] == "0" and word[1:] for word in words))


def _comment_as_header(above: Sequence[Row], width: int) -> list[str] | None:
    """NumPy and Dakota write the header as a comment, and NumPy's may have its own delimiter."""
    if above and above[-1].commented:
        for cells in (above[-1].cells, re.split(r"[\s,;]+", " ".join(above[-1].cells))):
            if len(set(cells)) == len(cells) == width and not any(map(is_number, cells)):
                return cells
    return None


class _Layout:
    """Judges the first rows of a file."""

    def __init__(self, head: list[Row], account: Account) -> None:
        self._head, self._account = head, account
        numbered = [row for row in head if _has_number(row)]
        if not numbered:
            raise RequestError(
                f"{account.name} holds no rows of numbers. Give one run on each line"
            )
        widths = [len(row.cells) for row in numbered]
        self.width = max(widths[::-1], key=widths.count)
        body = [row.cells for row in numbered if len(row.cells) >= self.width]
        columns = list(zip(*(body[1:] or body), strict=False))[: self.width]
        self.numeric = [j for j, cells in enumerate(columns) if _mostly_numbers(cells)]
        self.doubtful = False

    def _fit(self, row: Row) -> float:
        """The share of the columns of numbers in which a row has one, or a mark such as NA."""
        cells = [row.cells[j] for j in self.numeric if j < len(row.cells)]
        fits = sum(is_number(cell) or bool(cell and is_missing(cell)) for cell in cells)
        return 0 if row.commented else fits / max(1, len(self.numeric))

    def _counts_columns(self, row: Row) -> bool:
        """As pandas names columns by default, after an index or not."""
        cells = row.cells[1:] if _INDEX.fullmatch(row.cells[0]) else row.cells
        return len(row.cells) >= max(2, self.width) and counts_up(cells)

    def _header_among(self, above: list[Row], data: list[Row]) -> Row | None:
        """The last line that has a name for each column, passing over one of units."""
        plain = [row for row in above if not row.commented]
        fitting = [r for r in plain if len(aligned_header(r.cells, data, self.width)) >= self.width]
        named = [row for row in fitting if not all(map(_UNIT.fullmatch, row.cells))]
        return next(reversed(named or fitting), None)

    def split(self, header: bool | None) -> tuple[list[str] | None, bool, list[Row]]:
        """The header, whether it was a comment, and the rows after it."""
        head, account = self._head, self._account
        start = next((i for i, row in enumerate(head) if self._fit(row) == 1), len(head))
        above, data = head[:start], [row for row in head[start:] if not row.commented]
        found = None if header is False else self._header_among(above, data)
        if found and header is None and self._fit(found) >= 0.5 and not self._counts_columns(found):
            hint = ". If the line is a header, say --header" * (found is above[0])
            _require_numbers(found, self.numeric, account, hint)
        if data and header is not False:
            counting, indexed = self._counts_columns(data[0]), not data[0].cells[0]
            fractions = any(_is_fraction(cell) for row in data for cell in row.cells)
            if (counting and indexed) or (not found and (header or (counting and fractions))):
                found, data = data[0], data[1:]
            self.doubtful = counting and not found
        commented = None if found or header is False else _comment_as_header(above, self.width)
        if found or commented:
            account.roles[(found or above[-1]).line] = "header"
        account.roles |= {
            r.line: "note" for r in above if found and r.line > found.line and not r.commented
        }
        others = [row for row in above if row is not found]
        set_aside(others, lambda row: self._could_be_data(row, header), account)
        names = aligned_header(found.cells, data, self.width) if found else commented
        return names, bool(commented), data

    def _could_be_data(self, row: Row, header: bool | None) -> bool:
        if len(row.cells) > 1 and all(map(is_number, row.cells)):
            require_width(row, self.width, self._account)
        if header is False and len(row.cells) >= self.width:
            _require_numbers(row, self.numeric, self._account, ", or leave out --no-header")
        return (len(row.cells) > 1 and self._fit(row) > 0.5) or any(
            map(_is_fraction, row.cells[:1])
        )


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell) and not is_missing(cell)


def _mostly_numbers(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and 2 * sum(map(is_number, given)) >= len(given)


def not_a_number(
    cell: str, line: int, column: object, account: Account, hint: str = ""
) -> RequestError:
    """The error for a cell in a column of numbers."""
    problem = "the value is missing" if is_missing(cell) else f"{cell!r} is not a number"
    return RequestError(
        f"{account.name}, line {line}, column {column}: {problem}. Correct it{hint}"
    )


def _require_numbers(row: Row, numeric: Sequence[int], account: Account, hint: str) -> None:
    for j in numeric:
        if j < len(row.cells) and not is_number(row.cells[j]):
            raise not_a_number(row.cells[j], row.line, j + 1, account, hint)


def require_width(row: Row, width: int, account: Account) -> None:
    """Refuse a row with too few or too many cells."""
    if len(row.cells) != width:
        raise account.refusal(row.line, f"it has {len(row.cells)} cells, not {width}. Correct it")


def _data(rows: Iterator[Row], least: int, width: int, account: Account) -> Iterator[Row]:
    """Rows of at least `least` cells, padded. Lines with no number may only come last, as notes."""
    note = None
    for row in rows:
        if row.commented:
            continue
        if not is_number(row.cells[min(least, len(row.cells)) - 1]) and _is_note(row, least):
            account.roles[row.line], note = "note", note or row
        elif note is not None:
            raise account.refusal(
                note.line, "it lies among the runs, but is not one. Start it with #, or correct it"
            )
        else:
            if not least <= len(row.cells) <= width:
                require_width(row, width, account)
            yield Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _is_note(row: Row, least: int) -> bool:
    """Prose, which may hold a number, but neither starts with one nor has a run's shape."""
    first = next(filter(None, row.cells))
    if is_number(first) or is_missing(first) or re.match(r"[-+.]?\d", first):
        return False
    return len(row.cells) != least or not _has_number(row)


def _choose_columns(
    names: list[str], data: Sequence[Row], account: Account
) -> tuple[dict[str, int], set[str]]:
    cells = list(zip(*(row.cells for row in data), strict=True))
    fractions = any(_is_fraction(cell) for column in cells[1:] for cell in column)
    kept, numeric, dropped = dict[str, int](), set[str](), list[str]()
    for j, (name, column) in enumerate(zip(names, cells, strict=True)):
        if name == "" and any(names):
            is_index = j == 0 and are_row_names(column)
        else:
            is_index = bool(_INDEX.fullmatch(name)) and counts_up(column) and len(names) > 1
            is_index &= bool(name) or (j == 0 and fractions and len(column) > 2)
        if is_index or name == "eval_id":
            account.remarks.append(f"column {j + 1} is an index")
        elif _NOTE.fullmatch(name) or ("eval_id" in names and _DAKOTA_OUTPUT.fullmatch(name)):
            dropped.append(name)
        elif any(column) or name:
            name = name.removeprefix("'") or f"x{len(kept)}"
            if name in kept:
                raise RequestError(f"{account.name} has two columns named {name!r}. Rename one")
            kept[name] = j
            numeric |= {name} if _mostly_numbers(column) else set()
    if dropped:
        account.remarks.append(f"columns left out as notes or outputs: {listed(dropped)}")
    return kept, numeric


def read_runs(table: Table, header: bool | None = None) -> Runs:
    """The runs of a table. `header` says whether it has one, where that is not to be judged."""
    account, head = table.account, list(itertools.islice(table.rows, HEAD))
    rows: Iterator[Row] = itertools.chain(head, table.rows)
    if _is_oapackage(plain := [row for row in head if not row.commented]):
        return _oapackage((row for row in rows if not row.commented), account)
    if _are_digits(plain):
        account.remarks.append("each digit is a column")
        rows = (
            r._replace(cells=list(r.cells[0]))
            if r.cells[1:] == [] and "".join(r.cells).isdecimal()
            else r
            for r in rows
        )
        head, header = list(itertools.islice(rows, HEAD)), bool(header)
    elif left := margin(head):
        rows = (
            r if r.commented or any(r.cells[:left]) else r._replace(cells=r.cells[left:])
            for r in rows
        )
        head = list(itertools.islice(rows, HEAD))
    else:
        rows = table.rows
    layout = _Layout(head, account)
    names, commented, data = layout.split(header)
    width = max(layout.width, len(names or ()))
    if names is None or len(names) < layout.width:
        width = max(
            [
                width,
                *(
                    len(row.cells)
                    for row in data
                    if not is_number(row.cells[-1]) and _has_number(row)
                ),
            ]
        )
    least = max(layout.numeric, default=0) + 1
    rest = _data(itertools.chain(data, rows), least, width, account)
    sample = list(itertools.islice(rest, HEAD))
    if not sample:
        raise RequestError(f"{account.name} holds a header and no rows. Give one run on each line")
    columns, numeric = _choose_columns(
        (names or []) + [""] * (width - len(names or ())), sample, account
    )
    named = names is not None and not commented and not counts_up(filter(None, names))
    plain_width = width if rows is table.rows and numeric else 0
    return Runs(
        itertools.chain(sample, rest), columns, numeric, named, layout.doubtful, plain_width
    )
