"""Designs whose ranks came from a search, and so are stored: optimised designs, and extensions."""

import base64
import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.methods.guarantees import Guarantee, MixedGuarantee, applicable
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import Output, Sampler

#: The limit on the runs of a search, which visits every pair. It also lets a rank take two bytes.
MAX_SEARCH_RUNS = 20_000


def _packed(numbers: Array) -> str:
    return base64.b64encode(numbers.astype("<u2").tobytes()).decode()


def _unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<u2")


class _StoredSampler(Sampler):
    def __init__(self, ranks: Array) -> None:
        self._ranks = ranks

    def fill(self, row: int, output: Output) -> None:
        self.take(0, np.arange(row, row + len(output.out)), output)

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        output.out[:] = (self._ranks[:, runs].T + 0.5) * output.steps + output.origins


class Placed(Method):
    """Points at the centres of given strata. `ranks` is (factors, runs)."""

    format_version = 2
    is_random = False

    def __init__(
        self, request: Request, ranks: Array, strata: int, record: Mapping[str, Any]
    ) -> None:
        super().__init__(request)
        self.runs, self._strata = ranks.shape[1], whole("strata", strata, 1, MAX_SEARCH_RUNS)
        if ranks.shape != (request.factors, request.runs) or ranks.max() >= strata:
            raise RequestError("the ranks do not fit the design")
        self._ranks, self._record = ranks.astype("<u2"), dict(record)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        """No request chooses these."""
        return iter(())

    @property
    def strata(self) -> int:
        return self._strata

    def recipe(self) -> dict[str, Any]:
        return {"ranks": _packed(self._ranks)}

    def annotations(self) -> dict[str, Any]:
        return {"search": self._record} if self._record else {}

    def with_ranks(self, ranks: Array) -> "Placed":
        """A copy, only for `take`, whose runs lie in these strata. There may be any number."""
        other = copy.copy(self)
        other._ranks = ranks
        return other

    def _notes(self) -> list[str]:
        return [f"  {note[0].upper()}{note[1:]}" for note in self._record.get("notes", ())]

    def sampler(self, key: np.uint64) -> Sampler:
        return _StoredSampler(self._ranks)


class Optimised(Placed):
    """Another method's design after a search. It keeps that method's name and guarantees."""

    def __init__(self, base: Method, ranks: Array, record: Mapping[str, Any]) -> None:
        super().__init__(
            Request(base.factors, base.slices, runs=base.runs), ranks, base.runs, record
        )
        self._base: Method = base._base if isinstance(base, Optimised) else base
        self.name, self.m, self.n, self.projection = base.name, base.m, base.n, base.projection
        self.format_version = max(self.format_version, base.format_version)
        self.nested = self._base.nested if self._base.is_sequence else ()

    def _guarantees(self) -> Iterable[Guarantee]:
        return self._base.guarantees[1:]

    def recipe(self) -> dict[str, Any]:
        return (self._base.recipe() if _keeps_recipe(self._base) else {}) | super().recipe()

    def remarks(self) -> list[str]:
        ended = ["It is no longer the start of a sequence"] * self._base.is_sequence
        if not (record := self._record):
            return ["Optimised", *ended]
        changes = [
            f"{name} {old:.4g} to {new:.4g}" for name, (old, new) in record["values"].items()
        ]
        goal = f"Optimised for {record['metric']}, at effort {record['effort']:g}: "
        return [goal + "; ".join(changes), *self._notes(), *ended]


class Reordered(Optimised):
    """Ranks that have the requested correlations themselves, so that no copula is applied.

    A grid cannot be even in a pair that is correlated. So the `followers`, which the copula would
    mix with earlier factors, stay Latin and leave the grids.
    """

    format_version = 3
    carries_correlations = True

    def __init__(
        self, base: Method, ranks: Array, record: Mapping[str, Any], followers: Sequence[int]
    ) -> None:
        super().__init__(base, ranks, record)
        self._followers = [whole("a follower", j, 0, self.factors - 1) for j in followers]

    def _guarantees(self) -> Iterator[Guarantee]:
        for g in super()._guarantees():
            kept = tuple(j for j in g.factors if j not in self._followers)
            if len(g.grid) == 1:
                yield g
            elif isinstance(g, MixedGuarantee):
                yield replace(g, factors=kept, levels=tuple(g.intervals(j)[0] for j in kept))
            elif not set(g.fixed) & set(self._followers):
                yield replace(g, factors=kept)

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"reordered": self._followers}


