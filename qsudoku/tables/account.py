"""The record of what in a file was not taken for data."""

import logging
from collections import defaultdict
from typing import Literal

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed

Role = Literal["title", "comment", "header", "note"]

#: Where the reading of a factor or square file is reported. The command prints it.
LOG = logging.getLogger("qsudoku")


def _said(lines: list[int], of_one: str, of_many: str) -> str:
    return (
        f"lines {listed(lines, 5)} are {of_many}" if lines[1:] else f"line {lines[0]} is {of_one}"
    )


class Account:
    """Every line is data, blank, or has a role here. Remarks cover columns, and any guess."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.roles: dict[int, Role] = {}
        self.remarks: list[str] = []
        #: The lines of which each thing is to be said, such as "taken for a run".
        self.doubts: defaultdict[str, list[int]] = defaultdict(list)

    def refusal(self, line: int, problem: str) -> RequestError:
        """The error for one line."""
        return RequestError(f"{self.name}, line {line}: {problem}")

    def describe(self) -> str:
        """How the file was read, in one line."""
        lines = defaultdict(list)
        for line, role in sorted(self.roles.items()):
            lines[role].append(line)
        said = [
            _said(own, "the header" if role == "header" else f"a {role}", f"{role}s")
            for role, own in lines.items()
        ]
        said += [_said(own, what, what) for what, own in self.doubts.items()]
        return "; ".join(said + self.remarks)

    def report(self, level: int = logging.INFO) -> None:
        """Log it, if there was more than a header and comments."""
        if self.remarks or self.doubts or {"title", "note"} & set(self.roles.values()):
            LOG.log(level, "in %s, %s", self.name, self.describe())
