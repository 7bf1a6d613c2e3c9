"""Sliced rank-1 lattices, plain and folded."""

import dataclasses
import itertools
import math
import operator
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from qsudoku.base.arguments import Array, must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted, listed
from qsudoku.methods import orders, vectors
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import Output, Sampler
from qsudoku.methods.vectors import multiplier_count
from qsudoku.squares.fields import factorise
from qsudoku_kernels.points import lattice
from qsudoku_kernels.points.target import Rows
from qsudoku_kernels.toolkit.lanes import WIDTH

MAX_LATTICE_RUNS = 2**32

_BLOCK, _QUICK_VALUES, _MOST_NAMED = 1024, 2**20, 6


def _primes(slices: int) -> list[int]:
    return [prime for prime, exponent in factorise(slices) for _ in range(exponent)]


def _has_room(runs: int, factors: int) -> bool:
    """One run has no columns to tell apart."""
    return runs == 1 or factors <= multiplier_count(runs)


def _check_vector(vector: Any, factors: int, runs: int) -> tuple[int, ...]:
    if not isinstance(vector, list | tuple | range | np.ndarray) or getattr(vector, "ndim", 1) != 1:
        raise must_be("vector", "a list of whole numbers, one for each factor", vector)
    if len(vector) != factors:
        raise RequestError(
            f"the vector has length {len(vector):,}, but the design needs {factors:,}. Give one "
            "entry for each factor that varies"
        )
    entries = tuple(whole(f"vector[{j}]", z, 0, 2**62) for j, z in enumerate(vector))
    for j, z in enumerate(entries):
        if math.gcd(z, runs) > 1:
            raise RequestError(
                f"vector[{j}] is {z}, which is not coprime to the {runs:,} runs: they share the "
                f"factor {math.gcd(z, runs):,}, so its column would not be Latin. Choose another"
            )
    return entries


