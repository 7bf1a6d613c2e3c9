"""A design as a source of points: a method, a seed and the factors' units."""

import copy
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.base.arguments import Array, flag, whole
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.memory import require_memory
from qsudoku.base.words import listed
from qsudoku.designs.seeds import Seed, resolve_seed, stream_key
from qsudoku.designs.slices import SliceLabels
from qsudoku.designs.source import Source
from qsudoku.factors import parsing
from qsudoku.factors.discrete import bin_count
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.scale import Place
from qsudoku.methods import stored_method
from qsudoku.methods.guarantees import Guarantee, Scope, in_columns, no_finer_than
from qsudoku.methods.method import Method, Request
from qsudoku.methods.orders import MAX_RUNS
from qsudoku.methods.precision import float_type
from qsudoku.methods.samplers import Output, Sampler
from qsudoku.squares import sets

if TYPE_CHECKING:
    import pyarrow as pa

MAX_REPLICATE = 2**62
_BYTES_PER_LEVEL = 16

# A sequence is binned as if it had this many strata, so that no value depends on its size.
_SEQUENCE_STRATA = 2**50


class _LazySampler:
    """Builds the sampler on first use, once for a design and all its replicates."""

    def __init__(self, method: Method, key: np.uint64) -> None:
        self._method, self._key, self._lock = method, key, threading.Lock()
        self._sampler: Sampler | None = None

    def get(self) -> Sampler:
        with self._lock:
            if self._sampler is None:
                m, n = self._method.orders
                size = _BYTES_PER_LEVEL * self._method.factors * (m or 1) * (n or 0)
                remedy = "Use fewer factors, or replicates of a smaller design."
                require_memory(size, "the tables of this design", remedy)
                self._sampler = self._method.sampler(self._key)
            return self._sampler