class Extension(Placed):
    """New runs for a finished experiment, in strata of the union that the old runs left empty."""

    name = "extension"

    def __init__(
        self,
        request: Request,
        ranks: Array,
        strata: int,
        record: Mapping[str, Any],
        slice_of: Array | None = None,
    ) -> None:
        """`slice_of` has each run's combination of qualitative inputs, if they differ in size."""
        super().__init__(request, ranks, strata, record)
        if slice_of is not None and slice_of.shape != (self.runs,):
            raise RequestError("the slices do not fit the design")
        self.slice_of = None if slice_of is None else slice_of.astype(np.int32)
        cells, inside = np.divmod((2 * ranks.astype(np.int64) + 1) * self.runs, 2 * self.strata)
        self._is_latin = inside.all() and (np.sort(cells) == np.arange(self.runs)).all()
        distinct = (np.diff(np.sort(self._ranks), axis=1) > 0).all(axis=1)
        self._apart = tuple(np.flatnonzero(distinct).tolist())
        if slice_of is not None or not distinct.all():
            self.format_version = 3

    def _guarantees(self) -> Iterable[Guarantee]:
        return ()

    @property
    def guarantees(self) -> tuple[Guarantee, ...]:
        """By themselves, the new runs are Latin only where the old ones leave room for that."""
        return super().guarantees if self._is_latin else ()

    @property
    def further(self) -> tuple[Guarantee, ...]:
        """A discrete factor may take a stratum twice, where that saves a repeated run."""
        return applicable([Guarantee("whole", (self.strata,), 1, self._apart)], 1)

    @property
    def old_points(self) -> Array | None:
        """(old runs, factors) on the unit cube, for a picture; or None, if they were not kept."""
        if "old" not in self._record:
            return None
        return np.asarray((_unpacked(self._record["old"]).reshape(-1, self.factors) + 0.5) / 2**16)

    def recipe(self) -> dict[str, Any]:
        uneven = {} if self.slice_of is None else {"slice_of": self.slice_of.tolist()}
        return super().recipe() | {"strata": self.strata} | uneven

    def remarks(self) -> list[str]:
        old = counted(self.strata - self.runs, "old run")
        lines = [f"Extends {old}: the new runs take empty ones of {self.strata:,} strata"]
        if record := self._record:
            if record["shared"]:
                lines.append(
                    "The union is not a Latin hypercube, since old runs share a stratum in "
                    f"{counted(record['shared'], 'factor')}. {record['remedy']}"
                )
            elif (where := record.get("latin", "")) is not None:
                lines.append(f"The union of {self.strata:,} runs is a Latin hypercube{where}")
            if record["union"] is not None:
                lines.append(f"The union's {record['metric']} is {record['union']:.4g}")
        return lines + self._notes()


def packed_points(points: Array) -> str:
    """Points of the unit cube to 16 bits, as the `old` of an extension's record."""
    return _packed(np.clip(points * 2**16, 0, 2**16 - 1))


def _keeps_recipe(base: Method | type[Method]) -> bool:
    """Whether an optimised design stores its method's own keys. Format 2 leaves out a vector."""
    return base.format_version > 2


def placed_method(
    request: Request, recipe: Mapping[str, Any], methods: Mapping[str, type[Method]]
) -> Placed:
    """The method of a recipe that has ranks."""
    ranks, record = _unpacked(recipe["ranks"]).reshape(-1, recipe["runs"]), recipe.get("search", {})
    if recipe["method"] == Extension.name:
        slice_of = np.array(recipe["slice_of"], np.int32) if "slice_of" in recipe else None
        return Extension(request, ranks, recipe["strata"], record, slice_of)
    kind = methods[recipe["method"]]
    base = kind.from_recipe(request, recipe) if _keeps_recipe(kind) else kind(request)
    if "reordered" in recipe:
        return Reordered(base, ranks, record, recipe["reordered"])
    return Optimised(base, ranks, record)
