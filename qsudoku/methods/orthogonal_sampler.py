"""The wrapper around the kernels that place points on an orthogonal array."""

import threading

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.tasks import spans
from qsudoku.methods.samplers import Output, Sampler
from qsudoku_kernels.points import orthogonal

# Slices are drawn this many entries at a time. A larger slice is drawn alone, and the last is kept.
_BATCH_ENTRIES = 2**17


class OrthogonalSampler(Sampler):
    """Independent slices, each a Latin hypercube on the same (factors, runs) array."""

    def __init__(self, key: np.uint64, slices: int, array: Array, levels: Array) -> None:
        self._key, self._slices, self._array, self._levels = key, slices, array, levels
        self._size, self._batch = array.shape[1], max(1, _BATCH_ENTRIES // array.size)
        self._lock = threading.Lock()
        self._last: tuple[tuple[int, int], Array] | None = None

    def _places(self, replicate: int, slices: Array) -> orthogonal.Places:
        """For slices that are counted on from the first of this replicate."""
        later, indices = np.divmod(slices, self._slices)
        return orthogonal.Places(self._key, self._slices, replicate + later, indices)

    def _draw(self, places: orthogonal.Places) -> Array:
        cells = np.empty((len(self._array), len(places.indices) * self._size), np.int32)
        orthogonal.draw(
            self._array, self._levels, places, np.zeros((3, self._size), np.int32), cells
        )
        return cells

    def _cells(self, places: orthogonal.Places) -> Array:
        if self._batch > 1:
            return self._draw(places)
        with self._lock:
            name = int(places.replicates[0]), int(places.indices[0])
            if self._last is None or self._last[0] != name:
                self._last = name, self._draw(places)
            return self._last[1]

    def _ascending(self, replicate: int, runs: Array, output: Output, skip: int) -> None:
        """Fill the output from row `skip` with runs that are counted on from this replicate."""
        slices, positions = np.divmod(runs, self._size)
        is_first = np.diff(slices, prepend=-1) != 0
        firsts, numbers = np.append(np.flatnonzero(is_first), len(runs)), np.cumsum(is_first) - 1
        for low, high in spans(0, len(firsts) - 1, self._batch):
            cells, own = (
                self._cells(self._places(replicate, slices[firsts[low:high]])),
                slice(*firsts[[low, high]]),
            )
            columns = (numbers[own] - low) * self._size + positions[own]
            places = self._places(replicate, slices[own])
            orthogonal.place(cells, columns, places, output.target(skip + own.start))

    def fill(self, row: int, output: Output) -> None:
        replicate, start = divmod(row, self._slices * self._size)
        for first, stop in spans(0, len(output.out), _BATCH_ENTRIES):
            self._ascending(replicate, np.arange(start + first, start + stop), output, first)

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        order, found = np.argsort(runs), output._replace(out=np.empty_like(output.out))
        self._ascending(replicate, runs[order], found, 0)
        output.out[order] = found.out
