"""A design under search, and what the search is asked to lower."""

from typing import NamedTuple

from qsudoku_kernels.counting.pairs import Gaps, Switch
from qsudoku_kernels.toolkit.jit import Array


class Pairs(NamedTuple):
    """A metric over pairs. The first `runs` of `size` points move, in slices of `slice_runs`."""

    kind: Switch
    #: Whether any factor is discrete. If none is, `gaps` is not read.
    mixed: Switch
    runs: int
    size: int
    slice_runs: int
    #: (factors, size and padding): the coordinates.
    x: Array
    #: (size, size and padding): each pair's squared distance, or its term of the metric. Where that
    #: would be too large it has two rows, which are computed when they are needed.
    entries: Array
    #: (2, size): each point's own two terms of the centred discrepancy.
    singles: Array
    gaps: Gaps


class Moments(NamedTuple):
    """The correlations of `size` points. A factor of text has a column for each label."""

    size: int
    slice_runs: int
    #: (columns, size). Those of factor f are from starts[f] up to starts[f + 1].
    x: Array
    starts: Array
    #: (1 + slices, columns + 1, columns): cross-products and sums of x − ½.
    sums: Array
    #: (columns, columns): the correlations to aim for. It is empty where all are 0.
    aims: Array


class Cells(NamedTuple):
    """How often the values of discrete factors meet: in pairs, and all together."""

    #: (factors, ranks): the value at each rank, counted through all the factors.
    levels: Array
    #: Whether a factor has so few values that a swap should look far for a partner.
    few: Array
    #: (factors, factors): whether each pair has a table.
    paired: Array
    #: (values, values): how many runs have both, less the number due.
    surplus: Array
    #: (factors, ranks). A run's offsets sum to its combination, modulo the number of those.
    offsets: Array
    combination: Array
    #: Each combination's runs: a row for the whole, and maybe one for each slice. `due` is the
    #: number due in the whole.
    counts: Array
    due: Array
    repeat_weight: float
    #: The sum of the squared surpluses, and the number of runs that repeat another.
    totals: Array


class Ranks(NamedTuple):
    """Each is (factors, runs): a run's rank, a rank's run, and the run in each cell of each slice.

    A cell is `stride` ranks wide: S where the slices are Latin, and else 1, as for a single slice.
    """

    of_run: Array
    run_at: Array
    run_in_cell: Array
    stride: int
    #: The cells of one slice.
    cells: int


class Cost(NamedTuple):
    """The weight of the whole or the slices, and the squared distance within which pairs repel."""

    weight: float
    reach: float


class Costs(NamedTuple):
    """A search lowers the sum of these two."""

    whole: Cost
    slices: Cost
