"""`qs.estimate`: a function's mean to a tolerance."""

import dataclasses
import math
import numbers
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress
from qsudoku.base.words import counted
from qsudoku.designs.seeds import Seed
from qsudoku.factors.parsing import Factors
from qsudoku.studies.estimating import Plan, Totals, block_rows, totals
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.outputs import output_columns
from qsudoku.studies.results import (
    Findings,
    check_confidence,
    figures,
    laid_out,
    notes_by_output,
    t_quantile,
)
from qsudoku.studies.rounds import Goal, Round, Search, last_kept
from qsudoku.studies.samplers import carrier

if TYPE_CHECKING:
    import pyarrow as pa

DEFAULT_BUDGET = 10**8

_NOTES = {
    "constant": "All {evaluations:,} evaluations gave one value, so the error is unknown: an event "
    "rarer than about 1 in {evaluations:,} can be missed.",
    "zero": "The mean may be zero, and then no relative tolerance can be met. Give atol (--atol).",
    "wide": "The budget of {budget:,} evaluations ran out. Raise max_evaluations "
    "(--max-evaluations), or loosen the tolerance.",
}


def _tolerance(name: str, value: object) -> float | None:
    if value is None:
        return None
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < math.inf
    ):
        raise RequestError(
            f"{name} must be a positive number, not {value!r}. Give one such as 1e-3, or leave "
            f"{name} out and give the other tolerance"
        )
    return float(value)


def check_goal(rtol: object, atol: object, confidence: object, max_evaluations: object) -> Goal:
    """The arguments that say when to stop."""
    if rtol is None and atol is None:
        raise RequestError(
            "an estimate needs a tolerance. Give rtol=1e-3 for three digits, or atol for an error "
            "in the function's own units. For a fixed number of runs, use qs.study"
        )
    return Goal(
        _tolerance("rtol", rtol),
        _tolerance("atol", atol),
        check_confidence(confidence),
        whole("max_evaluations", max_evaluations, 1, 2**50),
    )


