"""Finding the factors in a file: under a header, on their side, or as SALib lists them."""

import itertools
import re
from collections.abc import Sequence

from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import listed
from qsudoku.factors.file_headers import column_roles, is_header, role_of, words_of
from qsudoku.factors.file_rows import how_to_write
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_number, to_float
from qsudoku.tables.reader import aligned_header, margin, set_aside
from qsudoku.tables.splitting import Row, tidy

SALIB_COLUMNS = ["name", "low", "high", "group", "dist"]
HOW = (
    "Use the header name,type,low,high,values, and a line for each factor, such as "
    "T,range,300,400 or P,choice,,,1|3|5"
)

_ENDS_IN_RANGE = re.compile(r"\s-?[\d.]+(\s*(to|[-–]|\.\.)\s*|[^\W\d]+\s+)-?[\d.]+\s*[^\W\d]*$")
_ROLES_OF_NUMBERS = {"low", "high", "nominal", "moments"}

#: Each column's role, and the rows of factors.
Layout = tuple[list[str], list[Row]]


def has_two_numbers(cells: Sequence[str]) -> bool:
    """Whether two numbers stand side by side, as bounds do. Those of May 3, 2024 do not count."""
    words = re.split(r"[\s;]+", " ".join(cells))
    return any(is_number(a) and is_number(b) and a[-1] != "," for a, b in itertools.pairwise(words))


def _under_header(header: Row, above: list[Row], data: list[Row], account: Account) -> Layout:
    cells = header.cells
    numbered = all(row.cells[0].isdecimal() and len(row.cells) > len(cells) for row in data)
    if numbered or "name" not in map(role_of, cells):
        cells = aligned_header(cells, data, min((len(row.cells) for row in data), default=0))
    account.roles[header.line] = "header"
    set_aside(above, lambda row: sum(map(is_number, row.cells[1:3])) == 2, account)
    return column_roles(header._replace(cells=cells), data, account), data


def _commented_header(rows: list[Row], account: Account) -> Row | None:
    """The comment just above the first row, if it heads the columns otherwise than SALib would."""
    count = next((i for i, row in enumerate(rows) if not row.commented), 0)
    if not count or len(rows[count - 1].cells) != len(rows[count].cells):
        return None
    header = rows[count - 1]
    roles = list(map(role_of, header.cells))
    if roles == ["name", "moments", "moments"]:
        raise _unknown_header(header, account)
    ends_as_salib = roles[3:] in ([], ["group"]) or len(roles) > 4
    is_salib = roles[1:3] == ["low", "high"] and ends_as_salib
    return header if is_header(header.cells) and not is_salib else None


def _side_headings(names: list[str], body: list[list[str]]) -> list[str] | None:
    """What the rows under the factors' names stand for, if they have labels that tell."""
    labels = [cells[0] for cells in body]
    if is_header(labels):
        return labels
    if len(body) == 2 and len(body[0]) - len(names) in (0, 1):  # lo.pars above hi.pars, say
        first, second = (set(words_of(label)) for label in labels)
        roles = [role_of(" ".join(own)) for own in (first - second, second - first)]
        return roles if set(roles) == {"low", "high"} else None
    return None


def _on_its_side(rows: list[Row], account: Account) -> Layout | None:
    """A table with one factor in each column: under its name, two bounds or rows with labels."""

    def starts_body(row: Row) -> bool:
        return any(map(is_number, row.cells[1:2])) or role_of(row.cells[0]) == "type"

    start = next((i for i, row in enumerate(rows[1:]) if starts_body(row)), None)
    if start is None or any(map(is_number, rows[start].cells)):
        return None
    line, (names, *body) = rows[start].line, (row.cells for row in rows[start:])
    roles = list(map(role_of, names))
    numbered = counts_up(cells[0] for cells in body) and len(names) > 2
    are_headings = roles[0] == "name" or set(roles[numbered:]) <= _ROLES_OF_NUMBERS
    if headings := _side_headings(names, body):
        names = names[len(names) >= max(map(len, body)) :]
        body = [cells[1:] for cells in body]
    elif len(body) == 2 and all(map(is_number, body[0] + body[1])) and not are_headings:
        indexed = not names[0] or len(names) == len(body[0]) - 1
        headings, names = ["low", "high"], names[not names[0] :]
        body = [cells[indexed:] for cells in body]
    else:
        return None
    columns = itertools.zip_longest(names, *body, fillvalue="")
    data = [Row(line, tidy(column)) for column in columns if any(column)]
    account.remarks.append("each column is a factor")
    if data[1:] and {"level", "levels", "code", "coded"} & set(words_of(data[0].cells[0])):
        _check_coded_header(data[0], account)
    return _under_header(Row(line, ["name", *headings]), rows[:start], data, account)


