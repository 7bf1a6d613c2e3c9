"""The result of a study, and writing results."""

import json
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from qsudoku.api.designs import Design
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, PathLike, must_be
from qsudoku.base.printing import printable
from qsudoku.base.words import aligned, counted, listed
from qsudoku.studies.doubts import BIASED, doubt, is_biased, replicates_agree
from qsudoku.studies.outputs import output_columns

if TYPE_CHECKING:
    import pyarrow as pa


_MOST_SHOWN = 20
_FORMAT_OF_KINDS = 3


def check_confidence(confidence: Any) -> float:
    """A confidence level."""
    if not isinstance(confidence, numbers.Real) or not 0 < float(confidence) < 1:
        raise must_be("confidence", "between 0 and 1, such as 0.95", confidence)
    return float(confidence)


def t_quantile(confidence: float, samples: int) -> float:
    """The standard errors in half of a two-sided interval, by Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(samples - 1, (1 + confidence) / 2))


def write_results(
    table: "pa.Table", path: PathLike, overwrite: bool, filesystem: Any = None
) -> None:
    """Write a table of results to Parquet, whole or not at all."""
    from qsudoku.output.atomic import replacing, synced_stream
    from qsudoku.output.location import Location
    from qsudoku.output.parquet.file import ParquetFile

    with (
        replacing(Location.of(path, filesystem), overwrite) as hidden,
        synced_stream(hidden) as sink,
    ):
        file = ParquetFile(sink, table.schema)
        for batch in table.combine_chunks().to_batches(2**20):
            file.write(file.encode(batch))
        file.close()


@printable
class Findings(ABC):
    """What a call found, as a table that goes to Arrow and Parquet, and can be read back."""

    #: What the footer calls it.
    kind: ClassVar[str]

    @abstractmethod
    def _columns(self) -> dict[str, Any]: ...

    @abstractmethod
    def _about(self) -> dict[str, Any]:
        """All that the columns do not say, as JSON can hold it."""

    @classmethod
    def restore(cls, table: "pa.Table", about: dict[str, Any]) -> Self:
        """The inverse of `to_arrow`, for a class that has a `kind`."""
        raise TypeError(f"{cls.__name__} has no kind")

    def _metadata(self) -> dict[bytes, bytes]:
        from qsudoku.output import footer

        content = {"format": _FORMAT_OF_KINDS, "study": {"kind": self.kind, **self._about()}}
        return {footer.KEY: json.dumps(content, separators=(",", ":")).encode()}

    def to_arrow(self) -> "pa.Table":
        """The results as a table."""
        import pyarrow as pa

        return pa.table(self._columns(), metadata=self._metadata())

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def to_parquet(
        self, path: PathLike, *, overwrite: bool = False, filesystem: Any = None
    ) -> None:
        """Write `to_arrow()` to a Parquet file."""
        write_results(self.to_arrow(), path, overwrite, filesystem)


class Results(Findings):
    """Findings from the replicates of one design. The footer has its recipe, and no kind."""

    design: Design
    replicates: int
    confidence: float

    def _about(self) -> dict[str, Any]:
        return {
            "design": selection_of(self.design).request,
            "replicates": self.replicates,
            "confidence": self.confidence,
        }

    def _metadata(self) -> dict[bytes, bytes]:
        from qsudoku.output import footer

        return footer.encode(selection_of(self.design), study=self._about())


def figures(mean: float, error: float) -> int:
    """The significant digits of a mean that show two of its error."""
    if not (error and mean and math.isfinite(error)):
        return 10
    return min(17, max(3, math.ceil(math.log10(abs(mean)) - math.log10(error)) + 2))


def headline(results: Results) -> str:
    """What was run, in one line."""
    design, replicates = results.design, counted(results.replicates, "replicate")
    size = f"{counted(design.runs, 'run')} × {counted(design.factors, 'factor')}"
    return f"{replicates} of {size} ({design.method}, seed {design.seed})"


def laid_out(outputs: tuple[str, ...], facts: Callable[[int], dict[str, str]]) -> list[str]:
    """The facts of one output as a list, or of the first of several as a table."""
    if not outputs:
        return [f"  {name:<14}  {value}" for name, value in facts(0).items()]
    rows = [(name, *facts(k).values()) for k, name in enumerate(outputs[:_MOST_SHOWN])]
    more = [f"and {len(outputs) - len(rows):,} more"] * (len(rows) < len(outputs))
    return [aligned([("output", *facts(0)), *rows], left=(0, 3, 4)), *more]


def notes_by_output(outputs: Sequence[str], notes: Sequence[str]) -> list[str]:
    """From a note or "" for each output, each note once, after the names that it is for."""
    names: dict[str, list[str]] = {}
    for name, note in zip(outputs or [""], notes, strict=True):
        names.setdefault(note, []).append(name)
    return [f"{listed(own)}: {note}" if outputs else note for note, own in names.items() if note]


def _variance(estimates: Array) -> float:
    with np.errstate(over="ignore"):
        return float(np.var(estimates, ddof=1)) if len(estimates) > 1 else math.nan


def _standard_error(estimates: Array) -> float:
    """Squares may leave the range of a float, so it scales by a power of two, which is exact."""
    power = math.frexp(np.abs(estimates).max())[1]
    return math.ldexp(math.sqrt(_variance(np.ldexp(estimates, -power)) / len(estimates)), power)


@dataclass(frozen=True, eq=False, repr=False)
class Study(Results):
    """What `qs.study` found.

    As a table it has a row for each replicate, or for each slice of each.
    """

    #: The mean of the function over each replicate.
    estimates: Array
    #: The same for each slice, as (replicates, slices), if `per_slice` asked for it.
    slice_estimates: Array | None
    design: Design
    confidence: float
    #: The names of a function's several outputs. Every result then has a last axis for them.
    outputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "replicates", len(self.estimates))

    def __getitem__(self, output: int | str) -> "Study":
        """The study of one of several outputs, by its name or number."""
        k = output_columns(self.outputs, output)
        names = tuple(self.outputs[j] for j in k) if isinstance(k, list) else ()
        each = None if self.slice_estimates is None else self.slice_estimates[..., k]
        return Study(self.estimates[:, k], each, self.design, self.confidence, names)

    def _each(self, statistic: Callable[[Array], float]) -> Any:
        if self.outputs:
            return np.array([statistic(own) for own in self.estimates.T])
        return statistic(self.estimates)

    @property
    def mean(self) -> Any:
        """The mean of the estimates: the best estimate of the function's mean."""
        return self._each(lambda own: math.fsum(own) / len(own))

    @property
    def variance(self) -> Any:
        """The variance of one design's estimate. It is NaN with one replicate."""
        return self._each(_variance)

    @property
    def standard_error(self) -> Any:
        """The standard error of `mean`."""
        return self._each(_standard_error)

    @property
    def confidence_interval(self) -> tuple[Any, Any]:
        """Student's interval for the function's mean, at the level `confidence`."""
        mean, half = self.mean, t_quantile(self.confidence, self.replicates) * self.standard_error
        return mean - half, mean + half

    @property
    def notes(self) -> list[str]:
        """Reasons to doubt the interval: agreeing or skewed replicates, or a lack of jitter."""
        if is_biased(self.design):
            return [BIASED]
        columns = self.estimates.reshape(self.replicates, -1).T
        return notes_by_output(self.outputs, [doubt(own, self.design.runs) for own in columns])

    def _columns(self) -> dict[str, Any]:
        axes = {"replicate": self.design.replicate_index + np.arange(self.replicates)}
        if self.slice_estimates is not None:
            axes["slice"] = np.array(selection_of(self.design).slices, np.int32)
        if self.outputs:
            axes["output"] = np.array(self.outputs)
        grids = np.meshgrid(*axes.values(), indexing="ij")
        values = self.estimates if self.slice_estimates is None else self.slice_estimates
        return {n: a.ravel() for n, a in zip([*axes, "estimate"], [*grids, values], strict=True)}

    def _facts(self) -> dict[str, str]:
        error = self.standard_error
        if self.replicates == 1:
            return {"mean": f"{self.mean:.10g}"}
        digits = figures(self.mean, error)
        low, high = self.confidence_interval
        interval = f"{low:.{digits}g} to {high:.{digits}g}"
        variance = f"{self.variance:.3g} for one design"
        if self.slice_estimates is not None:
            variance += f", {self.slice_estimates.var(axis=0, ddof=1).mean():.3g} for one slice"
        return {
            "mean": f"{self.mean:.{digits}g}",
            "standard error": f"{error:.2g}",
            f"{100 * self.confidence:g}% interval": "unknown"
            if replicates_agree(self.estimates)
            else interval,
            "variance": variance,
        }

    def __repr__(self) -> str:
        facts = laid_out(self.outputs, lambda k: (self[k] if self.outputs else self)._facts())
        if self.replicates == 1 and not self.outputs:
            facts = [f"  mean {self.mean:.10g}; one replicate gives no standard error"]
        return "\n".join([f"Study: {headline(self)}", *facts, *self.notes])
