"""Files of squares: rows of symbols, with any separators, titles, labels and blank lines."""

import functools
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import RequestError
from qsudoku.squares.validating import MAX_ENTRIES, Given, from_arrays, too_many_entries
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_number, to_float
from qsudoku.tables.content import kind_of, local_file
from qsudoku.tables.reader import open_table
from qsudoku.tables.splitting import Row

MAX_BYTES = 32_000_000

# At most n − 1 squares of order n are orthogonal, so a set within the limit has under half as many.
_MOST_ROWS = 2**15

_SEPARATORS = dict.fromkeys(map(ord, ",;|&\"'[](){}\\\u200b\ufeff\x1a"), " ")
_RULE = re.compile(r"[-+=_|: ]*[-=_][-+=_|: ]*")

#: A row's line, and its symbols.
Line = tuple[int, list[int | str]]


@functools.lru_cache(maxsize=4096)
def _symbol(word: str) -> int | str | None:
    if len(word) == 1 and word.isalpha():
        return word
    if is_number(word) and to_float(word).is_integer():
        return int(to_float(word))
    return None


def _is_flat(word: str) -> bool:
    """Whether a word is a whole square, row after row, as in McKay's collections."""
    order = math.isqrt(len(word))
    is_square = order > 1 and order**2 == len(word)
    return is_square and word.isalnum() and len(set(word)) <= order + 1


def _is_packed(words: list[str]) -> bool:
    """Whether a line could be a row with no separators."""
    return len(words) == 1 and re.fullmatch(r"\d\d+|[A-Z]{2,}|[a-z]{2,}", words[0]) is not None


def _unpacked(rows: list[Row], account: Account) -> list[Row]:
    """Where symbols have no separators, the same rows with them apart."""
    filled = [row for row in rows if row.cells]
    flat = {row.line for row in filled if all(map(_is_flat, row.cells))}
    packed = {row.line: row.cells[0] for row in filled if _is_packed(row.cells)}
    if not (flat or packed) or any(
        len(row.cells) > 1 and row.line not in flat and None not in map(_symbol, row.cells)
        for row in filled
    ):
        return rows
    if flat and all(line in flat for line, word in packed.items() if word.isdecimal()):
        account.remarks.append("each long word is a square, row after row")
        found = []
        for row in rows:
            for word in row.cells if row.line in flat else ():
                order = math.isqrt(len(word))
                found += [
                    Row(row.line, list(word[i : i + order])) for i in range(0, order**2, order)
                ]
                found.append(Row(row.line, []))
            found += [row] * (row.line not in flat)
        return found
    account.remarks.append("each character is a symbol")
    order = Counter(map(len, packed.values())).most_common(1)[0][0]
    apart = {line: list(w) for line, w in packed.items() if w.isdecimal() or len(w) == order}
    return [row._replace(cells=apart.get(row.line, row.cells)) for row in rows]


def _are_labels(words: list[str], symbols: set[int | str | None]) -> bool:
    """Whether the words count up, or are distinct and none of these symbols."""
    is_distinct = len(set(words)) == len(words)
    return counts_up(words) or (is_distinct and symbols.isdisjoint(map(_symbol, words)))


def _without_labels(block: list[Row], account: Account) -> list[Row]:
    """A square less the labels that pandas, R or a group's table put around it."""
    rows = [row.cells for row in block]
    for top, left in ((1, 1), (0, 1), (1, 0)):
        inner, order = [cells[left:] for cells in rows[top:]], len(rows) - top
        if order < 2 or any(len(cells) != order for cells in inner):
            continue
        if len(symbols := set(map(_symbol, set(itertools.chain(*inner))))) > order:
            continue
        across, down = rows[0][-order:], [cells[0] for cells in rows[top:]]
        known = set() if top and left else symbols  # a group's table has its symbols for labels
        has_top = not top or (len(rows[0]) in (order, order + left) and _are_labels(across, known))
        if has_top and (not left or _are_labels(down, known)):
            if top:
                account.roles[block[0].line] = "header"
            which = "rows and columns" if top and left else "rows" if left else "columns"
            account.remarks.append(f"the {which} from line {block[top].line} have labels")
            return [
                row._replace(cells=cells) for row, cells in zip(block[top:], inner, strict=True)
            ]
    return block


def _one_below_another(block: list[Row], account: Account) -> list[Row]:
    """Squares that stand side by side, each with as many symbols as the block has rows."""
    order, width = len(block), len(block[0].cells)
    if order < 2 or width == order or width % order or any(len(r.cells) != width for r in block):
        return block
    squares = [
        [r._replace(cells=r.cells[c : c + order]) for r in block] for c in range(0, width, order)
    ]
    if any(len({word for row in square for word in row.cells}) > order for square in squares):
        return block
    account.remarks.append(f"{len(squares)} squares stand side by side from line {block[0].line}")
    return [row for square in squares for row in square]


