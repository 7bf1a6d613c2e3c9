"""The layout of a table whose factors are known: the header is the line with their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_missing, is_number, plain
from qsudoku.tables.reader import aligned_header
from qsudoku.tables.runs import Column, Layout
from qsudoku.tables.splitting import Row

#: The columns that say where a run belongs.
INDEX = ("run", "slice", "replicate")

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def _bare(name: str) -> str:
    return _UNIT.sub("", plain(name))


def _folded(name: str) -> str:
    return plain(name).casefold()


def _bare_folded(name: str) -> str:
    return _bare(name).casefold()


#: What is made of a heading and of a name before they are compared, from the strictest. Two units
#: are never both dropped, so `T (K)` is not `T (°C)`.
_READINGS = (
    (plain, plain),
    (_bare, plain),
    (_folded, _folded),
    (_bare_folded, _folded),
    (_folded, _bare_folded),
)


def candidates(headings: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Where each name is, in any case, and with or without a unit in brackets. The closest win."""
    found: dict[str, list[int]] = {}
    for of_heading, of_name in _READINGS:
        taken = {j for own in found.values() for j in own}
        places = defaultdict[str, list[int]](list)
        for j, heading in enumerate(headings if len(found) < len(names) else ()):
            places[of_heading(heading)] += [j] * (j not in taken)
        for name in names:
            if name not in found and (own := places.pop(of_name(name), None)):
                found[name] = own
    return found


def holds_names(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a line could be the header."""
    is_likely = len(cells) >= len(names) and _bare_folded(names[0]) in _folded("".join(cells))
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
    names, counts = [*map(plain, headings)], Counter(map(plain, headings))
    return [
        name if name and counts[name] == 1 else f"{name} (column {j})" if name else f"column {j}"
        for j, name in enumerate(names, 1)
    ]


def are_default(names: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, … or x0, x1, …, so that factors are matched in order."""
    return counts_up(name.removeprefix("x") for name in names)


def mostly_numbers(cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that are filled in are numbers."""
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and 2 * sum(map(is_number, given)) >= len(given)


def has_number(row: Row) -> bool:
    """Whether a line that is no comment has a number in it."""
    return not row.commented and any(is_number(c) and not is_missing(c) for c in row.cells)


def _forms(row: Row, delimiter: str) -> Iterator[list[str]]:
    """What a line's headings may be. NumPy writes them as a comment, with any delimiter."""
    for cells in (row.whole, row.cells):
        yield [c for c in cells if delimiter != " " or not _UNIT.fullmatch(c)]
    if row.commented:
        yield re.split(r"[\s,;]+", " ".join(row.cells))


def _under(header: Row, data: list[Row], factors: Sequence[Column], account: Account) -> Layout:
    title = f"{account.name}, line {header.line}"
    places = places_of([factor.name for factor in factors], header.cells, title)
    columns = [Column(name) for name in distinct_names(header.cells)]
    for j, column in enumerate(columns):
        is_index = column.name.lower() in INDEX
        if is_index and mostly_numbers([cell for row in data for cell in row.cells[j : j + 1]]):
            columns[j] = column._replace(kind="index")
    for j, factor in zip(places, factors, strict=True):
        columns[j] = factor._replace(name=columns[j].name)
    return Layout(columns, places, header, guessed=False)


def _aligned(
    header: Row, data: list[Row], factors: Sequence[Column], delimiter: str, account: Account
) -> Layout:
    """A header that is one cell short lacks R's row names, or else a last column of results.

    The factors' values show which. If both would do, R is the one that writes spaces.
    """
    as_it_is, runs = _under(header, data, factors, account), [*filter(has_number, data)][:8]
    headings = aligned_header(header.cells, runs, len(runs[0].cells)) if runs else header.cells
    if headings == header.cells:
        return as_it_is
    shifted = _under(Row(header.line, headings), data, factors, account)
    gain = sum(shifted.values_in(row.cells) - as_it_is.values_in(row.cells) for row in runs)
    if gain > 0 or (gain == 0 and delimiter == " "):
        account.remarks.append("column 1 has no heading")
        return shifted
    return as_it_is


def _starts_with_runs(layout: Layout, below: list[Row]) -> bool:
    """Whether the first lines with numbers hold the factors' values. All may start with #."""
    first = [row.cells for row in below if has_number(row)] or [row.whole for row in below]
    return bool(first) and all(map(layout.has_values, first[:3]))


def find_layout(
    head: list[Row], factors: Sequence[Column], delimiter: str, account: Account
) -> Layout | None:
    """The layout under the last line, before any run, that has every factor's name; or None.

    A comment is that line only if no other is, and the factors' values stand under their names.
    """
    names, layout = [factor.name for factor in factors], None
    for i, row in enumerate(head):
        if layout and not row.commented and layout.is_run(row.cells):
            break
        cells = next((own for own in _forms(row, delimiter) if holds_names(own, names)), None)
        below = head[i + 1 :]
        is_closing_note = not below and any(map(has_number, head[:i]))
        if cells is None or is_closing_note or (row.commented and layout):
            continue
        data = [own for own in below if not own.commented]
        found = _aligned(Row(row.line, cells), data, factors, delimiter, account)
        if not row.commented or _starts_with_runs(found, below):
            layout = found
    if layout is not None:
        _set_titles_aside(head, layout, account)
    return layout


def _set_titles_aside(head: list[Row], layout: Layout, account: Account) -> None:
    line = layout.header.line
    for row in (row for row in head if row.line < line and not row.commented):
        if layout.has_values(row.cells):
            problem = f"it has a run's values, above the header on line {line}"
            raise account.refusal(row.line, f"{problem}. Move it below, or start it with #")
        account.roles[row.line] = "title"
    account.roles[line] = "header"
    if line == 1:  # which goes without saying
        del account.roles[line]
