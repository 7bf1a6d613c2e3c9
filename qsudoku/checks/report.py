"""What a verification found."""

from dataclasses import dataclass
from typing import NamedTuple

from qsudoku.base.printing import printable


@printable
class Check(NamedTuple):
    """One claim, and the first place where it fails, if any."""

    claim: str
    failure: str | None = None


@printable
@dataclass(frozen=True)
class Report:
    """The result of `qs.verify`. It is true if every check held, and prints as a list of them."""

    subject: str
    checks: tuple[Check, ...]
    #: Whether only a sample was counted. A sample can find a fault, but cannot prove there is none.
    sampled: bool = False
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[str, ...]:
        """Where each failed check first fails."""
        return tuple(check.failure for check in self.checks if check.failure is not None)

    @property
    def ok(self) -> bool:
        """Whether every check held."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        verdict = "FAILED" if not self.ok else "OK (sampled, not proved)" if self.sampled else "OK"
        lines = [f"{verdict}: {self.subject}"]
        for claim, failure in self.checks:
            lines.append(f"  {'ok  ' if failure is None else 'FAIL'}  {claim}")
            lines += [] if failure is None else [f"        {failure}"]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    __repr__ = __str__
