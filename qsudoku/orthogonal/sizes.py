"""The sizes at which there is an array, and why there is none at others.

In `levels`, 0 stands for a factor that is cut into equal intervals: as many as the runs allow.
"""

from collections.abc import Sequence

from qsudoku.base.errors import ImpossibleError, NoConstructionError, RequestError, TooLargeError
from qsudoku.base.words import counted
from qsudoku.orthogonal.bounds import Demand, demand_of, impossibility, in_short, rao_bound, unit
from qsudoku.orthogonal.groups import divisors
from qsudoku.orthogonal.plans import changed, plan

#: An array is held in memory, with its runs times its columns at most this.
MAX_ENTRIES = 2**24
MAX_COLUMNS, MAX_LEVELS = 2**12 - 1, 2**12


class Wish:
    """The columns of one array, which each of `slices` slices has."""

    def __init__(self, levels: Sequence[int], slices: int = 1) -> None:
        self._known, self._free, self._slices = demand_of(levels), levels.count(0), slices
        self._width, self._most_runs = len(levels), MAX_ENTRIES // len(levels)
        if max(levels) > MAX_LEVELS:
            raise TooLargeError(
                f"a column of an orthogonal array has at most {MAX_LEVELS:,} levels, not "
                f'{max(levels):,}. Use fewer, or a design with method="stacked"'
            )

    def _with(self, intervals: int) -> Demand:
        return changed(self._known, ((intervals, self._free),))

    def _demands(self, runs: int) -> list[Demand]:
        return [self._with(n) for n in (self._free and divisors(runs)[1:]) or [2]]

    def intervals(self, runs: int) -> int | None:
        """The most that one array of this size allows, or None if there is no such array."""
        if runs > self._most_runs or runs % unit(self._known):
            return None
        choices = (n for n in divisors(runs)[:0:-1] if n <= MAX_LEVELS) if self._free else [0]
        return next((n for n in choices if plan(runs, self._with(n))), None)

    def nearest(self, runs: int, direction: int) -> int | None:
        """The first size of the whole from `runs` up (direction 1) or down (−1)."""
        least, step = rao_bound(self._with(2)), unit(self._known)
        if direction > 0:
            start = max(-(-runs // self._slices), least)
            sizes = range(start + -start % step, self._most_runs + 1, step)
        else:
            sizes = range(
                min(runs // self._slices, self._most_runs) // step * step, least - 1, -step
            )
        return next((self._slices * own for own in sizes if self.intervals(own) is not None), None)

    def __str__(self) -> str:
        parts = [f"the levels {in_short(self._known)}"] * bool(self._known or not self._free)
        parts += [f"{counted(self._free, 'factor')} in equal intervals"] * bool(self._free)
        return " and ".join(parts) + f" in each of {self._slices:,} slices" * (self._slices > 1)

    def too_large(self, runs: int) -> RequestError:
        """The refusal of an array of at least this many runs."""
        return TooLargeError(
            f"an orthogonal array is limited to 2^24 = {MAX_ENTRIES:,} entries, which is "
            f"{counted(self._most_runs, 'run')} of {counted(self._width, 'column')}. For {self}, "
            + ("that is too few" if runs <= self._most_runs * self._slices else "this needs more")
            + '. Use method="stacked", which is even in pairs at any size, or fewer levels'
        )

    def _impossibility(self, runs: int) -> str | None:
        if runs % self._slices:
            return f"the runs must be a multiple of the {self._slices:,} slices"
        size = runs // self._slices
        reasons = [impossibility(size, demand) for demand in self._demands(size)]
        if not all(reasons):
            return None
        no_intervals = "no number of intervals, from 2 up, fits those runs"
        reason = impossibility(size, self._known) or no_intervals if self._free else reasons[0]
        return f"in a slice, {reason}" if self._slices > 1 else reason

    def refusal(self, runs: int) -> RequestError:
        """Why there is no array of exactly this size, and what there is."""
        sizes = [self.nearest(runs, -1), self.nearest(runs, 1)]
        if runs > self._most_runs * self._slices or not any(sizes):
            return self.too_large(runs)
        nearest = " and ".join(f"{size:,}" for size in sizes if size)
        remedy = (
            f"The nearest that can be built {'have' if all(sizes) else 'has'} {nearest} runs. For "
            'near balance at this size, use method="latin" and qs.optimize (--optimize maxpro)'
        )
        asked = f"balance in exactly {counted(runs, 'run')}, for {self},"
        if reason := self._impossibility(runs):
            return ImpossibleError(f"{asked} is impossible: {reason}. {remedy}")
        return NoConstructionError(
            f"{asked} is not built here: qsudoku knows no such array, and no proof that there is "
            f"none. {remedy}"
        )

    def size(self, runs: int | None, min_runs: int | None) -> int:
        """The runs of the whole: exactly `runs`, or else the fewest from `min_runs` up."""
        if runs and min_runs:
            raise RequestError("give runs (exact) or min_runs (rounded up), not both")
        if runs is None:
            if found := self.nearest(min_runs or 1, 1):
                return found
            raise self.too_large(min_runs or 1)
        if runs % self._slices or self.intervals(runs // self._slices) is None:
            raise self.refusal(runs)
        return runs
