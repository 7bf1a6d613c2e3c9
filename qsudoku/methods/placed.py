"""Designs whose ranks came from a search, and so are stored: optimised designs, and extensions."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import Output, Sampler

#: The limit on the runs of a search, which visits every pair. It also lets a rank take two bytes.
MAX_SEARCH_RUNS = 20_000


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
        return {"ranks": base64.b64encode(self._ranks.tobytes()).decode()}

    def annotations(self) -> dict[str, Any]:
        return {"search": self._record} if self._record else {}

    def sampler(self, key: np.uint64) -> Sampler:
        return _StoredSampler(self._ranks)


def stored_ranks(recipe: Mapping[str, Any]) -> Array:
    """The ranks in a recipe."""
    return np.frombuffer(base64.b64decode(recipe["ranks"]), "<u2").reshape(-1, recipe["runs"])


class Optimised(Placed):
    """Another method's design after a search. It keeps that method's name and guarantees."""

    def __init__(self, base: Method, ranks: Array, record: Mapping[str, Any]) -> None:
        super().__init__(
            Request(base.factors, base.slices, runs=base.runs), ranks, base.runs, record
        )
        self.name, self.m, self.n, self.projection = base.name, base.m, base.n, base.projection
        self._kept = base.guarantees

    def _guarantees(self) -> Iterable[Guarantee]:
        return self._kept[1:]

    def remarks(self) -> list[str]:
        if not (record := self._record):
            return ["Optimised"]
        changes = [
            f"{name} {old:.4g} to {new:.4g}" for name, (old, new) in record["values"].items()
        ]
        return [
            f"Optimised for {record['metric']}, at effort {record['effort']:g}: "
            + "; ".join(changes)
        ]


class Extension(Placed):
    """New runs for a finished experiment, in strata of the union that the old runs left empty."""

    name = "extension"

    def _guarantees(self) -> Iterable[Guarantee]:
        return ()

    @property
    def guarantees(self) -> tuple[Guarantee, ...]:
        """By themselves, the new runs are Latin only where the old ones leave room for that."""
        cells = np.sort((2 * self._ranks.astype(np.int64) + 1) * self.runs // (2 * self.strata))
        edge = ((2 * self._ranks.astype(np.int64) + 1) * self.runs % (2 * self.strata) == 0).any()
        return super().guarantees if (cells == np.arange(self.runs)).all() and not edge else ()

    @property
    def further(self) -> tuple[Guarantee, ...]:
        return (Guarantee("whole", (self.strata,), 1, tuple(range(self.factors))),)

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"strata": self.strata}

    def remarks(self) -> list[str]:
        old = counted(self.strata - self.runs, "old run")
        lines = [f"Extends {old}: the new runs take empty ones of {self.strata:,} strata"]
        if record := self._record:
            if record["shared"]:
                lines.append(
                    "The union is not a Latin hypercube, since old runs share a stratum in "
                    f"{counted(record['shared'], 'factor')}. {record['remedy']}"
                )
            else:
                lines.append(f"The union of {self.strata:,} runs is a Latin hypercube")
            if record["union"] is not None:
                lines.append(f"The union's {record['metric']} is {record['union']:.4g}")
        return lines
