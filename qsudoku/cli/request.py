"""The flags that describe a design."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import qsudoku as qs
from qsudoku.base.errors import NoSizeError, RequestError
from qsudoku.base.progress import QUIET
from qsudoku.cli import options as o
from qsudoku.cli.groups import Flags
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.terminal import say

if TYPE_CHECKING:
    from qsudoku.api.designs import Design

_METHODS = (
    "auto (default), field, twisted, stacked, orthogonal, latin, lattice, folded, sobol, random, "
    "paper-oa, paper-sudoku."
)
NOT_RANDOM = (
    "an optimised design is not uniformly random, so it has no replicates or studies. Leave out "
    "--optimize"
)
_METRICS = "Search for a better maxpro, min-distance, centered, wrap-around or correlation."


@dataclass(frozen=True)
class KindFlags(Flags):
    """What kind of design, whatever its size."""

    title = "The design"

    factors: o.Factors = None
    encoding: o.Encoding = None
    slices: Annotated[Text, text("--slices", "N", "The number of slices (default 1).")] = None
    slice_by: Annotated[
        list[str] | None,
        text(
            "--slice-by",
            "NAME=A,B",
            "A qualitative input: one slice for each combination. Repeatable.",
        ),
    ] = None
    method: Annotated[str, text("--method", "NAME", _METHODS)] = "auto"
    projection: o.Projection = None

    def parse_slices(self) -> Any:
        """--slices or --slice-by, as `qs.design` takes them."""
        if not self.slice_by:
            return count("--slices", self.slices)
        if self.slices is not None:
            raise RequestError("--slice-by fixes the number of slices. Leave out --slices")
        inputs: dict[str, list[str]] = {}
        for item in self.slice_by:
            name, equals, levels = (part.strip() for part in item.partition("="))
            if not equals or name in inputs:
                raise RequestError(
                    f"--slice-by takes a new name and its levels, as in solver=a,b, not {item!r}"
                )
            inputs[name] = [level.strip() for level in levels.split(",")] if levels else []
        return inputs


@dataclass(frozen=True)
class RequestFlags(KindFlags):
    """One design."""

    runs: Annotated[Text, text("--runs", "N", "Exactly this many runs.")] = None
    min_runs: Annotated[Text, text("--min-runs", "N", "At least this many runs, such as 1e7.")] = (
        None
    )
    m: o.M = None
    n: o.N = None
    vector: Annotated[
        Text, text("--vector", "Z,Z,…", "Your own generating vector, for a lattice.")
    ] = None
    correlation: o.Correlation = None
    optimize: Annotated[Text, text("--optimize", "METRIC", _METRICS)] = None
    effort: o.Effort = None
    seed: o.Seed = None
    jitter: Annotated[
        bool, switch("--jitter/--no-jitter", "Jitter points, or centre them in their strata.")
    ] = True

    def _vector(self) -> list[int] | None:
        if self.vector is None:
            return None
        words = self.vector.strip("()[] ").replace(",", " ").split()
        return [count("each entry of --vector", word) for word in words]

    def optimised(self, design: "Design", workers: int | None = None) -> "Design":
        """The design after any search that the flags ask for."""
        if self.optimize is None:
            return design
        effort = o.number("--effort", self.effort or "1")
        return qs.optimize(design, self.optimize, effort=effort, workers=workers)

    def design(self, **overrides: Any) -> "Design":
        """The design before any search, with any arguments that a command settles itself."""
        arguments = {
            "slices": self.parse_slices(),
            "runs": count("--runs", self.runs),
            "min_runs": count("--min-runs", self.min_runs),
            "m": o.count_or_file("--m", self.m),
            "n": o.count_or_file("--n", self.n),
            "method": self.method,
            "projection": self.projection,
            "seed": count("--seed", self.seed),
            "jitter": self.jitter,
            "vector": self._vector(),
            "correlation": o.parse_correlation(self.correlation),
            **overrides,
        }
        if "factors" not in arguments:
            arguments["factors"] = o.parse_factors(self.factors, self.encoding)
        if self.effort is not None and self.optimize is None:
            raise RequestError("--effort is for a search. Add --optimize METRIC")
        try:
            return qs.design(**arguments)
        except NoSizeError:
            if self.optimize is None or self.method != "auto" or self.runs is None:
                raise
        arguments["method"] = "latin"
        design = qs.design(**arguments)
        if not QUIET.get():
            say(f"note: no design of {design.runs:,} runs is even in pairs, so the method is latin")
        return design