class _LatticeSampler(Sampler):
    def __init__(self, key: np.uint64, method: "Lattice") -> None:
        runs, slices, primes = method.runs, method.slices, _primes(method.slices)
        radices = [runs // slices, *primes]
        weights = list(itertools.accumulate(primes, operator.floordiv, initial=slices))
        pattern, cycle = np.zeros(1, np.int64), 1
        for radix, weight in zip(radices, weights, strict=True):
            digits = min(radix, 2 * _BLOCK // len(pattern))
            pattern, cycle = (
                np.add.outer(np.arange(digits) * weight, pattern).ravel(),
                cycle * radix,
            )
            if cycle >= _BLOCK:
                break
        self._layout = lattice.Layout(
            key=key,
            runs=runs,
            period=method.turns * runs,
            multipliers=method.turns * (np.array(method.vector) % runs),
            radices=np.array(radices),
            weights=np.array(weights),
            pattern=pattern,
            cycle=cycle,
        )

    def fill(self, row: int, output: Output) -> None:
        rows = Rows(*divmod(row, self._layout.runs), len(output.out))
        lattice.fill(self._layout, rows, np.empty(2 * _BLOCK + WIDTH), output.target())

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        lattice.take(self._layout, replicate, runs, output.target())


class Lattice(Method):
    """A randomly shifted lattice, whose slices and aligned blocks of slices are lattices too."""

    name = "lattice"
    takes_vector = True
    format_version = 2
    #: The period of a position, over the runs.
    turns: ClassVar[int] = 1

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._take_runs(request)
        if self.runs > MAX_LATTICE_RUNS or not _has_room(self.runs, self.factors):
            raise RequestError(self.obstacle(request, self.runs))
        self._blocks = tuple(itertools.accumulate(_primes(self.slices), operator.mul, initial=1))
        self.nested = self._blocks[1:-1]
        self._lock, self._searched = threading.Lock(), request.vector is None
        self._vector: tuple[int, ...] | None = None
        if request.vector is not None:
            self._vector = _check_vector(request.vector, self.factors, self.runs)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        slices = request.slices or 1
        least = 1 if runs == slices == 1 or request.factors == 1 else 2 * request.factors + 1
        start = max(runs, least) if direction > 0 else min(runs, MAX_LATTICE_RUNS)
        first = slices * orders.quotient(start, slices, direction)
        sizes = range(
            first, MAX_LATTICE_RUNS + 1 if direction > 0 else least - 1, direction * slices
        )
        if found := next((size for size in sizes if _has_room(size, request.factors)), None):
            yield Candidate(found, 0, 0)

    @classmethod
    def obstacle(cls, request: Request, runs: int) -> str | None:
        if runs > MAX_LATTICE_RUNS:
            return (
                "A lattice has at most 2^32 runs, since the search for its vector visits them all. "
                'Use replicates of a smaller one, or method="field"'
            )
        if runs % (request.slices or 1):
            return f"The slices must divide the runs: use a multiple of {request.slices:,}"
        return (
            f"Each factor needs a multiplier of its own, and {counted(runs, 'run')} have only "
            f'{multiplier_count(runs):,}. Use another size, fewer factors, or method="latin"'
        )

    @property
    def vector(self) -> tuple[int, ...]:
        with self._lock:
            if self._vector is None:
                sizes = tuple(self.runs // self.slices * count for count in self._blocks)
                self._vector = vectors.find_vector(sizes, self.factors)
            return self._vector

    def cautions(self) -> Iterator[str]:
        size, twins = self.runs // self.slices, "some columns will coincide or mirror each other"
        if not self._searched and self.runs > 1:
            distinct = len(set(vectors.up_to_sign(np.array(self.vector), self.runs).tolist()))
            if distinct < self.factors:
                yield f"two entries of the vector are equal, or sum to the runs, so {twins}"
        if not _has_room(size, self.factors):
            multipliers = counted(multiplier_count(size), "distinct multiplier")
            yield (
                f"a slice of {size:,} runs has only {multipliers} "
                f"for {self.factors:,} factors, so within a slice {twins}. The whole is sound. "
                'For better slices, use fewer of them, another size, or method="latin"'
            )

    @property
    def shows_flaws_at_once(self) -> bool:
        """A search comes early only if it is short, and the factors are many for a slice."""
        is_crowded = 8 * self.factors**2 > self.runs // self.slices
        return not self._searched or (is_crowded and self.runs * self.factors <= _QUICK_VALUES)

    def _twins(self, size: int) -> list[list[int]]:
        """The groups of factors whose entries have 2y ≡ ±2z at an even size."""
        groups: dict[int, list[int]] = {}
        for factor, doubled in enumerate(vectors.up_to_sign(2 * np.array(self.vector), size)):
            groups.setdefault(int(doubled), []).append(factor)
        return [group for group in groups.values() if group[1:]]

    def _nearest_odd(self) -> str:
        """The nearest size whose slices are odd, and have room for the factors."""
        size = self.runs // self.slices
        further = itertools.count(1 - size % 2, 2)
        odd = (size + step for distance in further for step in (distance, -distance))
        found = next(s for s in odd if s > 1 and s != size and _has_room(s, self.factors))
        which = "odd size" if self.slices % 2 else "size with odd slices"
        return f"The nearest {which} that has no such pair is {found * self.slices:,} runs"

    def flaws(self, names: Sequence[str]) -> Iterator[str]:
        for where, size in (("", self.runs), (" within each slice", self.runs // self.slices)):
            # Where 4 does not divide the size, only columns that coincide have 2y ≡ ±2z.
            if size % 4 == 0 and _has_room(size, self.factors) and (twins := self._twins(size)):
                groups = [listed([names[j] for j in group]) for group in twins[:_MOST_NAMED]]
                more = [f"and {len(twins) - _MOST_NAMED:,} more"] * (len(twins) > _MOST_NAMED)
                yield (
                    f"at the even size of {size:,} runs, these factors have dependent columns"
                    f"{where}: {'; '.join(groups + more)}. A function in which they interact can "
                    f"be integrated far worse than by random points. {self._nearest_odd()}"
                )
                return

    def choices(self) -> list[str]:
        return [] if self._searched else ["your own vector"]

    def recipe(self) -> dict[str, Any]:
        return {"vector": self.vector}

    def annotations(self) -> dict[str, Any]:
        return {"searched": self._searched}

    @classmethod
    def from_recipe(cls, request: Request, recipe: Mapping[str, Any]) -> "Lattice":
        method = cls(dataclasses.replace(request, vector=list(recipe["vector"])))
        method._searched = recipe.get("searched") is True
        return method

    def recall(self, earlier: Method) -> None:
        if isinstance(earlier, Lattice) and earlier._searched and self._vector is None:
            sizes = [(method.runs, method.slices, method.factors) for method in (self, earlier)]
            self._vector = earlier.vector if sizes[0] == sizes[1] else None

    def _guarantees(self) -> Iterator[Guarantee]:
        yield self._latin("slice")

    def sampler(self, key: np.uint64) -> Sampler:
        return _LatticeSampler(key, self)


class Folded(Lattice):
    """The same under the tent map (Hickernell, 2002), for integrands that are not periodic."""

    name = "folded"
    turns = 2
