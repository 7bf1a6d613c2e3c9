"""`qs.design`, and the lazy design that it returns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.api.rows import Rows, selection_of
from qsudoku.base.arguments import Array, must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import allocate, require_memory
from qsudoku.base.printing import printable
from qsudoku.base.tasks import worker_count
from qsudoku.designs.points import Points
from qsudoku.designs.seeds import Seed
from qsudoku.designs.selection import Selection
from qsudoku.designs.slices import SliceLabels
from qsudoku.factors.labels import Label
from qsudoku.factors.parsing import Factors, parse_factors
from qsudoku.methods.choosing import MAX_SLICES, check_runs, choose, offers, rounding_advice
from qsudoku.methods.method import Request, levels_of
from qsudoku.squares.sets import Squares, as_mols

Slices = int | Mapping[str, Sequence[Any]] | None


class Folds:
    """A design's slices as cross-validation folds. Pass it as `cv=`, or iterate over it."""

    def __init__(self, runs: int, slices: int) -> None:
        self._runs, self._slices = runs, slices

    def __len__(self) -> int:
        return self._slices

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        require_memory(
            16 * self._runs, "the indices of a fold", "Use design.slice(k) in its place."
        )
        size = self._runs // self._slices
        for start in range(0, self._runs, size):
            test = np.arange(start, start + size)
            yield np.concatenate([np.arange(start), np.arange(start + size, self._runs)]), test

    def split(
        self, X: Any = None, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Array, Array]]:
        """The training and test rows of each fold, for data with one row for each run, in order."""
        rows = self._runs if X is None else X.shape[0] if hasattr(X, "shape") else len(X)
        if rows != self._runs:
            raise RequestError(
                f"the design has {self._runs:,} runs, but the data has {rows:,} rows. "
                "Give one row for each run, in the design's order"
            )
        return iter(self)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return self._slices

    def __repr__(self) -> str:
        return f"Folds(runs={self._runs}, slices={self._slices})"


