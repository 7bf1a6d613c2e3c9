"""Files of squares: rows of symbols, with any separators, titles and blank lines."""

import os
import re
from collections import Counter

import numpy as np

from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import RequestError
from qsudoku.base.text import is_comment, is_number, read_text, to_float
from qsudoku.squares.validating import Given, from_arrays

MAX_BYTES = 32_000_000

_SEPARATORS = re.compile(r"""[\s,;|"'\[\]\u200b\ufeff\x1a]+""")
_RULE = re.compile(r"[-+=_| ]*[-=_][-+=_| ]*")


def _symbol(word: str) -> int | str | None:
    if len(word) == 1 and word.isalpha():
        return word
    if is_number(word) and to_float(word).is_integer():
        return int(to_float(word))
    return None


def _blocks(text: str, name: str) -> list[list[tuple[int, list[int | str]]]]:
    """The rows and their line numbers, in the groups that titles and blank lines leave."""
    lines = [
        (number, [word for word in _SEPARATORS.split(line) if word])
        for number, line in enumerate(text.split("\n"), 1)
        if not _RULE.fullmatch(line) and not is_comment(line)
    ]
    known = {word: _symbol(word) for _, words in lines for word in set(words)}
    if (
        len({word.upper() for word, symbol in known.items() if symbol == word})
        <= max((len(words) for _, words in lines), default=0)
        <= 26
    ):
        known = {word: s.upper() if isinstance(s, str) else s for word, s in known.items()}
    widths = Counter(len(w) for _, w in lines if w and all(known[x] is not None for x in w))
    if not widths:
        raise RequestError(
            f"{name} holds no square. Write one row on each line, as whole numbers or single "
            "letters with commas or spaces between them"
        )
    order = max(widths, key=lambda width: widths[width] * width)
    blocks: list[list[tuple[int, list[int | str]]]] = [[]]
    for number, words in lines:
        symbols = [symbol for word in words if (symbol := known[word]) is not None]
        between_squares = len(blocks[-1]) % order == 0
        looks_like_row = len(symbols) >= order - 1 and 2 * len(symbols) > len(words)
        is_title = not looks_like_row and (len(symbols) < len(words) or len(words) == 1)
        if not words or (is_title and between_squares):
            blocks.append([])
        elif len(symbols) < len(words):
            c = next(c for c, word in enumerate(words) if known[word] is None)
            raise RequestError(
                f"{name}, line {number}, column {c + 1}: {words[c]!r} is not a symbol. Use whole "
                "numbers or single letters, and check that the square above has all its rows"
            )
        else:
            blocks[-1].append((number, symbols))
    rows = [row for block in blocks for row in block]
    if len(rows) % order:  # some square is short or long: keep the groups, so that it is named
        return [block for block in blocks if block]
    return [rows[start : start + order] for start in range(0, len(rows), order)]


def read_squares(path: PathLike) -> list[Given]:
    """The squares in a text or .npy file, not yet checked."""
    name = os.fspath(path)
    if name.lower().endswith(".npy"):
        try:
            return from_arrays(np.load(name, mmap_mode="r"), name)
        except RequestError:
            raise
        except (OSError, ValueError, EOFError) as error:
            raise RequestError(f"cannot read {name} as an array: {error}") from None
    return [
        Given([row for _, row in block], f"square {k} of {name}", [line for line, _ in block])
        for k, block in enumerate(_blocks(read_text(path, MAX_BYTES), name), 1)
    ]
