"""What designs, slices and arrays have in common for their users."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.api.dask_array import to_dask_array
from qsudoku.base.arguments import Array, PathLike, must_be, positions, whole
from qsudoku.base.errors import RequestError, import_extra
from qsudoku.base.memory import allocate, require_memory
from qsudoku.base.printing import printable
from qsudoku.base.tasks import Progress, run_all, spans, worker_count
from qsudoku.designs.selection import Selection
from qsudoku.designs.summary import summary
from qsudoku.methods.guarantees import Guarantee

if TYPE_CHECKING:
    import pyarrow as pa

REMEDY = "Stream it with .chunks() or .to_parquet(), or index a part of it."


@printable
class Rows:
    """Lazy rows in equal slices. Nothing is computed until it is indexed or written.

    It never changes, so threads can share it, and it pickles as its recipe.
    """

    def __init__(self, selection: Selection) -> None:
        self._selection = selection

    @property
    def runs(self) -> int:
        """The number of rows."""
        return self._selection.runs

    @property
    def slices(self) -> int:
        """The number of slices. A range of rows that cuts through a slice counts as one."""
        return len(self._selection.slices) if self._selection.is_aligned else 1

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each factor or column."""
        return self._selection.source.names

    @property
    def shape(self) -> tuple[int, int]:
        """(runs, factors)."""
        return self.runs, len(self.names)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values in arrays."""
        return self._selection.source.dtype

    ndim = 2

    @property
    def guarantees(self) -> tuple[Guarantee, ...]:
        """What holds exactly. `print` says it in words, and `qs.verify` counts it."""
        return self._selection.guarantees

    @property
    def schema(self) -> "pa.Schema":
        """The columns in Arrow, Parquet and CSV."""
        return self._selection.schema

    def __len__(self) -> int:
        return self.runs

    def __repr__(self) -> str:
        return summary(self._selection)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rows):
            return NotImplemented
        return self._selection.request == other._selection.request

    def __hash__(self) -> int:
        return hash((self.shape, self._selection.start))

    def _span(self, start: int, stop: int | None, least: int) -> tuple[int, int]:
        start = whole("start", start, 0, self.runs - least)
        return start, self.runs if stop is None else whole("stop", stop, start + least, self.runs)

    def rows(self, start: int = 0, stop: int | None = None) -> Self:
        """Rows start … stop, still lazy. In tables they keep their `run` and `slice` numbers."""
        start, stop = self._span(start, stop, 1)
        own = self._selection
        return type(self)(Selection(own.source, own.start + start, own.start + stop))

    def slice(self, index: int) -> Self:
        """One slice, counted from 0, still lazy."""
        size = self.runs // self.slices
        index = whole("slice", index, -self.slices, self.slices - 1) % self.slices
        return self.rows(index * size, (index + 1) * size)

    def first_slices(self, count: int) -> Self:
        """The first slices, as a smaller design of their own.

        Each grid that is even in one slice is even in their union, with `count` times the points in
        a cell. The union is not a Latin hypercube at its own size, unless it is one slice or all.
        In `lattice` and `folded` more of them are: the first 2, 4 and 8 of 16 slices, say.
        """
        return self.rows(0, whole("count", count, 1, self.slices) * (self.runs // self.slices))

    def points(
        self,
        start: int = 0,
        stop: int | None = None,
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """Rows start … stop as an array, computed on `workers` threads (by default, every core).

        `out` may have any layout. Column-major (`order="F"`) is the fast one, and the default.
        """
        start, stop = self._span(start, stop, 0)
        shape, threads = (stop - start, len(self.names)), worker_count(workers)
        if out is None:
            out = allocate(shape, self.dtype, REMEDY, "F")
        elif not isinstance(out, np.ndarray):
            raise must_be("out", "a NumPy array", out)
        elif out.shape != shape or out.dtype != self.dtype or not out.flags.writeable:
            state = "" if out.flags.writeable else "read-only "
            raise RequestError(
                f"out must be a writable {self.dtype} array of shape {shape}, "
                f"not a {state}{out.dtype} one of shape {out.shape}"
            )
        self._selection.source.before_arrays()
        self._selection.fill(start, np.asarray(out), threads)
        return out

    def chunks(self, size: int = 65536, *, workers: int | None = None) -> Iterator[Array]:
        """All the rows, as new arrays of `size` rows. The last may be shorter."""
        pieces, threads = spans(0, self.runs, whole("size", size)), worker_count(workers)
        return (self.points(start, stop, workers=threads) for start, stop in pieces)

    def __iter__(self) -> Iterator[Array]:
        for chunk in self.chunks(max(1, 2**16 // len(self.names))):
            yield from chunk

    def _scattered(self, index: Any) -> Array:
        if isinstance(index, slice):
            count = len(range(*index.indices(self.runs)))
            require_memory(count * (8 + 8 * len(self.names)), f"{count:,} runs", REMEDY)
        runs, own = positions(index, self.runs, "run"), self._selection
        out = allocate((runs.size, len(self.names)), self.dtype, REMEDY, "F")
        flat = runs.ravel() + own.start
        own.source.before_arrays()
        own.source.prepare()
        run_all(
            lambda span: own.source.take(flat[span[0] : span[1]], out[span[0] : span[1]]),
            spans(0, runs.size, max(1, 2**20 // len(self.names))),
            worker_count(None),
        )
        return out.reshape(*runs.shape, len(self.names))

    def __getitem__(self, index: Any) -> Any:
        """As for an array of (runs, factors). A factor may also be chosen by its name."""
        runs, *factors = index if isinstance(index, tuple) else (index,)
        if isinstance(runs, str):
            runs, factors = slice(None), [runs]
        runs = slice(None) if runs is Ellipsis else runs
        if len(factors) > 1:
            raise IndexError("there are two axes, runs and factors, but more were indexed")
        if factors and isinstance(factors[0], str):
            if factors[0] not in self.names:
                raise KeyError(f"there is no factor {factors[0]!r}; the names are {self.names}")
            factors = [self.names.index(factors[0])]
        if isinstance(runs, slice) and runs.step in (None, 1):
            start, stop, _ = runs.indices(self.runs)
            found = self.points(start, max(start, stop))
        else:
            found = self._scattered(runs)
        if not factors or factors[0] is Ellipsis:
            return found
        if isinstance(runs, slice) or isinstance(factors[0], slice):
            return found[..., factors[0]]
        each = np.arange(found.size // len(self.names)).reshape(found.shape[:-1])
        return found.reshape(-1, len(self.names))[each, factors[0]]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("lazy rows have no array to share; leave out copy=False")
        return self.points() if dtype is None else self.points().astype(dtype, copy=False)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """A fresh stream each time, since one can be consumed only once."""
        import pyarrow as pa

        from qsudoku.output.formats import Parquet

        own = self._selection
        own.source.prepare()
        batches = (own.batch(*span) for span in spans(0, len(own), Parquet.chunk_rows(own)))
        reader = pa.RecordBatchReader.from_batches(own.schema, batches)
        return reader.__arrow_c_stream__(requested_schema)

    def _table(self) -> "pa.Table":
        import pyarrow as pa

        size = 2 * 8 * self.runs * len(self.schema)
        require_memory(size, f"a data frame of {self.runs:,} rows", REMEDY)
        return pa.table(self)

    def to_pandas(self) -> Any:
        """A pandas frame with the columns of `schema`, and labels. Needs the extra `pandas`."""
        import_extra("pandas", "pandas")
        return self._table().to_pandas()

    def to_polars(self) -> Any:
        """The same for Polars. Needs the extra `polars`."""
        return import_extra("polars", "polars").from_arrow(self._table())

    def to_dask(self, chunk_rows: int | None = None) -> Any:
        """A lazy Dask array. Its tasks carry the recipe, never the data. Needs the extra `dask`.

        Chunks are 128 MiB by default, and larger once there would be more than 32,768 of them.
        """
        self._selection.source.before_arrays()
        return to_dask_array(self._selection, chunk_rows)

    def _write(
        self, kind: str, path: PathLike, filesystem: Any, replicates: int | None, **options: Any
    ) -> None:
        from qsudoku.output.location import Location
        from qsudoku.output.write import write

        write(self._selection.repeated(replicates), Location.of(path, filesystem), kind, **options)

    def to_parquet(
        self,
        path: PathLike,
        *,
        replicates: int | None = None,
        overwrite: bool = False,
        resume: bool = False,
        part: tuple[int, int] | str | None = None,
        part_rows: int | None = None,
        workers: int | None = None,
        client: Any = None,
        filesystem: Any = None,
        progress: Progress | bool | None = None,
    ) -> None:
        """Stream to one Parquet file, or to a folder of parts, with the recipe in every footer.

        A path that ends in a slash or has no extension is a folder. It may be a URI, or lie on a
        `pyarrow.fs` `filesystem`. No file is visible until it is whole.

        `part=(I, N)` writes the share of job I of N, counted from 1. `resume` keeps the finished
        parts. `client` writes on a Dask cluster. `progress` is True for a bar, or is called
        with (done, total) rows.
        """
        self._write(
            "parquet",
            path,
            filesystem,
            replicates,
            overwrite=overwrite,
            resume=resume,
            part=part,
            part_rows=part_rows,
            workers=workers,
            client=client,
            progress=progress,
        )

    def to_csv(
        self,
        path: PathLike,
        *,
        replicates: int | None = None,
        overwrite: bool = False,
        workers: int | None = None,
        filesystem: Any = None,
    ) -> None:
        """Stream to a CSV file, with the same columns as Parquet but no recipe."""
        self._write("csv", path, filesystem, replicates, overwrite=overwrite, workers=workers)

    def to_excel(
        self,
        path: PathLike,
        *,
        replicates: int | None = None,
        overwrite: bool = False,
        workers: int | None = None,
        filesystem: Any = None,
    ) -> None:
        """Write an .xlsx workbook that carries its recipe and factors. Needs the extra `excel`.

        It has the columns of CSV under a frozen header. Labels stay text, and numbers keep all
        their digits. Type results beside the runs, sort or delete rows, and `qs.extend` still takes
        it with no `factors`. A sheet holds 1,048,575 runs; `to_parquet` is far faster.

        >>> import qsudoku as qs
        >>> design = qs.design({"T": (300, 400), "alloy": ["a", "b"]}, runs=16, seed=1)
        >>> design.to_excel("runs.xlsx")
        >>> qs.load("runs.xlsx") == design
        True
        """
        self._write("xlsx", path, filesystem, replicates, overwrite=overwrite, workers=workers)

    def to_npy(
        self,
        path: PathLike,
        *,
        replicates: int | None = None,
        overwrite: bool = False,
        workers: int | None = None,
        filesystem: Any = None,
    ) -> None:
        """Stream the array to a .npy file."""
        self._write("npy", path, filesystem, replicates, overwrite=overwrite, workers=workers)


def selection_of(rows: Rows) -> Selection:
    """What the layers above need of a user's rows. As a function, users do not see it."""
    return rows._selection
