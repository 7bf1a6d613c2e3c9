"""A range of runs of a source, in one or more replicates. Writers and checkers know only this."""

import dataclasses
import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.base.arrow import to_arrow
from qsudoku.base.memory import on_cache_lines
from qsudoku.base.tasks import run_all, spans
from qsudoku.designs.arrays import ArrayLevels
from qsudoku.designs.plain_arrays import PlainArray
from qsudoku.designs.points import MAX_REPLICATE, Points
from qsudoku.designs.source import Source
from qsudoku.factors.labels import encode_levels
from qsudoku.methods.guarantees import Guarantee, Scope, even
from qsudoku_kernels.layout.transposing import to_rows

if TYPE_CHECKING:
    import pyarrow as pa

_KINDS: dict[str, Callable[[Mapping[str, Any]], Source]] = {
    "design": Points.from_recipe,
    "array": ArrayLevels.from_recipe,
    "plain-array": PlainArray.from_recipe,
}

# Values in one task. Tasks are short, so that Ctrl-C is prompt; a tile stays in cache until it is
# copied to a row-major array.
_TASK_VALUES = 2**22
_THREADS_FROM = 2**19
_TILE_VALUES = 2**18

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Selection:
    """Runs start … stop of a source. With `replicates`, they repeat for each replicate."""

    source: Source
    start: int
    stop: int
    replicates: int | None = None

    @classmethod
    def all(cls, source: Source) -> "Selection":
        """Every run."""
        return cls(source, 0, source.runs)

    def repeated(self, replicates: object) -> "Selection":
        """The same runs in this many replicates, or in one with no `replicate` column if None."""
        if replicates is not None:
            self.source.require_random()
            most = min(MAX_REPLICATE - self.source.replicate, 2**62 // self.source.runs)
            replicates = whole("replicates", replicates, 1, most)
        return Selection(self.source, self.start, self.stop, replicates)

    @property
    def runs(self) -> int:
        """The rows in each replicate."""
        return self.stop - self.start

    def __len__(self) -> int:
        return self.runs * (self.replicates or 1)

    @property
    def slice_runs(self) -> int:
        """The runs in each slice of the source."""
        return self.source.runs // self.source.slices

    @property
    def slices(self) -> range:
        """The slices that lie wholly inside."""
        return range(-(-self.start // self.slice_runs), self.stop // self.slice_runs)

    @property
    def is_aligned(self) -> bool:
        """Whether this is made of whole slices."""
        return len(self.slices) * self.slice_runs == self.runs

    @functools.cached_property
    def guarantees(self) -> tuple[Guarantee, ...]:
        """The source's, if this is all of it. Otherwise, what follows from those of its slices."""
        if self.runs == self.source.runs:
            return self.source.guarantees
        count = len(self.slices)
        each = [g for g in self.source.guarantees if g.scope == "slice" and count]
        together = self.source.guarantees_of(self.start, self.stop)
        if not self.is_aligned:
            return (*together, *each)
        return (*(together or self._union_of_slices(each)), *(each if count > 1 else []))

    def _union_of_slices(self, each: list[Guarantee]) -> list[Guarantee]:
        count = len(self.slices)
        together = [dataclasses.replace(g, scope="whole", points=g.points * count) for g in each]
        for block in self.source.nested:  # ascending, so the finest grid stays
            if self.slices.start % block == count % block == 0:
                together = [
                    dataclasses.replace(self._latin(block), scope="whole", points=count // block)
                ]
        return together

    def _latin(self, block: int) -> Guarantee:
        runs = block * self.slice_runs
        return even(block, runs, (runs,), self.source.guarantees[0].factors)

    @property
    def nested(self) -> tuple[Guarantee, ...]:
        """That each aligned block of slices inside is Latin, where the method has such blocks."""
        inside = [b for b in self.source.nested if -self.slices.start % b + b <= len(self.slices)]
        return tuple(self._latin(block) for block in inside if block * self.slice_runs < self.runs)

    def _pieces(self, row: int, count: int) -> list[tuple[int, int, int]]:
        """Rows as stretches of the source: where each starts there, and its span among the rows."""
        if self.runs == self.source.runs:
            return [(row, 0, count)] if count else []
        pieces, done = [], 0
        while done < count:
            replicate, run = divmod(row + done, self.runs)
            stop = min(count, done + self.runs - run)
            pieces.append((replicate * self.source.runs + self.start + run, done, stop))
            done = stop
        return pieces

    def empty(self, rows: int) -> Array:
        """An array for this many rows, in the fast layout."""
        return np.empty((rows, len(self.source.names)), self.source.dtype, order="F")

    def _fill_columns(self, row: int, out: Array) -> None:
        for first, start, stop in self._pieces(row, len(out)):
            count = stop - start
            if 16 * count < self.source.overhead and first + count <= self.source.runs:
                found = self.empty(count)
                self.source.take(np.arange(first, first + count), found)
                out[start:stop] = found
            else:
                self.source.fill(first, out[start:stop])

    def _fill_any_layout(self, row: int, out: Array) -> None:
        (rows, columns), (down, across) = out.shape, out.strides
        apart = columns == 1 or (across >= rows * out.itemsize and across % out.itemsize == 0)
        if down == out.itemsize and apart and out.flags.aligned:
            self._fill_columns(row, out)
            return
        size = max(_TILE_VALUES // columns, 512, min(self.source.overhead, _TASK_VALUES // columns))
        height = min(rows, size // 16 * 16 + 8)  # no power of two: columns would share cache sets
        tile = on_cache_lines((columns, height), out.dtype).T
        for start, stop in spans(0, rows, max(1, len(tile))):
            self._fill_columns(row + start, tile[: stop - start])
            if out.flags.c_contiguous and out.flags.aligned:
                to_rows(tile.ravel("F"), len(tile), columns, out[start:stop].ravel())
            else:
                out[start:stop] = tile[: stop - start]

    def fill(self, row: int, out: Array, workers: int = 1) -> None:
        """Fill `out`, in any layout, with the rows from `row`."""
        self.source.prepare()
        if out.size < _THREADS_FROM:
            self._fill_any_layout(row, out)
            return
        rows, tasks = len(out), -(-out.size // _TASK_VALUES)
        tasks = -(-tasks // workers) * workers
        size = max(-(-rows // max(1, tasks)), min(4096, -(-rows // workers)), 1)
        if self.runs < size and row % self.runs == 0:  # whole replicates are quicker
            size += -size % self.runs
        run_all(
            lambda span: self._fill_any_layout(row + span[0], out[span[0] : span[1]]),
            spans(0, rows, size if tasks > 1 else max(1, rows)),
            workers,
        )

    def positions(self, row: int, values: Array, scope: Scope) -> Array:
        """Where the rows from `row`, with these values, lie on the grids of this scope."""
        scope = scope if self.runs == self.source.runs else "slice"
        found = [
            self.source.positions(first, values[start:stop], scope)
            for first, start, stop in self._pieces(row, len(values))
        ]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def index_columns(self, rows: Array) -> dict[str, Array]:
        """The replicate (where there is one), run and slice of each of some ascending rows."""
        columns = {}
        if self.replicates is None:
            runs = rows + self.start if self.start else rows
        else:
            replicates = rows // self.runs
            runs = rows - replicates * self.runs + self.start
            columns["replicate"] = replicates + self.source.replicate
        ends = runs[:1] // self.slice_runs, runs[-1:] // self.slice_runs
        if self.source.slice_of is not None:
            slices = self.source.slice_of[runs]
        elif len(rows) and self.replicates is None and ends[0] == ends[1]:
            slices = np.full(len(rows), ends[0][0], np.int32)
        else:
            slices = (runs // self.slice_runs).astype(np.int32)
        return columns | {"run": runs, "slice": slices}

    def _arrays(self, rows: Array, values: Array) -> dict[str, "pa.Array"]:
        index, labels = self.index_columns(rows), self.source.labels
        arrays = {name: to_arrow(column) for name, column in index.items()}
        for (name, levels), chosen in zip(
            labels.inputs, labels.indices(index["slice"]), strict=True
        ):
            arrays[name] = encode_levels(levels, chosen)
        for j, name in enumerate(self.source.names):
            arrays[name] = self.source.encode(j, values[:, j])
        return arrays

    @functools.cached_property
    def schema(self) -> "pa.Schema":
        """The columns of a table of these rows."""
        import pyarrow as pa

        arrays = self._arrays(np.arange(0), self.empty(0))
        return pa.schema(pa.field(name, a.type, nullable=False) for name, a in arrays.items())

    def batch(self, start: int, stop: int, buffer: Array | None = None) -> "pa.RecordBatch":
        """Rows as Arrow holds them. The batch shares the memory of `buffer`."""
        values = self.empty(stop - start) if buffer is None else buffer[: stop - start]
        self._fill_columns(start, values)
        return self._batch(np.arange(start, stop), values)

    def typical(self, count: int) -> "pa.RecordBatch":
        """Rows that look like these, and cost no tables: for estimating sizes."""
        rows = ((np.arange(count) + 0.5) / count * len(self)).astype(np.int64)
        return self._batch(rows, self.source.typical(np.arange(1, count + 1) * _GOLDEN % 1))

    def _batch(self, rows: Array, values: Array) -> "pa.RecordBatch":
        import pyarrow as pa

        return pa.record_batch(list(self._arrays(rows, values).values()), schema=self.schema)

    @functools.cached_property
    def request(self) -> dict[str, Any]:
        """All that is needed to rebuild this, as it reads back from JSON."""
        selected = {"rows": [self.start, self.stop], "replicates": self.replicates}
        request: dict[str, Any] = json.loads(json.dumps(self.source.recipe() | selected))
        return request

    @classmethod
    def from_request(cls, request: Mapping[str, Any]) -> "Selection":
        """The inverse of `request`, to which the source's annotations may be added."""
        source = _KINDS[request["kind"]](request)
        start = whole("start", request["rows"][0], 0, source.runs - 1)
        stop = whole("stop", request["rows"][1], start + 1, source.runs)
        return cls(source, start, stop).repeated(request["replicates"])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (json.dumps(self.request | self.source.annotations()),)


@functools.lru_cache(maxsize=2)
def _unpickle(request: str) -> Selection:
    """Cached, so that the many tasks that reach one worker process share their tables."""
    return Selection.from_request(json.loads(request))
