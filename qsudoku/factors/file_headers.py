"""Reading a factor file's header by its words."""

import difflib
import re
from collections.abc import Sequence

from qsudoku.base.errors import warn
from qsudoku.factors.file_rows import TYPES
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number
from qsudoku.tables.reader import are_row_names
from qsudoku.tables.splitting import Row

# For each role, its own headings, and then the words that serve where none of those is present.
_HEADINGS = {
    "name": (
        "name|factor|parameter",
        "names|factors|variable|variables|var|param|input|inputs|symbol",
    ),
    "type": ("type|kind|distribution", "scale|scaling|dtype"),
    "low": ("low|lower|min|lower bound", "minimum|lo|lb|lbound|lowest|from|lowerbound|xmin"),
    "high": ("high|upper|max|upper bound", "maximum|hi|ub|ubound|highest|to|upperbound|xmax"),
    "values": ("values|levels|parameters", "options|choices|categories"),
    "step": ("step", "increment|stepsize"),
    "weights": ("weights", "weight|probabilities"),
    "correlation": ("correlation", "correlations"),
    "group": ("group", ""),
    "dist": ("dist", ""),
    "note": ("note|notes|remarks|comment|description|unit|units", "comments|remark"),
    "nominal": ("", "nominal|default|baseline|value"),
    "moments": ("", "mean|mu|sd|std|stdev|stddev|sigma|standard deviation|std dev|variance"),
}
_OWN, _OTHER = (
    {word: role for role, words in _HEADINGS.items() for word in words[k].split("|") if word}
    for k in (0, 1)
)
_FILLERS = {
    "bound",
    "bounds",
    "bnd",
    "limit",
    "value",
    "val",
    "level",
    "range",
    "end",
    "size",
    "data",
    "setting",
}
_NOUNS = {"factor", "parameter", "param", "variable", "var", "input"}
_IGNORED = ("note", "nominal", "moments")


def _plain(cell: str) -> str:
    return " ".join(cell.lower().replace("_", " ").split())


def role_of(cell: str) -> str:
    """What a heading stands for, as in `Lower limit`, `Min_Value` or `maxValue (K)`; or ''."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", cell))
    words = re.findall(r"[^\W_]+", spaced.lower())
    for kept in (
        words,
        [w for w in words if w not in _FILLERS],
        [w for w in words if w not in _FILLERS | _NOUNS],
    ):
        for phrase in (" ".join(kept), "".join(kept)):
            if role := _OWN.get(phrase) or _OTHER.get(phrase):
                return role
    return ""


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row names what a factor needs."""
    roles = set(map(role_of, cells))
    if {"low", "high"} <= roles:
        return True
    described = {"low", "high", "values", "nominal"} & roles or "type" in map(
        _OWN.get, map(_plain, cells)
    )
    return "name" in roles and bool(described) and not any(map(is_number, cells))


def column_roles(header: Row, data: Sequence[Row], account: Account) -> list[str]:
    """The role of each column. One that is not read is announced, and has the role `note`."""
    cells = header.cells
    columns = [
        [r.cells[j] for r in data if j < len(r.cells) and not is_missing(r.cells[j])]
        for j in range(len(cells))
    ]
    own = [_OWN.get(_plain(cell), "") for cell in cells]
    roles = own.copy()
    for j, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        role = role_of(cell)
        fits = (
            role != "type"
            or "type" in _plain(cell)
            or all(word.lower() in TYPES for word in column)
        )
        rival = role in own or (role in roles and role not in ("low", "high"))
        if not roles[j] and fits and (not rival or role in _IGNORED):
            roles[j] = role
        if roles[j] == "correlation" and not any("=" in cell for cell in column) and column:
            roles[j] = ""
    if "name" not in roles:
        named = (
            j
            for j, c in enumerate(columns)
            if not roles[j] and are_row_names(c) and not all(map(is_number, c))
        )
        if (first := next(named, None)) is None:
            raise account.refusal(
                header.line, "no column holds the factors' names. Add one, headed name"
            )
        roles[first] = "name"
    for j, (cell, role) in enumerate(zip(cells, roles, strict=True)):
        where = f"{account.name}, line {header.line}: the column {cell!r}"
        if role not in ("", *_IGNORED) and roles.count(role) > 1:
            raise account.refusal(
                header.line, f"the column {cell!r} repeats another. Remove one of them"
            )
        if not cell and not role and columns[j] and (j == 0 or not any(cells[:j])):
            account.remarks.append(f"column {j + 1} is an index")
            roles[j] = "note"
        elif cell and not role:
            absent = [
                word
                for word, use in _OWN.items()
                if use not in roles and use not in ("step", "weights", "correlation")
            ]
            for meant in difflib.get_close_matches(cell.lower(), absent, 1, 0.75):
                raise account.refusal(
                    header.line, f"the column {cell!r} is ambiguous. Call it {meant}, or else note"
                )
            warn(f"{where} is unknown, and was ignored")
            roles[j] = "note"
        elif role == "moments" or (role == "nominal" and {"low", "high"} & set(roles)):
            warn(f"{where} is ignored for every factor that has bounds or values")
    if "dist" in roles and {"type", "values"} & set(roles):
        raise account.refusal(header.line, "dist is SALib's column. Use type alone")
    return roles