class Job(NamedTuple):
    """A function, where it runs, and what is known of it."""

    evaluate: Evaluator
    search: Search
    workers: int | None
    client: Any

    @classmethod
    def start(
        cls, f: Callable[[Array], Any], model: Design, method: str, workers: int | None, client: Any
    ) -> "Job":
        """For the factors and the seed of `model`."""
        search = Search.start(model, method)
        points_of(model).before_arrays()
        return cls(Evaluator(f, points_of(model).factors), search, workers, client)

    def estimates(self, goal: Goal, progress: Progress) -> Iterator["Estimate"]:
        """The estimate after each round."""

        def run(rows: Design, replicates: int, before: int) -> Totals:
            size = min(rows.runs, block_rows(rows.factors))  # so that workers share small rounds
            if size == rows.factors:  # a square block would hide a sum along the wrong axis
                size //= 2
            return totals(
                self.evaluate,
                selection_of(rows).repeated(replicates),
                rows.runs,
                Plan(replicates, goal.confidence, self.workers, self.client),
                lambda done, total: progress(before + done, before + total),
                size=size,
                extremes=True,
            )

        for search in self.search.advance(goal, run):
            about = search.outputs or (), search.shortfalls(goal), search.reason, search.model.seed
            yield Estimate(search.rounds, goal, *about, self._replace(search=search))

    def finish(self, goal: Goal, progress: Progress | bool | None) -> "Estimate":
        """The last estimate, with a warning if it falls short."""
        with reporting(progress, "Estimating", "points") as report:
            found = deque(self.estimates(goal, report), maxlen=1)[0]
        if not found.converged:
            warn("the estimate has not converged. " + " ".join(found.notes))
        return found


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Findings):
    """What `qs.estimate` found. With several outputs, its numbers are arrays.

    As a table it has a row for each output.
    """

    kind: ClassVar[str] = "estimate"

    #: Each design that was evaluated, in order.
    rounds: tuple[Round, ...]
    #: The `rtol`, `atol`, `confidence` and `max_evaluations` that were asked for.
    goal: Goal
    #: The names of a function's several outputs.
    outputs: tuple[str, ...]
    _shortfalls: tuple[str, ...]
    _reason: str
    #: The seed, as the integer that gives this estimate again.
    seed: int
    _job: Job | None = None
    #: Whether the command was stopped before its last round.
    interrupted: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_job": None}  # neither a lambda nor a cluster can be pickled

    def __getitem__(self, output: int | str) -> "Estimate":
        """The estimate of one of several outputs, by its name or number."""
        k = output_columns(self.outputs, output)
        chosen = k if isinstance(k, list) else [k]
        return dataclasses.replace(
            self,
            rounds=tuple(
                own._replace(mean=own.mean[chosen], spread=own.spread[chosen])
                for own in self.rounds
            ),
            outputs=tuple(self.outputs[j] for j in chosen) if isinstance(k, list) else (),
            _shortfalls=tuple(self._shortfalls[j] for j in chosen),
            _job=None,
        )

    @property
    def _best(self) -> Round:
        return last_kept(self.rounds)

    def _shaped(self, values: Array) -> Any:
        return values.copy() if self.outputs else float(values[0])

    @property
    def mean(self) -> Any:
        """The estimate of the function's mean."""
        return self._shaped(self._best.mean)

    @property
    def standard_error(self) -> Any:
        """The standard error of `mean`. It is infinite if the function has given only one value."""
        return self._shaped(self._best.spread / math.sqrt(self.replicates))

    @property
    def confidence(self) -> float:
        """The level of the interval."""
        return self.goal.confidence

    @property
    def confidence_interval(self) -> tuple[Any, Any]:
        """Student's interval for the function's mean."""
        half = t_quantile(self.confidence, self.replicates) * self.standard_error
        return self.mean - half, self.mean + half

    @property
    def converged(self) -> bool:
        """Whether the interval of every output is within the tolerance."""
        return not any(self._shortfalls)

    @property
    def evaluations(self) -> int:
        """The points at which the function was evaluated, in all rounds."""
        return self.rounds[-1].evaluations

    @property
    def method(self) -> str:
        """The method of the design that gave `mean`."""
        return self._best.method

    @property
    def runs(self) -> int:
        """The runs of that design."""
        return self._best.runs

    @property
    def replicates(self) -> int:
        """Its replicates."""
        return self._best.replicates

    @property
    def notes(self) -> list[str]:
        """Why it has not converged, and what to do."""
        if self.interrupted:
            return ["It was interrupted. This is the estimate from the last whole round."]
        facts = {"evaluations": self.evaluations, "budget": self.goal.max_evaluations}
        each = [_NOTES.get(own, "").format(**facts) for own in self._shortfalls]
        return notes_by_output(self.outputs, each)

    def refine(
        self,
        *,
        rtol: float | None = None,
        atol: float | None = None,
        max_evaluations: int | None = None,
        workers: int | None = None,
        client: Any = None,
        progress: Progress | bool | None = None,
    ) -> "Estimate":
        """A new estimate that goes on from this one, and evaluates no point again.

        Either tolerance replaces both. The budget counts the evaluations so far. Whatever is not
        given stays as it was.

        >>> import qsudoku as qs
        >>> rough = qs.estimate(lambda x: x.prod(axis=1), 3, rtol=1e-2, seed=1)
        >>> round(rough.refine(rtol=1e-6).mean, 6)
        0.125
        """
        if self._job is None:
            raise RequestError(
                "this estimate has no function to go on with, since it is one output of several, "
                "or was pickled. Refine the one that qs.estimate returned"
            )
        tolerances = self.goal[:2] if rtol is None and atol is None else (rtol, atol)
        budget = self.goal.max_evaluations if max_evaluations is None else max_evaluations
        goal, job = check_goal(tolerances[0], tolerances[1], self.confidence, budget), self._job
        if workers is not None or client is not None:
            job = job._replace(workers=workers, client=client)
        return job.finish(goal, progress)

    def _columns(self) -> dict[str, Any]:
        low, high = map(np.atleast_1d, self.confidence_interval)
        return ({"output": list(self.outputs)} if self.outputs else {}) | {
            "mean": self._best.mean,
            "standard_error": np.atleast_1d(self.standard_error),
            "low": low,
            "high": high,
            "converged": [not own for own in self._shortfalls],
            "evaluations": [self.evaluations] * len(low),
        }

    def _about(self) -> dict[str, Any]:
        def plain(own: Round) -> dict[str, Any]:
            spread = [value if math.isfinite(value) else None for value in own.spread.tolist()]
            return own._asdict() | {"mean": own.mean.tolist(), "spread": spread}

        return {
            **self.goal._asdict(),
            "seed": self.seed,
            "reason": self._reason,
            "shortfalls": self._shortfalls,
            "interrupted": self.interrupted,
            "rounds": [plain(own) for own in self.rounds],
        }

    @classmethod
    def restore(cls, table: "pa.Table", about: dict[str, Any]) -> Self:
        def rebuilt(own: dict[str, Any]) -> Round:
            spread = [math.inf if value is None else value for value in own["spread"]]
            return Round(**own)._replace(mean=np.array(own["mean"]), spread=np.array(spread))

        return cls(
            tuple(map(rebuilt, about["rounds"])),
            Goal(*(about[name] for name in Goal._fields)),
            tuple(table["output"].to_pylist()) if "output" in table.column_names else (),
            tuple(about["shortfalls"]),
            about["reason"],
            about["seed"],
            interrupted=about["interrupted"],
        )

    @property
    def headline(self) -> str:
        """Whether it converged, and at what cost, in one line."""
        given = zip(("rtol", "atol"), self.goal, strict=False)
        tolerance = " or ".join(f"{name} {value:g}" for name, value in given if value)
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"{verdict} to {tolerance}, in {counted(self.evaluations, 'evaluation')}"

    def _facts(self) -> dict[str, str]:
        low, high = self.confidence_interval
        digits, is_known = figures(self.mean, self.standard_error), math.isfinite(high)
        interval = f"{low:.{digits}g} to {high:.{digits}g}" if is_known else "unknown"
        return {
            "mean": f"{self.mean:.{digits}g}",
            "standard error": f"{self.standard_error:.2g}" if is_known else "unknown",
            f"{100 * self.confidence:g}% interval": interval,
        }

    def __repr__(self) -> str:
        facts = laid_out(self.outputs, lambda k: (self[k] if self.outputs else self)._facts())
        size = f"{counted(self.replicates, 'replicate')} of {counted(self.runs, 'run')}"
        choice = f"Method: {self.method}, {self._reason}. It ended with {size} (seed {self.seed})."
        return "\n".join([f"Estimate: {self.headline}", *facts, choice, *self.notes])


