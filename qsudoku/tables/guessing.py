"""Guessing the layout of a table whose factors are unknown. Each guess goes into the account."""

import re
from collections.abc import Sequence

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_missing, is_number, is_whole, to_float
from qsudoku.tables.headers import INDEX, has_number, mostly_numbers
from qsudoku.tables.reader import aligned_header, are_row_names, margin, set_aside
from qsudoku.tables.runs import Column, Kind, Layout, fills_a_number, wrong_cell, wrong_width
from qsudoku.tables.splitting import Row

#: The headings of columns that number the runs.
NUMBERING = re.compile(
    r"unnamed: \d+|column 1|"
    r"((run|std|standard|exp|expt|experiment|trial|test|sample|case|row|obs|eval)[ _.]*)?"
    r"(order|id|index|number|no|nr|#)?\.?",
    re.I,
)
_UNIT = re.compile(r"[\[(].*[\])]|[-%]?|[kmcµ]?[gms]|K|°[CF]|[kMG]?Pa|m?bar|min|rpm|\w+/\w+")
_NOTE = re.compile(r"(note|comment|remark|description)s?", re.I)
#: What other programs write beside the factors, in a file that has their column of numbering.
_COMPANIONS = {
    "eval_id": re.compile(r"interface|(response_fn|obj_fn|least_sq_term|nln_(in)?eq_con)(_\d+)?"),
    "StdOrder": re.compile("CenterPt|PtType|Blocks"),
}

#: What is said of a first line such as `0,1,2`, which pandas writes and which may be a run.
COUNTING = "in doubt, since it only counts the columns: say --no-header if it is a run"


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell) and not is_missing(cell)


def counts_columns(cells: list[str]) -> bool:
    """Whether a line is 0, 1, 2, …, as pandas names columns by default, after an index or not."""
    return len(cells) > 1 and counts_up(cells[1:] if NUMBERING.fullmatch(cells[0]) else cells)


class _Head:
    """The first rows of a file: any titles, a header, and rows that have numbers in `numeric`."""

    def __init__(self, rows: list[Row], account: Account) -> None:
        self._account = account
        numbered = [row.cells for row in rows if has_number(row)]
        if not numbered:
            raise RequestError(
                f"{account.name} holds no rows of numbers. Give one run on each line"
            )
        widths = [len(cells) for cells in numbered]
        self.width = max(widths[::-1], key=widths.count)
        body = [cells[: self.width] for cells in numbered if len(cells) >= self.width]
        columns = zip(*(body[1:] or body), strict=True)
        self._numeric = [j for j, cells in enumerate(columns) if mostly_numbers(cells)]
        start = next((i for i, row in enumerate(rows) if self.fit(row) == 1), len(rows))
        self._above, self._data = rows[:start], [row for row in rows[start:] if not row.commented]

    def fit(self, row: Row) -> float:
        """The share of the columns of numbers in which a row has one."""
        fits = sum(fills_a_number(row.cells[j]) for j in self._numeric if j < len(row.cells))
        return 0 if row.commented else fits / max(1, len(self._numeric))

    def _aligned(self, row: Row) -> Row:
        return Row(row.line, aligned_header(row.cells, self._data, self.width))

    def _is_like_a_run(self, row: Row) -> bool:
        has_values = self.fit(row) >= 0.5 or any(map(_is_fraction, row.cells))
        return has_values and not counts_columns(row.cells)

    def _refuse_text(self, row: Row, hint: str) -> None:
        for j in self._numeric:
            if j < len(row.cells) and not is_number(row.cells[j]):
                raise wrong_cell(row.cells[j], row.line, Column(str(j + 1)), self._account, hint)

    def _named(self, stated: bool) -> Row | None:
        """The last line with a name for each column. Units and spoilt runs are a last resort."""
        lines = [self._aligned(row) for row in self._above if not row.commented]
        wide = [row for row in lines if len(row.cells) >= self.width]
        words = [row for row in wide if not self._is_like_a_run(row)]
        names = [row for row in words if not all(map(_UNIT.fullmatch, row.cells))]
        if wide and not words and not stated:
            self._refuse_text(wide[0], ". If the line is a header, say --header")
        return next(reversed(names or words or wide), None)

    def _counting(self) -> Row | None:
        """A first row of 0, 1, 2, … is a header after an empty cell, or above fractions."""
        first = self._data[0] if self._data else None
        if first is None or not counts_columns(first.cells):
            return None
        if first.cells[0] and any(_is_fraction(c) for row in self._data for c in row.cells):
            self._account.doubts[COUNTING].append(first.line)
            return first
        return None if first.cells[0] else first

    def _commented(self) -> Row | None:
        """NumPy and Dakota write the header as a comment, and NumPy's may have any delimiter."""
        for row in filter(lambda row: row.commented, self._above[-1:]):
            for cells in (row.cells, re.split(r"[\s,;]+", " ".join(row.cells))):
                if len(set(cells)) == len(cells) == self.width and not any(map(is_number, cells)):
                    return row._replace(cells=cells)
        return None

    def header(self, stated: bool | None) -> Row:
        """The header, which is on line 0 if there is none. What lies above is set aside."""
        found = None
        if stated is not False:
            found = self._named(bool(stated)) or (self._data[0] if stated and self._data else None)
            found = found or self._counting() or self._commented()
        if found:
            self._account.roles[found.line] = "header"
        titles = [row for row in self._above if not found or row.line < found.line]
        set_aside(titles, lambda row: self._could_be_data(row, stated), self._account)
        return found or Row(0, [])

    def _could_be_data(self, row: Row, stated: bool | None) -> bool:
        if len(row.cells) not in (1, self.width) and all(map(is_number, row.cells)):
            raise wrong_width(row, self.width, self._account)
        if stated is False and len(row.cells) >= self.width:
            self._refuse_text(row, ", or leave out --no-header")
        return (len(row.cells) > 1 and self.fit(row) > 0.5) or _is_fraction(row.cells[0])