@printable
class Design(Rows):
    """A lazy sliced space-filling design. `qs.design` and `qs.load` make one."""

    @property
    def _points(self) -> Points:
        source = self._selection.source
        assert isinstance(source, Points)
        return source

    def _with(self, source: Points) -> "Design":
        return Design(Selection(source, self._selection.start, self._selection.stop))

    @property
    def factors(self) -> int:
        """The number of factors."""
        return len(self.names)

    @property
    def method(self) -> str:
        """The method's name."""
        return self._points.method.name

    @property
    def m(self) -> int | None:
        """The order of the outer squares, where the method has them."""
        return self._points.method.orders[0]

    @property
    def n(self) -> int | None:
        """The order of the inner squares, where the method has them."""
        return self._points.method.orders[1]

    @property
    def projection(self) -> str | None:
        """The projection, in the paper's two methods."""
        return self._points.method.projection

    @property
    def vector(self) -> tuple[int, ...] | None:
        """A lattice's generating vector. It is searched for on first use."""
        return self._points.method.vector

    @property
    def seed(self) -> int:
        """The seed, as the integer that gives this design again."""
        return self._points.seed

    @property
    def replicate_index(self) -> int:
        """Which replicate of its seed this is."""
        return self._points.replicate

    @property
    def unit(self) -> "Design":
        """The same design on the unit cube, which has no column for a constant or a last share."""
        return self._with(self._points.with_factors(self._points.factors.unit))

    def settings(self, index: int = 0) -> dict[str, Label]:
        """The qualitative inputs of one slice, where `slices` named them."""
        own = selection_of(self.slice(index))
        if self._points.slice_of is not None:
            raise RequestError(
                "these runs form no equal slices. Each has its own inputs, in to_pandas() or a file"
            )
        if own.start // own.slice_runs != (own.stop - 1) // own.slice_runs:
            raise RequestError("these rows cut through slices, so they have no one setting")
        return self._points.labels.of(own.start // own.slice_runs)

    def replicate(self, index: int) -> "Design":
        """Another randomisation with the same guarantees. Replicate 0 is this design.

        Estimates from two replicates are independent, but their columns are not: run by run, one
        can be a function of the other. For two samples side by side, double the factors.
        """
        return self._with(self._points.shifted(index))

    def replicates(self, count: int, start: int = 0, *, workers: int | None = None) -> Array:
        """Replicates start … start + count, as one array of (count, runs, factors).

        Each is the same as `design.replicate(r)`, whichever batch it comes in.
        """
        first = self._with(self._points.shifted(whole("start", start, 0)))
        batch = selection_of(first).repeated(whole("count", count))
        remedy = "Take fewer at a time, or stream them with to_parquet(replicates=…) or qs.study."
        out = allocate((len(batch), self.factors), self.dtype, remedy, "F")
        batch.source.before_arrays()
        batch.fill(0, out, worker_count(workers))
        return out.reshape(-1, self.runs, self.factors)

    def folds(self) -> Folds:
        """The slices as cross-validation folds, which scikit-learn takes as `cv=`."""
        if self.slices < 2:
            raise RequestError(
                "folds need at least 2 slices. Give qs.design a count, such as slices=5"
            )
        return Folds(self.runs, self.slices)


def check_design(design: object) -> Design:
    """The argument, if it is a lazy design."""
    if not isinstance(design, Design):
        raise must_be("design", "a design from qs.design", type(design).__name__)
    return design


def points_of(design: Design) -> Points:
    """The source of a design's rows."""
    return design._points


def parse_slices(
    slices: Slices, factor_names: Sequence[str] = ()
) -> tuple[int | None, SliceLabels]:
    """The number of slices, if it is given, and what they stand for."""
    if isinstance(slices, Mapping):
        labels = SliceLabels.parse(slices, factor_names)
        return whole("the number of combinations in slices", labels.count, 1, MAX_SLICES), labels
    return None if slices is None else whole("slices", slices, 1, MAX_SLICES), SliceLabels()


def design(
    factors: Factors,
    *,
    slices: Slices = None,
    runs: int | None = None,
    min_runs: int | None = None,
    m: Squares | None = None,
    n: Squares | None = None,
    method: str = "auto",
    projection: str | None = None,
    seed: Seed = None,
    jitter: bool = True,
    dtype: DTypeLike = np.float64,
    vector: Sequence[int] | Array | None = None,
    correlation: Any = None,
) -> Design:
    """A Latin hypercube that is also even on a grid in every pair of factors, whole and by slice.

    It is lazy: any run of up to 2**48 is computed when you ask for it. For an integral, or for an
    exact size, use method="folded". For a small experiment, pass the design to `qs.optimize`.

    Parameters
    ----------
    factors
        A count, a list of names, a factor file or data frame, or a dict from each name to a tuple
        (low, high), a `Choice`, `Steps`, `Integers`, `LogRange` or `Share`, a list of labels, a
        SciPy distribution, or a number for a constant.
    slices
        A count, or a dict from names to levels, for one slice per combination. The default is 1,
        except in the paper's methods, where the orders fix it.
    runs, min_runs
        The exact size, or a size to round up. Give one of them, or else the orders.
        "orthogonal" needs none, and then takes the fewest runs that it can.
    m, n
        The orders of the squares. Each may also be your own squares, as arrays or a file.
        In "orthogonal", n is the number of equal intervals of each continuous factor.
    method
        "auto" chooses among "field", "twisted" and "stacked". "latin" takes any size, and says
        nothing about pairs. So do "lattice" and "folded", up to 2**32 runs, which are the most
        accurate: "lattice" for periodic functions and emulators, and "folded" for other integrals.
        "sobol" is a sequence, for an unknown budget or many factors, in powers of two. "random" is
        the baseline. "paper-oa" and "paper-sudoku" are the paper's own designs. "orthogonal"
        balances discrete factors with any levels, in pairs and in the fewest runs.
    projection
        "component" (the default) or "modular", in the paper's methods.
    seed
        An integer, or a NumPy Generator or SeedSequence. Without one, see `design.seed`.
    jitter
        False puts each point in the middle of its stratum.
    dtype
        float64, or float32 for up to 4,194,304 runs; with "sobol" and "random", for any number.
    vector
        Your own generating vector for a lattice: a number coprime to the runs for each factor.
    correlation
        Rank correlations, as {("a", "b"): 0.8} or a matrix. Each factor keeps its distribution.

    Examples
    --------
    >>> import qsudoku as qs
    >>> design = qs.design(factors=8, slices=16, min_runs=10**8, seed=1)
    >>> design.method, design.runs, design[10:20].shape
    ('twisted', 100000000, (10, 8))
    """
    parsed = parse_factors(factors, correlation)
    count, labels = parse_slices(slices, parsed.names)
    request = Request(
        len(parsed.varying),
        count,
        projection,
        None if m is None else as_mols(m, "m"),
        None if n is None else as_mols(n, "n"),
        None if runs is None else check_runs("runs", runs),
        vector,
        levels_of(parsed),
    )
    least = None if min_runs is None else check_runs("min_runs", min_runs)
    chosen = choose(request, method, least)
    advice = rounding_advice(chosen, least) + [f"{line}." for line in offers(request, chosen)]
    points = Points(chosen, parsed, labels, seed, jitter, dtype, advice)
    points.warn_of_flaws()
    return Design(Selection.all(points))
