"""The lines of a text file, for readers that take one at a time or many."""

import itertools
from collections.abc import Iterator


class Lines:
    """An iterator that counts, and from which a block can be borrowed."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._rest, self._ahead = lines, list[str]()  # `_ahead` has the next line last
        #: The lines that have gone, and how many of those were skipped.
        self.gone = self.skipped = 0

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        line = self._ahead.pop() if self._ahead else next(self._rest)
        self.gone += 1
        return line

    def peek(self, count: int) -> list[str]:
        """The next lines, which are still to come."""
        self._ahead[:0] = [*itertools.islice(self._rest, max(0, count - len(self._ahead)))][::-1]
        return self._ahead[: -count - 1 : -1]

    def skip(self, count: int) -> None:
        """Pass over lines that `peek` has shown."""
        del self._ahead[len(self._ahead) - count :]
        self.gone += count
        self.skipped += count