def _is_numbering(name: str, cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether distinct whole numbers number the runs, where they might be a factor's ranks.

    They do if their name says so, or if the `others` could be no ranks: these hold fractions, or
    are the few levels of an array.
    """
    if len(set(cells)) < len(cells) or not all(map(is_whole, cells)) or not others:
        return False
    if name and NUMBERING.fullmatch(name):
        return True
    if any(_is_fraction(cell) for column in others for cell in column):
        return counts_up(cells) and len(cells) > 2
    levels = [count for own in others if (count := len(set(own))) < len(own)]
    is_array = len(levels) > 1 and 2 * max(levels) <= len(cells)
    return is_array and counts_up(sorted(cells, key=to_float))


def guess_columns(
    headings: Sequence[str], cells: Sequence[Sequence[str]], account: Account
) -> list[Column]:
    """What each column is, from its heading and its first cells. One that is left out has no name.

    Columns of numbers are factors, unless they number the runs or their names say otherwise.
    """
    names = [heading.removeprefix("'") for heading in headings]
    unwanted = [_NOTE, *(pattern for name, pattern in _COMPANIONS.items() if name in names)]
    free = {j for j, n in enumerate(names) if n.lower() not in INDEX and mostly_numbers(cells[j])}
    columns, dropped, kept = [Column("")] * len(names), list[str](), set[str]()
    has_factor = False
    for j, (name, own) in enumerate(zip(names, cells, strict=True)):
        is_unheaded_index = j == 0 and not name and any(names) and are_row_names(own)
        may_number = j in free and (not has_factor or NUMBERING.fullmatch(name))
        is_index = may_number and _is_numbering(name, own, [cells[k] for k in free - {j}])
        if is_unheaded_index or is_index or name == "eval_id":
            account.remarks.append(f"column {j + 1} is an index" + f" ({name})" * bool(name))
        elif any(pattern.fullmatch(name) for pattern in unwanted):
            dropped.append(name)
        elif name := name or f"x{len(kept)}" * any(own):
            if name in kept:
                raise RequestError(f"{account.name} has two columns named {name!r}. Rename one")
            kind: Kind = "number" if j in free else "index" if mostly_numbers(own) else "text"
            columns[j] = Column(name, kind)
            kept.add(name)
            has_factor |= j in free
    if dropped:
        account.remarks.append(f"columns left out as notes or outputs: {listed(dropped)}")
    return columns


def guess_layout(rows: list[Row], stated: bool | None, count: int, account: Account) -> Layout:
    """The layout that a file's first rows suggest.

    `stated` says whether there is a header, and `count` is the number of factors, or 0.
    """
    left = margin(rows)
    rows = [row if row.commented else Row(row.line, row.cells[left:]) for row in rows]
    head = _Head(rows, account)
    header = head.header(stated)
    data = [row.cells for row in rows if row.line > header.line and head.fit(row) > 0.5]
    if not data:
        raise RequestError(f"{account.name} holds a header and no rows. Give one run on each line")
    ending_in_text = (len(cells) for cells in data if not is_number(cells[-1]))
    width = max(head.width, len(header.cells) or max(ending_in_text, default=0))
    headings, *body = (
        cells[:width] + [""] * (width - len(cells)) for cells in [header.cells, *data]
    )
    if not header.line and width == count:  # every column is needed, so none is an index
        headings = [f"x{j}" for j in range(width)]
        cells = zip(headings, zip(*body, strict=True), strict=True)
        columns = [Column(n, "number" if mostly_numbers(own) else "text") for n, own in cells]
    else:
        columns = guess_columns(headings, list(zip(*body, strict=True)), account)
    columns = [Column("")] * left + columns
    factors = [j for j, column in enumerate(columns) if column.kind == "number"]
    if not factors:
        raise RequestError(f"{account.name} has no column of numbers. Give its factors")
    return Layout(columns, factors, header._replace(cells=[""] * left + header.cells), guessed=True)
