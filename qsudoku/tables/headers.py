"""The layout of a table whose factors are known: the header is the line with their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number, plain
from qsudoku.tables.reader import aligned_header
from qsudoku.tables.runs import Column, Layout
from qsudoku.tables.splitting import Row

#: The columns that say where a run belongs.
INDEX = ("run", "slice", "replicate")

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def _bare(name: str) -> str:
    return _UNIT.sub("", plain(name))


#: What is made of a heading and of a name before they are compared, from the strictest. Two units
#: are never both dropped, so `T (K)` is not `T (°C)`.
_READINGS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (plain, plain),
    (_bare, plain),
    (lambda heading: plain(heading).casefold(), lambda name: plain(name).casefold()),
    (lambda heading: _bare(heading).casefold(), lambda name: plain(name).casefold()),
    (lambda heading: plain(heading).casefold(), lambda name: _bare(name).casefold()),
]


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
    is_likely = (
        len(cells) >= len(names) and _bare(names[0]).casefold() in plain("".join(cells)).casefold()
    )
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
    as_it_is, runs = _under(header, data, factors, account), [r for r in data if _has_number(r)][:8]
    headings = aligned_header(header.cells, runs, len(runs[0].cells)) if runs else header.cells
    if headings == header.cells:
        return as_it_is
    shifted = _under(Row(header.line, headings), data, factors, account)
    gain = sum(shifted.values_in(row.cells) - as_it_is.values_in(row.cells) for row in runs)
    if gain > 0 or (gain == 0 and delimiter == " "):
        account.remarks.append("column 1 has no heading")
        return shifted
    return as_it_is


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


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
        is_closing_note = i == len(head) - 1 and any(map(_has_number, head[:i]))
        if cells is None or is_closing_note or (row.commented and layout):
            continue
        data = [below for below in head[i + 1 :] if not below.commented]
        found = _aligned(Row(row.line, cells), data, factors, delimiter, account)
        if not row.commented or _fits(found, [own for own in data if _has_number(own)][:3]):
            layout = found
    if layout is not None:
        _set_titles_aside(head, layout, account)
    return layout


def _fits(layout: Layout, runs: list[Row]) -> bool:
    return bool(runs) and all(layout.values_in(row.cells) == len(layout.factors) for row in runs)


def _set_titles_aside(head: list[Row], layout: Layout, account: Account) -> None:
    line = layout.header.line
    for row in (row for row in head if row.line < line and not row.commented):
        if _fits(layout, [row]):
            problem = f"it has a run's values, above the header on line {line}"
            raise account.refusal(row.line, f"{problem}. Move it below, or start it with #")
        account.roles[row.line] = "title"
    account.roles[line] = "header"
