"""The result of a study, and writing results."""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.api.designs import Design
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, PathLike, must_be
from qsudoku.base.words import counted

if TYPE_CHECKING:
    import pyarrow as pa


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
    import pyarrow.parquet as pq

    from qsudoku.output.atomic import replacing, synced_stream
    from qsudoku.output.location import Location

    with (
        replacing(Location.of(path, filesystem), overwrite) as hidden,
        synced_stream(hidden) as sink,
    ):
        pq.write_table(table, sink, write_page_checksum=True)


class Results(ABC):
    """Results that go to Arrow and Parquet, with their design's recipe in the footer."""

    design: Design
    replicates: int
    confidence: float

    @abstractmethod
    def _columns(self) -> dict[str, Any]: ...

    def to_arrow(self) -> "pa.Table":
        """The results as a table."""
        import pyarrow as pa

        from qsudoku.output import footer

        about = {
            "design": selection_of(self.design).request,
            "replicates": self.replicates,
            "confidence": self.confidence,
        }
        return pa.table(
            self._columns(), metadata=footer.encode(selection_of(self.design), study=about)
        )

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def to_parquet(
        self, path: PathLike, *, overwrite: bool = False, filesystem: Any = None
    ) -> None:
        """Write `to_arrow()` to a Parquet file."""
        write_results(self.to_arrow(), path, overwrite, filesystem)


def headline(results: Results) -> str:
    """What was run, in one line."""
    design, replicates = results.design, counted(results.replicates, "replicate")
    size = f"{counted(design.runs, 'run')} × {counted(design.factors, 'factor')}"
    return f"{replicates} of {size} ({design.method}, seed {design.seed})"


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "replicates", len(self.estimates))

    @property
    def mean(self) -> float:
        """The mean of the estimates: the best estimate of the function's mean."""
        return math.fsum(self.estimates) / len(self.estimates)

    @property
    def variance(self) -> float:
        """The variance of one design's estimate. It is NaN with one replicate."""
        return float(np.var(self.estimates, ddof=1)) if len(self.estimates) > 1 else math.nan

    @property
    def standard_error(self) -> float:
        """The standard error of `mean`."""
        return math.sqrt(self.variance / len(self.estimates))

    @property
    def confidence_interval(self) -> tuple[float, float]:
        """Student's interval for the function's mean, at the level `confidence`."""
        mean, half = (
            self.mean,
            t_quantile(self.confidence, len(self.estimates)) * self.standard_error,
        )
        return mean - half, mean + half

    def _columns(self) -> dict[str, Any]:
        replicates = self.design.replicate_index + np.arange(len(self.estimates))
        if self.slice_estimates is None:
            return {"replicate": replicates, "estimate": self.estimates}
        slices = np.array(selection_of(self.design).slices, np.int32)
        return {
            "replicate": np.repeat(replicates, len(slices)),
            "slice": np.tile(slices, len(replicates)),
            "estimate": self.slice_estimates.ravel(),
        }

    def __repr__(self) -> str:
        lines = [f"Study: {headline(self)}"]
        if self.replicates == 1:
            return f"{lines[0]}\n  mean {self.mean:.10g}; one replicate gives no standard error"
        error, size = self.standard_error, abs(self.mean)
        digits = min(17, max(3, math.ceil(math.log10(size / error)) + 2)) if error and size else 10
        low, high = self.confidence_interval
        lines += [
            f"  mean            {self.mean:.{digits}g}",
            f"  standard error  {error:.2g}",
            f"  {f'{100 * self.confidence:g}% interval':<14}  {low:.{digits}g} to "
            f"{high:.{digits}g}",
            f"  variance        {self.variance:.3g} for one design",
        ]
        if self.slice_estimates is not None:
            lines[-1] += f", {self.slice_estimates.var(axis=0, ddof=1).mean():.3g} for one slice"
        return "\n".join(lines)
