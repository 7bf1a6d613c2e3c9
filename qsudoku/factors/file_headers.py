"""Reading a factor file's header by its words."""

import difflib
import functools
import re
from collections.abc import Sequence

from qsudoku.base.errors import warn
from qsudoku.factors.file_rows import is_type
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
    "low": ("low|lower|min|lower bound", "minimum|mins|lo|lb|lbound|lowest|from|lowerbound|xmin"),
    "high": ("high|upper|max|upper bound", "maximum|maxs|hi|ub|ubound|highest|to|upperbound|xmax"),
    "values": ("values|levels|parameters", "options|choices|categories"),
    "step": ("step", "increment|stepsize"),
    "weights": ("weights", "weight|probabilities"),
    "correlation": ("correlation", "correlations"),
    "group": ("group", ""),
    "dist": ("dist", ""),
    "note": ("note|notes|remarks|comment|description|unit|units", "comments|remark"),
    "nominal": ("", "nominal|default|baseline|value"),
    "moments": ("", "mean|mu|loc|sd|std|stdev|stddev|sigma|standard deviation|std dev|variance"),
}
_OWN, _OTHER = (
    {word: role for role, words in _HEADINGS.items() for word in words[k].split("|") if word}
    for k in (0, 1)
)
_FILLERS = re.compile("bounds?|bnd|limit|value|val|level|range|end|size|data|setting")
_NOUNS = re.compile("factor|parameter|param|variable|var|input")
_IGNORED = ("note", "nominal", "moments")


def _plain(cell: str) -> str:
    return " ".join(cell.lower().replace("_", " ").split())


def words_of(cell: str) -> list[str]:
    """The words of a heading, in lower case and less any unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", cell))
    return re.findall(r"[^\W_]+", spaced.lower())


def role_of(cell: str) -> str:
    """What a heading stands for, as in `Lower limit`, `Min_Value` or `maxValue (K)`; or ''."""
    words = words_of(cell)
    fewer = [word for word in words if not _FILLERS.fullmatch(word)]
    fewest = [word for word in fewer if not _NOUNS.fullmatch(word)]
    phrases = (space.join(kept) for kept in (words, fewer, fewest) for space in (" ", ""))
    return next(filter(None, (_OWN.get(phrase) or _OTHER.get(phrase) for phrase in phrases)), "")


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row names what a factor needs."""
    roles = set(map(role_of, cells))
    if {"low", "high"} <= roles:
        return True
    typed = any(_OWN.get(_plain(cell)) == "type" for cell in cells)
    described = typed or bool({"low", "high", "values", "nominal"} & roles)
    return "name" in roles and described and not any(map(is_number, cells))


def _claimed_roles(cells: Sequence[str], columns: Sequence[list[str]]) -> list[str]:
    """A role goes to its own heading, or else to the first other one whose cells suit it."""
    own = [_OWN.get(_plain(cell), "") for cell in cells]
    roles = own.copy()
    for j, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        role = role_of(cell)
        suits = role != "type" or "type" in _plain(cell) or all(map(is_type, column))
        taken = role in own or (role in roles and role not in ("low", "high"))
        is_free = role in _IGNORED or not taken
        if not own[j] and suits and is_free:
            roles[j] = role
        if roles[j] == "correlation" and column and "=" not in "".join(column):
            roles[j] = ""
    if "name" not in roles:
        for j, column in enumerate(columns):
            if not roles[j] and are_row_names(column) and not all(map(is_number, column)):
                roles[j] = "name"
                break
    return roles


def column_roles(header: Row, data: Sequence[Row], account: Account) -> list[str]:
    """The role of each column. One that is not read is announced, and has the role `note`."""
    cells, refusal = header.cells, functools.partial(account.refusal, header.line)
    columns = [
        [cell for row in data for cell in row.cells[j : j + 1] if not is_missing(cell)]
        for j in range(len(cells))
    ]
    roles = _claimed_roles(cells, columns)
    if "name" not in roles:
        raise refusal("no column holds the factors' names. Add one, headed name")
    for j, (cell, role) in enumerate(zip(cells, roles, strict=True)):
        where = f"{account.name}, line {header.line}: the column {cell!r}"
        if role not in ("", *_IGNORED) and roles.count(role) > 1:
            raise refusal(f"the column {cell!r} repeats another. Remove one of them")
        if not role and columns[j] and not any(cells[: j + 1]):
            account.remarks.append(f"column {j + 1} is an index")
            roles[j] = "note"
        elif cell and not role:
            present = {*roles, "step", "weights", "correlation"}
            absent = [word for word, use in _OWN.items() if use not in present]
            if meant := difflib.get_close_matches(cell.lower(), absent, 1, 0.75):
                raise refusal(f"the column {cell!r} is ambiguous. Call it {meant[0]}, or else note")
            warn(f"{where} is unknown, and was ignored")
            roles[j] = "note"
        elif role == "moments" or (role == "nominal" and {"low", "high"} & set(roles)):
            warn(f"{where} is ignored for every factor that has bounds or values")
    if "dist" in roles and {"type", "values"} & set(roles):
        raise refusal("dist is SALib's column. Use type alone")
    return roles
