"""Choosing a method and a size for a request."""

import dataclasses
from collections.abc import Iterator, Sequence

from qsudoku.base.arguments import one_of, whole
from qsudoku.base.errors import NoSizeError, RequestError
from qsudoku.base.words import counted
from qsudoku.methods import METHODS
from qsudoku.methods.lattice import MAX_LATTICE_RUNS
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.orders import MAX_RUNS
from qsudoku.squares.product import PROJECTIONS
from qsudoku.squares.sets import mols

#: The slice column is int32.
MAX_SLICES = 2**31 - 1

LATTICES = 'method="folded" for an integral, or "lattice" to fill space'

Option = tuple[type[Method], Candidate]


def check_runs(name: str, value: object) -> int:
    """A number of runs, within the limit up to which a float64 can stay in its stratum."""
    runs = whole(name, value)
    if runs > MAX_RUNS:
        raise RequestError(
            f"{name} is {runs:,}, over the limit of 2^48 = {MAX_RUNS:,} runs. "
            "Split the work into replicates of a smaller design"
        )
    return runs


def methods_named(name: str, projection: str | None) -> list[type[Method]]:
    """The methods that `method=` allows, in order of preference."""
    if one_of("method", name, ["auto", *METHODS]) == "auto":
        methods = [method for method in METHODS.values() if method.automatic]
    else:
        methods = [METHODS[name]]
    if projection is not None:
        one_of("projection", projection, PROJECTIONS)
        if not methods[0].projects:
            takers = " or ".join(f'"{m.name}"' for m in METHODS.values() if m.projects)
            raise RequestError(
                f"projection does not apply to method {name!r}. Leave it out, or use "
                f"method={takers}"
            )
    return methods


def _options(
    methods: Sequence[type[Method]], request: Request, runs: int, direction: int
) -> list[Option]:
    """In the order of the rule: the earliest method, then the smallest m, then the fewest runs."""
    return [
        (method, candidate)
        for method in methods
        for candidate in sorted(
            method.candidates(request, runs, direction), key=lambda c: (c.m, c.runs)
        )
    ]


def _build(option: Option, request: Request) -> Method:
    method, (runs, m, n) = option
    return method(
        dataclasses.replace(request, runs=runs, m=mols(m) if m else None, n=mols(n) if n else None)
    )


def _no_size(
    methods: Sequence[type[Method]], request: Request, runs: int, exact: bool
) -> RequestError:
    nearest = [
        pick(candidate.runs for _, candidate in options)
        for pick, direction in ((max, -1), (min, 1))
        if (options := _options(methods, request, runs, direction))
    ]
    kind = "design" if len(methods) > 1 else f"{methods[0].name} design"
    message = f"no {kind} has {'exactly' if exact else 'at least'} {counted(runs, 'run')} with "
    message += counted(request.factors, "factor")
    if request.slices:
        message += f" in {counted(request.slices, 'slice')}"
    if nearest:
        message += f"; the nearest {'have' if len(nearest) > 1 else 'has'} "
        message += " and ".join(f"{size:,}" for size in nearest)
    else:
        message += ", nor any other number of runs up to 2^48"
    if obstacle := methods[0].obstacle(request, runs):
        return NoSizeError(f"{message}. {obstacle}")
    if runs % (request.slices or 1):
        remedy = f'With method="latin", any multiple of {request.slices:,} works'
    else:
        remedy = 'For any size, use method="latin"'
    return NoSizeError(f"{message}. {remedy}" + f"; or {LATTICES}" * (runs <= MAX_LATTICE_RUNS))


def _require_taker(methods: Sequence[type[Method]], request: Request) -> None:
    if request.vector is not None and not methods[0].takes_vector:
        takers = " or ".join(f'"{m.name}"' for m in METHODS.values() if m.takes_vector)
        raise RequestError(f"vector is for lattices. Leave it out, or use method={takers}")


def rounding_advice(chosen: Method, min_runs: int | None) -> list[str]:
    """A pointer to the methods of any size, where a size was rounded up by more than half."""
    if chosen.takes_vector or min_runs is None:
        return []
    if 2 * chosen.runs <= 3 * min_runs or min_runs > MAX_LATTICE_RUNS:
        return []
    rounded = f"{min_runs:,} runs were rounded up to {chosen.runs:,}"
    return [f"Note: {rounded}. For nearly any size, use {LATTICES}."]


def _from_orders(methods: Sequence[type[Method]], request: Request) -> Method:
    if len(methods) > 1 and (request.m is None or request.n is None):
        raise RequestError('give both m and n, or n alone with method="field" or "stacked"')
    refusals = {}
    for method in methods:
        try:
            return method(request)
        except RequestError as error:
            refusals[method.name] = error
    raise refusals.get("twisted") or refusals[methods[0].name]  # it takes the most orders


def offers(request: Request, chosen: Method | None) -> list[str]:
    """Pointers to the methods that would do better than the one chosen, or than a refusal."""
    others = (method for method in METHODS.values() if not isinstance(chosen, method))
    return [offer for method in others if (offer := method.offer(request, chosen))]


def choose(request: Request, name: str, min_runs: int | None = None) -> Method:
    """The method and size for a request that gives the orders, `runs` or `min_runs`."""
    methods = methods_named(name, request.projection)
    _require_taker(methods, request)
    try:
        return methods[0].settled(request, min_runs) or _by_the_rule(methods, request, min_runs)
    except RequestError as error:
        if name != "auto":
            raise
        raise type(error)(". ".join([str(error), *offers(request, None)])) from None


def _by_the_rule(methods: Sequence[type[Method]], request: Request, min_runs: int | None) -> Method:
    runs = request.runs or min_runs
    if request.runs and min_runs:
        raise RequestError("give runs (exact) or min_runs (rounded up), not both")
    if request.m or request.n:
        if min_runs:
            raise RequestError("m and n fix the number of runs. Give them or min_runs, not both")
        chosen = _from_orders(methods, request)
        if request.runs not in (None, chosen.runs):
            raise RequestError(
                f"these orders give {chosen.runs:,} runs, which contradicts runs={request.runs:,}. "
                "Give one or the other"
            )
        check_runs("the number of runs", chosen.runs)
        return chosen
    if runs is None:
        raise RequestError(
            "give a size: min_runs (rounded up), runs (exact), or the orders m and n"
        )
    options = _options(methods, request, runs, 1)
    smallest = min((candidate.runs for _, candidate in options), default=0)
    most = smallest * 11 // 10 if min_runs else runs
    for option in options:
        if option[1].runs <= most:
            return _build(option, request)
    raise _no_size(methods, request, runs, exact=not min_runs)


def near(method: type[Method], request: Request, runs: int, count: int) -> Iterator[Method]:
    """A method's `count` nearest sizes below `runs`, and as many from `runs` up."""
    for direction, bound in ((-1, runs - 1), (1, runs)):
        for _ in range(count):
            options = _options([method], request, bound, direction) if 0 < bound <= MAX_RUNS else []
            if not options:
                break
            nearest = min(options, key=lambda option: abs(option[1].runs - runs))
            yield _build(nearest, request)
            bound = nearest[1].runs + direction
