"""`qsudoku study --rtol`, and the hint of it that a plain study gives."""

import contextlib
import dataclasses
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from qsudoku.base.errors import RequestError, StudyError
from qsudoku.cli import options as o
from qsudoku.cli.groups import Flags
from qsudoku.cli.options import Text, text
from qsudoku.cli.request import RequestFlags

if TYPE_CHECKING:
    from qsudoku.api.designs import Design
    from qsudoku.studies.results import Study
    from qsudoku.studies.rounds import Goal

# A hint must promise this many times fewer evaluations. Its trial spends a share of the study's.
_FAR_BETTER, _TRIAL_SHARE, _MOST_FOR_A_HINT = 3, 0.1, 2**15

_FLAGS_OF_AN_ESTIMATE = {"factors", "encoding", "method", "correlation", "seed"}


@dataclass(frozen=True)
class ToleranceFlags(Flags):
    """When to stop adding runs."""

    title = "To a tolerance, in place of a size"

    rtol: Annotated[
        Text, text("--rtol", "X", "Add runs until the error is within this share of the mean.")
    ] = None
    atol: Annotated[Text, text("--atol", "X", "Or within this much, in the mean's units.")] = None
    max_evaluations: Annotated[
        Text, text("--max-evaluations", "N", "Stop there, with exit code 1 (default 1e8).")
    ] = None

    def goal(self, confidence: float) -> "Goal | None":
        """What the flags ask for, if anything."""
        from qsudoku.studies.tolerance import DEFAULT_BUDGET, check_goal

        if self.rtol is None and self.atol is None:
            if self.max_evaluations is not None:
                raise RequestError("--max-evaluations needs a tolerance. Add --rtol or --atol")
            return None
        rtol = None if self.rtol is None else o.number("--rtol", self.rtol)
        atol = None if self.atol is None else o.number("--atol", self.atol)
        budget = o.count("--max-evaluations", self.max_evaluations)
        return check_goal(rtol, atol, confidence, DEFAULT_BUDGET if budget is None else budget)


def model_of(request: RequestFlags, factors: Any, others: dict[str, bool]) -> "Design":
    """A design with an estimate's factors and seed. `others` says which other flags were given."""
    given = {
        "--no-jitter" if field.name == "jitter" else f"--{field.name.replace('_', '-')}": True
        for field in dataclasses.fields(request)
        if field.name not in _FLAGS_OF_AN_ESTIMATE and getattr(request, field.name) != field.default
    }
    if flags := [flag for flag, is_given in (given | others).items() if is_given]:
        raise RequestError(
            f"with a tolerance, the designs are chosen for you. Leave out {', '.join(flags)}; or "
            "leave out the tolerance. To limit the cost, give --max-evaluations"
        )
    return request.design(factors=factors, runs=1, method="random")


@contextlib.contextmanager
def when_interrupted(report: Callable[[], None]) -> Iterator[None]:
    """Call `report` once at a signal, before unwinding, which slow workers may hold up."""
    pending = [report]
    is_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {
        number: signal.getsignal(number)
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and callable(signal.getsignal(number))
    }

    def handle(number: int, frame: Any) -> None:
        signal.signal(number, handlers[number])
        while pending:
            pending.pop()()
        handlers[number](number, frame)

    for number in handlers:
        signal.signal(number, handle)
    try:
        yield
    except KeyboardInterrupt:
        while pending:
            pending.pop()()
        raise
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is handle:
                signal.signal(number, handler)


def hint(f: Any, study: "Study", workers: int | None, client: Any) -> str | None:
    """That a tolerance would do far better, if a short trial of it shows so."""
    import numpy as np

    from qsudoku.studies.rounds import Goal
    from qsudoku.studies.tolerance import Job

    low, high = map(np.atleast_1d, study.confidence_interval)
    spent = study.replicates * study.design.runs
    if not (high > low).all():
        return None
    is_relative = bool((low * high > 0).all())
    widths = (high - low) / (np.abs(high + low) if is_relative else 2)
    tolerance = float(f"{widths.min():.2g}")
    budget = min(int(_TRIAL_SHARE * spent), _MOST_FOR_A_HINT)
    rtol, atol = (tolerance, None) if is_relative else (None, tolerance)
    goal = Goal(rtol, atol, study.confidence, budget)
    try:
        estimates = Job.start(f, study.design, "auto", workers, client).estimates(
            goal, lambda *_: None
        )
        found = deque(estimates, maxlen=1)[0]
    except (RequestError, StudyError):  # too small a budget, or a point that the study never met
        return None
    if found.converged:
        claim = f"is as accurate in {found.evaluations:,}"
    else:  # more replicates would get there at the rate of random points, and more runs sooner
        excess = np.max((found.confidence_interval[1] - found.mean) / goal.tolerance(found.mean))
        needed = found.evaluations + found.runs * found.replicates * (excess**2 - 1)
        needed = 2 ** np.ceil(np.log2(needed))  # since rounds overshoot
        if not _FAR_BETTER * needed <= spent:
            return None
        claim = f"should be as accurate in about {float(f'{needed:.1g}'):,.0f}"
    return (
        f"with --{'r' if is_relative else 'a'}tol {tolerance:g} and no size, method {found.method} "
        f"{claim} evaluations, where this took {spent:,}"
    )