def _arranged(rows: list[Row], account: Account) -> list[Row]:
    """Each stretch of rows that are mostly symbols, as plain squares one below another."""

    def is_row(row: Row) -> bool:
        return (
            len(row.cells) > 1
            and None not in map(_symbol, row.cells[1:])
            and (_symbol(row.cells[0]) is not None or len(row.cells) > 2)
        )

    rows, found = _unpacked(rows, account), []
    symbolic = list(filter(is_row, rows))
    if symbolic and (bare := _without_labels(symbolic, account)) is not symbolic:
        kept = {row.line: row for row in bare}  # one square, whatever blank lines lie in it
        return [kept.get(row.line, row) for row in rows if row.line in kept or not is_row(row)]
    for symbols, group in itertools.groupby(rows, is_row):
        block = list(group)
        found += _one_below_another(_without_labels(block, account), account) if symbols else block
    return found


def _blocks(rows: list[Row], account: Account) -> list[list[Line]]:
    """The rows and their line numbers, in the groups that titles and blank lines leave."""
    name, lines = account.name, [(row.line, row.cells) for row in rows]
    known = {word: _symbol(word) for _, words in lines for word in set(words)}
    letters = {word.upper() for word, symbol in known.items() if symbol == word}
    if len(letters) <= max((len(words) for _, words in lines), default=0) <= 26:  # so a is A
        known = {word: s.upper() if isinstance(s, str) else s for word, s in known.items()}
    widths = Counter(len(w) for _, w in lines if w and all(known[x] is not None for x in w))
    if not widths:
        raise RequestError(
            f"{name} holds no square. Write one row on each line, as whole numbers or single "
            "letters with commas or spaces between them"
        )
    order = max(widths, key=lambda width: widths[width] * width)
    blocks: list[list[Line]] = [[]]
    for number, words in lines:
        symbols = [symbol for word in words if (symbol := known[word]) is not None]
        between_squares = len(blocks[-1]) % order == 0
        looks_like_row = len(symbols) >= order - 1 and 2 * len(symbols) > len(words)
        is_title = not looks_like_row and (len(symbols) < len(words) or len(words) == 1)
        if not words or (is_title and between_squares):
            blocks.append([])
            account.roles |= {number: "title"} if words else {}
        elif len(symbols) < len(words):
            c = next(c for c, word in enumerate(words) if known[word] is None)
            raise RequestError(
                f"{name}, line {number}, column {c + 1}: {words[c]!r} is not a symbol. Use whole "
                "numbers or single letters, and check that the square above has all its rows"
            )
        else:
            blocks[-1].append((number, symbols))
    kept = [row for block in blocks for row in block]
    if len(kept) % order:  # some square is short or long: keep the groups, so that it is named
        return [block for block in blocks if block]
    return [kept[start : start + order] for start in range(0, len(kept), order)]


def _words(rows: Iterable[Row]) -> Iterator[Row]:
    """The words of each row. An empty row stands wherever the file has a gap."""
    before = None
    for row in rows:
        text = " ".join(row.cells)
        if before is not None and row.line > before + 1:
            yield Row(row.line - 1, [])
        if not row.commented and not _RULE.fullmatch(text):
            yield Row(row.line, text.translate(_SEPARATORS).split())
        before = row.line


def _limited(rows: Iterable[Row], name: str) -> Iterator[Row]:
    """The same rows, which end in an error as soon as they must be too many."""
    entries = count = 0
    for row in rows:
        words = row.cells
        flat = all(map(_is_flat, words))
        # Less two from each, since the labels around a square are no entries.
        entries += max(0, (sum(map(len, words)) if flat or _is_packed(words) else len(words)) - 2)
        count += sum(math.isqrt(len(word)) for word in words) if flat else 1
        if entries > MAX_ENTRIES:
            raise too_many_entries(f"and {name} has more by line {row.line:,}")
        if count > _MOST_ROWS:
            raise RequestError(
                f"{name} has over {_MOST_ROWS:,} rows by line {row.line:,}, more than any set of "
                f"orthogonal squares with at most {MAX_ENTRIES:,} entries. Give only those to use"
            )
        yield row


def read_squares(path: PathLike) -> list[Given]:
    """The squares in a text, .xlsx or .npy file, not yet checked."""
    name = os.fspath(path)
    with local_file(path) as stream:
        if kind_of(stream) == "npy":
            try:
                return from_arrays(np.load(name, mmap_mode="r"), name)
            except RequestError:
                raise
            except (OSError, ValueError, EOFError) as error:
                raise RequestError(f"cannot read {name} as an array: {error}") from None
        rows, _, account, _ = open_table(stream, name, limit=MAX_BYTES, delimiter=",")
        blocks = _blocks(_arranged(list(_limited(_words(rows), name)), account), account)
    line, first = blocks[0][0]
    is_one_column = all(len(row) == 1 for block in blocks for _, row in block)
    if is_one_column and (len(blocks) > 1 or len(str(first[0])) > 1):
        raise account.refusal(
            line, "one symbol is no row of a square. Put commas or spaces between the symbols"
        )
    account.report()
    return [
        Given([row for _, row in block], f"square {k} of {name}", [line for line, _ in block])
        for k, block in enumerate(blocks, 1)
    ]