class Points(Source):
    """The runs of one design, and of the replicates after it."""

    def __init__(
        self,
        method: Method,
        factors: FactorSet,
        labels: SliceLabels,
        seed: Seed,
        jitter: bool,
        dtype: DTypeLike,
        advice: Sequence[str] = (),
    ) -> None:
        self.method, self.labels, self._advice = method, labels, list(advice)
        self.runs, self.slices, self.slice_of = method.runs, method.slices, method.slice_of
        self.jitter, self.dtype = flag("jitter", jitter), float_type(dtype)
        self._precision = method.precision(self.dtype, self.jitter)
        most_slices = self._precision.cells // (self.runs // self.slices)
        self.nested = tuple(block for block in method.nested if block <= most_slices)
        self.seed, self.unseeded = resolve_seed(seed), seed is None
        self.overhead = sum(order or 0 for order in method.orders) if method.m else 0
        size = () if method.is_sequence else (self.runs, self.slices, *method.orders)
        self._key = stream_key(self.seed, method.name, *size)
        if self.slice_of is not None and not np.isin(self.slice_of // labels.count, 0).all():
            raise RequestError("the slices do not fit the qualitative inputs")
        self._sampler = _LazySampler(method, self._key)
        # Shared by every replicate and slice, so that it warns once.
        self._unwarned = iter([factors.numbers_as_indices()])
        self._unchecked: Iterator[Sequence[str]] = iter(())
        self._set_factors(factors)

    def _set_factors(self, factors: FactorSet) -> None:
        method = self.method
        factors = factors.unmixed if method.carries_correlations else factors.mixed
        self.factors, self.names = factors, factors.names
        self.format_version = max(method.format_version, factors.format_version)
        self.guarantees, self.further = self._held(method.guarantees), self._held(method.further)
        self._origins, widths = factors.affine(self.dtype)
        self._steps = widths / float(self._precision.cells)

    def _held(self, guarantees: tuple[Guarantee, ...]) -> tuple[Guarantee, ...]:
        """A method's guarantees, as far as the type holds them, and in this design's columns."""
        held, varying = no_finer_than(guarantees, self._precision.cells), self.factors.varying
        return in_columns(held, varying) if len(varying) < len(self.names) else held

    def guarantees_of(self, start: int, stop: int) -> tuple[Guarantee, ...]:
        return self._held(self.method.guarantees_of(start, stop))

    def warn_of_flaws(self) -> None:
        """Give the method's warnings: now, or else at the first use, once its search is done."""
        for caution in self.method.cautions():
            warn(caution)
        self._unchecked = iter([self.factors.unit.names])
        if self.method.shows_flaws_at_once:
            self._check()

    def _check(self) -> None:
        for names in self._unchecked:
            for flaw in self.method.flaws(names):
                warn(flaw)

    def placed(self, method: Method) -> "Points":
        """The same factors and slices, at the centres of the strata that a search has chosen."""
        return Points(method, self.factors, self.labels, self.seed, False, self.dtype)

    def with_factors(self, factors: FactorSet) -> "Points":
        """The same points of the unit cube, in other units."""
        other = copy.copy(self)
        other._unwarned = iter(())
        other._set_factors(factors)
        return other

    def before_arrays(self) -> None:
        if names := next(self._unwarned, None):
            warn(
                f"arrays and studies hold the index of each level of {listed(names)}, not its "
                "number. For the numbers, use qs.Choice([…]), or the type choice in a file"
            )

    def shifted(self, replicates: int) -> "Points":
        """The replicate that comes this many after this one."""
        if replicates != 0:
            self.require_random()
        other = copy.copy(self)
        other.replicate += whole("replicate", replicates, 0, MAX_REPLICATE - self.replicate)
        return other

    def _output(self, out: Array) -> Output:
        return Output(self._precision.bits, self._steps, self._origins, out[:, : len(self._steps)])

    def _finish(self, replicate: int, start: int, out: Array) -> None:
        if self.factors.mapped:
            place = Place(self._key, replicate, start, 0, self.method.strata)
            if self.method.is_sequence:
                place = Place(self._key, 0, 0, 0, _SEQUENCE_STRATA)
            self.factors.finish(out, place)

    def fill(self, start: int, out: Array) -> None:
        row = self.replicate * self.runs + start
        self._sampler.get().fill(row, self._output(out))
        self._finish(*divmod(row, self.runs), out)
        self._rebin(out, lambda double, values: double.fill(start, values))

    def take(self, runs: Array, out: Array) -> None:
        self._sampler.get().take(self.replicate, runs, self._output(out))
        for first in range(0, len(out) if self.factors.mapped else 0, self.runs):
            self._finish(self.replicate, 0, out[first : first + self.runs])  # all in one replicate
        self._rebin(out, lambda double, values: double.take(runs, values))

    def _rebin(self, out: Array, compute: Callable[["Points", Array], None]) -> None:
        """Give a float32 sequence the discrete values of float64: its 23 digits would bias them."""
        if not (self.method.is_sequence and self.jitter and self.dtype == np.float32):
            return
        if columns := [j for j in self.factors.mapped if bin_count(self.factors.scales[j])]:
            double = Points(self.method, self.factors, self.labels, self.seed, True, np.float64)
            double.replicate, double._sampler = self.replicate, self._sampler
            values = np.empty(out.shape, order="F")
            compute(double, values)
            out[:, columns] = values[:, columns]

    def positions(self, start: int, values: Array, scope: Scope) -> Array:
        """Rounding and binning make units lossy, so those factors are counted before the map."""
        factors = self.factors
        if not factors.mapped:
            return values
        unit = np.empty((len(values), len(factors.varying)), self.dtype, order="F")
        self.with_factors(factors.unit).fill(start, unit)
        found, own = np.array(values, order="F"), {j: k for k, j in enumerate(factors.varying)}
        for j in factors.mapped:
            found[:, j] = unit[:, own[j]] if j in own else 0.5
        return found

    def require_random(self) -> None:
        if not self.method.is_random:
            raise RequestError(
                "this design was placed by a search, so it is not uniformly random, and has no "
                "replicates or error bars. For those, use a design as qs.design gives it"
            )

    def typical(self, quantiles: Array) -> Array:
        return np.array([s.from_unit(quantiles) for s in self.factors.scales], self.dtype).T

    def encode(self, factor: int, column: Array) -> "pa.Array":
        return self.factors.scales[factor].encode(column)

    def tolerance(self, factor: int) -> tuple[float, float]:
        scale = self.factors.scales[factor]
        relative = scale.tolerance and max(scale.tolerance, 4 * float(np.finfo(self.dtype).eps))
        return relative, relative * scale.spread()

    def recipe(self) -> dict[str, Any]:
        method = self.method
        return {
            "kind": "design",
            "method": method.name,
            "runs": self.runs,
            "slices": self.slices,
            "m": method.m and sets.to_json(method.m),
            "n": method.n and sets.to_json(method.n),
            "projection": method.projection,
            "seed": self.seed,
            "replicate": self.replicate,
            "jitter": self.jitter,
            "dtype": self.dtype.name,
            **parsing.to_recipe(self.factors),
            "slice_by": [{"name": name, "levels": levels} for name, levels in self.labels.inputs],
            **method.recipe(),
        }

    def annotations(self) -> dict[str, Any]:
        return self.method.annotations()

    def prepare(self) -> None:
        self._sampler.get()
        self._check()

    def resuming(self, earlier: Source) -> "Points":
        if isinstance(earlier, Points):
            self.method.recall(earlier.method)
            if earlier.format_version < self.format_version:
                listing = self.with_factors(parsing.as_lists(self.factors))
                return listing if listing.factors.scales == earlier.factors.scales else self
        return self

    def advice(self) -> list[str]:
        return self._advice

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any]) -> "Points":
        """The inverse of `recipe`. It never consults the choosing rule."""
        factors = parsing.from_recipe(recipe)
        inputs = {entry["name"]: entry["levels"] for entry in recipe["slice_by"]}
        labels = SliceLabels.parse(inputs, factors.names) if inputs else SliceLabels()
        m, n = (recipe[order] and sets.from_json(recipe[order]) for order in "mn")
        slices, runs = whole("slices", recipe["slices"]), whole("runs", recipe["runs"], 1, MAX_RUNS)
        request = Request(len(factors.varying), slices, recipe["projection"], m, n, runs)
        method = stored_method(request, recipe)
        seed = whole("seed", recipe["seed"], 0)
        points = cls(method, factors, labels, seed, recipe["jitter"], recipe["dtype"])
        return points.shifted(recipe["replicate"])

    def describe(self) -> list[str]:
        method = self.method
        choices = [f"method {method.name}"]
        for name, squares in (("m", method.m), ("n", method.n)):
            if squares:
                own = " (your own squares)" if sets.are_own(squares) else ""
                choices.append(f"{name}={squares.order}{own}")
        choices += [f"{method.projection} projection"] if method.projection else []
        choices += [*method.choices(), f"seed {self.seed}"]
        choices += [f"replicate {self.replicate}"] if self.replicate else []
        choices += [] if self.jitter or not method.is_random else ["no jitter"]
        choices += [] if self.dtype == np.float64 else [self.dtype.name]
        lines = ["Made with: " + ", ".join(choices), *self._precision.remarks, *method.remarks()]
        lines += self.factors.describe()
        if self.labels.inputs:
            inputs = [f"{name} ({listed(levels)})" for name, levels in self.labels.inputs]
            lines.append("Sliced by: " + "; ".join(inputs))
        return lines
