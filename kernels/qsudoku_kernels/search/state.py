"""A design under search, and what the search is asked to lower."""

from typing import NamedTuple

from qsudoku_kernels.toolkit.jit import Array

#: The kinds of metric are those of `counting.pairs`, and this.
CORRELATION = 4


class State(NamedTuple):
    """The first `runs` of `size` points can move. They form slices of `slice_runs`."""

    kind: int
    runs: int
    size: int
    slice_runs: int
    #: (factors, size and padding): the coordinates.
    x: Array
    #: (size, size and padding): each pair's squared distance, or its term of the metric. Where that
    #: would be too large it has two rows, which are computed when they are needed.
    pairs: Array
    #: (2, size): each point's own two terms of the centred discrepancy.
    singles: Array
    #: (1 + slices, factors + 1, factors): cross-products and sums of x − ½, for the correlation.
    moments: Array


class Cost(NamedTuple):
    """The weight of the whole or the slices, and the squared distance within which pairs repel."""

    weight: float
    reach: float


class Costs(NamedTuple):
    """A search lowers the sum of these two."""

    whole: Cost
    slices: Cost