def estimate(
    f: Callable[[Array], Any],
    factors: Factors,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    confidence: float = 0.95,
    max_evaluations: int = DEFAULT_BUDGET,
    method: str = "auto",
    seed: Seed = None,
    correlation: Any = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | bool | None = None,
) -> Estimate:
    """The mean of f, with runs added until each output's interval is within the tolerance.

    That is, until half of it is at most `atol`, or `rtol` times the mean. Give either, or both for
    the looser of the two. If `max_evaluations` runs out first, it warns, and returns the estimate
    so far with `converged` False. A function that has given only one value never converges.

    `f`, `workers`, `client` and `progress` are as in `qs.study`, and `factors`, `seed` and
    `correlation` as in `qs.design`. "auto" takes folded lattices of prime sizes where they win, and
    else one Sobol' sequence for each replicate. No point is evaluated twice.

    >>> import qsudoku as qs
    >>> found = qs.estimate(qs.integrand("ishigami"), 3, rtol=1e-5, seed=1)
    >>> found.converged, found.method, round(found.mean, 4)
    (True, 'folded', 3.5)
    """
    goal = check_goal(rtol, atol, confidence, max_evaluations)
    model = carrier(factors, correlation, seed)
    return Job.start(f, model, method, workers, client).finish(goal, progress)
