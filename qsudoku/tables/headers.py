"""The layout of a table whose factors are known: the header is the line with their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number, trim
from qsudoku.tables.reader import aligned_header
from qsudoku.tables.runs import Column, Layout
from qsudoku.tables.splitting import Row

#: The columns that say where a run belongs.
INDEX = ("run", "slice", "replicate")

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def _plain(name: str) -> str:
    """A CSV file puts an apostrophe before what a spreadsheet would take for a formula."""
    return trim(name).removeprefix("'")


def _bare(name: str) -> str:
    return _UNIT.sub("", _plain(name))


#: What is made of a heading and of a name before they are compared, from the strictest. Two units
#: are never both dropped, so `T (K)` is not `T (°C)`.
_READINGS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (_plain, _plain),
    (_bare, _plain),
    (lambda heading: _plain(heading).casefold(), lambda name: _plain(name).casefold()),
    (lambda heading: _bare(heading).casefold(), lambda name: _plain(name).casefold()),
    (lambda heading: _plain(heading).casefold(), lambda name: _bare(name).casefold()),
]


def candidates(headings: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Where each name is, in any case, and with or without a unit in brackets. The closest win."""
    found: dict[str, list[int]] = {}
    for of_heading, of_name in _READINGS:
        taken, places = {j for own in found.values() for j in own}, defaultdict[str, list[int]](list)
        for j, heading in enumerate(headings if len(found) < len(names) else ()):
            places[of_heading(heading)] += [j] * (j not in taken)
        for name in names:
            if name not in found and (own := places.pop(of_name(name), None)):
                found[name] = own
    return found


def holds_names(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a line could be the header."""
    is_likely = len(cells) >= len(names) and _bare(names[0]).casefold() in "".join(cells).casefold()
    return is_likely and len(candidates(cells, names)) == len(names)


def places_of(names: Sequence[str], headings: Sequence[str], title: str) -> list[int]:
    """The one column of each name, or an error."""
    found = candidates(headings, names)
    if absent := [name for name in names if name not in found]:
        raise RequestError(
            f"{title} has no column {listed(absent)}. It has {listed([*filter(None, headings)])}"
        )
    for name, own in found.items():
        if own[1:]:
            raise RequestError(
                f"{title} has {len(own)} columns that could be {name}: "
                f"{listed([repr(headings[j]) for j in own])}. Name just one of them {name}"
            )
    return [found[name][0] for name in names]


def distinct_names(headings: Sequence[str]) -> list[str]:
    """The headings, with their number for a column that has none or repeats one."""
    names, counts = [*map(_plain, headings)], Counter(map(_plain, headings))
    return [
        name if name and counts[name] == 1 else f"{name} (column {j})" if name else f"column {j}"
        for j, name in enumerate(names, 1)
    ]


def mostly_numbers(cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that are filled in are numbers."""
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and 2 * sum(map(is_number, given)) >= len(given)


def _forms(row: Row, delimiter: str) -> Iterator[list[str]]:
    """What a line's headings may be. NumPy writes them as a comment, with any delimiter."""
    for cells in (row.whole, row.cells):
        yield [c for c in cells if delimiter != " " or not _UNIT.fullmatch(c)]
    if row.commented:
        yield re.split(r"[\s,;]+", " ".join(row.cells))


def _under(header: Row, below: list[Row], factors: Sequence[Column], account: Account) -> Layout:
    data = [row for row in below if not row.commented and any(map(is_number, row.cells))] or below
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0] if data else 0
    headings = aligned_header(header.cells, [row for row in data if row.cells], usual)
    places = places_of(
        [own.name for own in factors], headings, f"{account.name}, line {header.line}"
    )
    columns = [Column(name) for name in distinct_names(headings)]
    for j, column in enumerate(columns):
        cells = [cell for row in data for cell in row.cells[j : j + 1]]
        if column.name.lower() in INDEX and mostly_numbers(cells):
            columns[j] = column._replace(kind="index")
    for j, factor in zip(places, factors, strict=True):
        columns[j] = factor._replace(name=columns[j].name)
    return Layout(columns, places, Row(header.line, headings), guessed=False)


def find_layout(
    head: list[Row], factors: Sequence[Column], delimiter: str, account: Account
) -> Layout | None:
    """The layout under the last line, before any run, that has every factor's name; or None.

    A comment is that line only if no other is, and a run follows it.
    """
    names, layout = [factor.name for factor in factors], None
    for i, row in enumerate(head):
        if layout and not row.commented and layout.is_run(row.cells):
            break
        cells = next((own for own in _forms(row, delimiter) if holds_names(own, names)), None)
        if cells is not None and not (row.commented and layout):
            found = _under(Row(row.line, cells), head[i + 1 :], factors, account)
            has_runs = any(found.is_run(below.cells) for below in head[i + 1 :])
            layout = found if has_runs or not row.commented else None
    if layout is None:
        return None
    for row in (row for row in head if row.line < layout.header.line and not row.commented):
        if layout.values_in(row.cells) == len(factors):
            raise account.refusal(
                row.line,
                f"it has a run's values, above the header on line {layout.header.line}. "
                "Move it below, or start it with #",
            )
        account.roles[row.line] = "title"
    if not layout.header.cells[0] and not account.remarks:
        account.remarks.append("column 1 has no heading")
    account.roles[layout.header.line] = "header"
    return layout