def _unknown_header(row: Row, account: Account) -> RequestError:
    advice = how_to_write("norm") if "moments" in map(role_of, row.cells) else HOW
    columns = listed([repr(cell) for cell in row.cells], 12)
    return account.refusal(
        row.line,
        f"the header {columns} is not one that qsudoku knows. {advice}. Start a title with #",
    )


def _check_coded_header(row: Row, account: Account) -> None:
    """Textbooks head a table Factor, -1, +1, which would pass for a factor."""
    name, words = row.cells[0], " ".join(words_of(row.cells[0]))
    codes = sorted(to_float(cell) for cell in row.cells[1:] if is_number(cell))
    is_heading = re.fullmatch(r"((factor|parameter|variable|name)s?( name)?)?", name, re.I)
    if is_heading and codes in ([-1, 1], [-1, 0, 1]):
        raise account.refusal(
            row.line,
            f"it is ambiguous: a header of coded levels, or the factor {name!r}? Head the columns "
            "name,low,high, or rename the factor",
        )
    could_head = is_heading or re.fullmatch(r"(input|level|code)[sd]?( levels?| values?)?", words)
    hints = re.search(r"\b(coded|fa[ck]t(or|eur)\w*|param\w+|variables?)$", words)
    doubtful = [[-1, 1], [0, 1], [1, 2]] if could_head else [[-1, 1]] if hints else []
    if codes in doubtful:
        warn(
            f"{account.name}, line {row.line} was read as the factor {name!r}. If it is a header "
            "of coded levels, write name,low,high instead"
        )


def _as_salib(rows: list[Row], delimiter: str, account: Account) -> Layout:
    """With no header, only what cannot be a factor or a header is a title."""

    def has_a_bound(row: Row) -> bool:
        return len(row.cells) > 2 and any(map(is_number, row.cells[1:3]))

    start = next((i for i, row in enumerate(rows) if has_a_bound(row)), len(rows))
    widest = max((len(row.cells) for row in rows[start:]), default=len(SALIB_COLUMNS))
    for i, row in enumerate(rows[:start]):
        cells, below = row.cells, rows[i + 1].cells if rows[i + 1 :] else [""]
        where = f"{account.name}, line {row.line}"
        if len(cells) == 2 and is_number(cells[1]):
            raise RequestError(
                f"{where} is ambiguous: a title, or the factor {cells[0]!r} with one number? Start "
                "a title with #, or give both numbers"
            )
        if has_two_numbers(cells) or any(re.fullmatch(r"\S+\|\S+", cell) for cell in cells[1:]):
            raise RequestError(
                f"{where} is ambiguous: a title, or a factor? Start a title with #, put a name "
                "that has spaces in quotes, and give levels under a header"
            )
        if _ENDS_IN_RANGE.search(" ".join(cells)):
            warn(
                f"{where} ends in a range, but was read as a title. Write a factor as "
                '"inlet temp" 300 400, and start a title with #'
            )
        is_tabular = len(cells) > 2 and (delimiter != " " or len(cells) <= widest)
        if is_tabular and any(re.search(r"^[-+−.#\d]|^pi$", cell) for cell in cells[1:3]):
            start = i  # a factor, whose bounds will be refused
            break
        heads_values = is_number(below[0]) and len(below) == len(cells)
        if heads_values or (is_tabular and (delimiter != " " or i == start - 1)):
            raise _unknown_header(row, account)
    set_aside(rows[:start], lambda row: False, account)
    if rows[start + 1 :]:
        _check_coded_header(rows[start], account)
    return SALIB_COLUMNS, rows[start:]


def layout(every: list[Row], delimiter: str, account: Account) -> Layout:
    """The first that fits: a header, a header in a comment, a table on its side, or SALib's."""
    left = margin(every)
    rows = [
        Row(row.line, row.cells[left:]).cut_from(row.whole[left:])
        for row in every
        if not row.commented
    ]
    for i, row in enumerate(rows):
        if is_header(row.cells) and not any(map(is_number, row.cells)):
            return _under_header(row, rows[:i], rows[i + 1 :], account)
    if header := _commented_header(every, account):
        return _under_header(header, [], rows, account)
    return _on_its_side(rows, account) or _as_salib(rows, delimiter, account)
