"""`qs.benchmark`: any methods side by side, on any functions, at several sizes."""

import math
import numbers
import statistics
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.base.arguments import finite, must_be, whole
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress
from qsudoku.base.words import listed
from qsudoku.designs.seeds import Seed, resolve_seed
from qsudoku.factors.parsing import Factors
from qsudoku.methods.choosing import check_runs
from qsudoku.studies.benchmark_results import Benchmark, Measurement, with_rates
from qsudoku.studies.contenders import Maker, contender, name_of
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.functions import Integrand, integrand, integrands
from qsudoku.studies.outputs import same_outputs
from qsudoku.studies.samplers import Foreign, Sampler, Trial, carrier, trials

METHODS = ("folded", "sobol", "latin", "random")
SIZES = (256, 1024, 4096, 16_384)

_SUITE_FACTORS = 5
# A method's nearest size is refused if it is more than both of these, times any size asked for.
_MOST_GROWTH, _HARMLESS_RUNS = 16, 2**18


def _items(what: str, given: Any) -> list[tuple[str | None, Any]]:
    """One thing, a list, or a dict by name."""
    if isinstance(given, Mapping):
        found: list[tuple[str | None, Any]] = [(str(name), own) for name, own in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        found = [(None, own) for own in given]
    else:
        found = [(None, given)]
    if not found:
        raise RequestError(f"there are no {what}. Give at least one")
    return found


def _numbered(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """By name, with a number after any name that is taken."""
    found: dict[str, Any] = {}
    for name, own in pairs:
        options = (f"{name} {k}" if k > 1 else name for k in range(1, len(found) + 2))
        found[next(option for option in options if option not in found)] = own
    return found


def _functions(functions: Any, factors: Factors) -> Iterator[tuple[str, Any]]:
    count = factors if isinstance(factors, numbers.Number) else None
    for name, f in _items("functions", functions):
        if not isinstance(f, str):
            if not callable(f):
                raise must_be("each function", "a function, or a test function's name", f)
            yield name or name_of(f), f
        elif f == "suite":
            yield from ((own.name, own) for own in integrands(count or _SUITE_FACTORS))  # type: ignore[arg-type]
        else:
            yield name or f, integrand(f, count)  # type: ignore[arg-type]


class _Family(NamedTuple):
    """Functions of the same factors, which can share their points."""

    model: Design
    functions: dict[str, Evaluator]


def _families(functions: Mapping[str, Any], factors: Factors, correlation: Any) -> list[_Family]:
    found: dict[int | None, _Family] = {}
    for name, f in functions.items():
        own = getattr(f, "factors", None) if factors is None or isinstance(f, Integrand) else None
        if not isinstance(own, int) and factors is None:
            raise RequestError(
                f"the factors of {name} are not known. Give factors, as for qs.design"
            )
        if own not in found:
            found[own] = _Family(carrier(factors, correlation) if own is None else carrier(own), {})
        found[own].functions[name] = Evaluator(f, points_of(found[own].model).factors)
    is_cube = isinstance(factors, numbers.Number | None) and correlation is None
    if None not in found and not is_cube:
        raise RequestError(
            "these functions take the unit cube. Give factors as a count, and no correlation"
        )
    return list(found.values())


def _known_means(functions: Mapping[str, Any], means: Any) -> dict[str, float]:
    own = {name: getattr(f, "mean", None) for name, f in functions.items()}
    known = {name: float(mean) for name, mean in own.items() if isinstance(mean, numbers.Real)}
    if isinstance(means, numbers.Real) and len(functions) == 1:
        means = dict.fromkeys(functions, means)
    if not isinstance(means, Mapping | None):
        raise must_be("means", "a dict by name, or a number for one function", means)
    for name, mean in (means or {}).items():
        if not any(name == f or str(name).startswith(f"{f}: ") for f in functions):
            raise RequestError(
                f"means names {name!r}, which is no function. Use {listed(list(functions))}"
            )
        known[name] = finite(f"the mean of {name}", mean)
    return known


class _Case(NamedTuple):
    """One sampler for one family, and the sizes that it stands for."""

    family: _Family
    sampler: Sampler
    sizes: list[int]


def _cases(
    family: _Family, methods: Mapping[str, Maker], sizes: Sequence[int], seed: int
) -> Iterator[_Case]:
    for name, make in methods.items():
        found: dict[int, _Case] = {}
        for size in sizes:
            sampler = make(name, family.model, size, seed)
            if sampler.runs > max(_HARMLESS_RUNS, _MOST_GROWTH * max(sizes)):
                raise RequestError(
                    f"{name} has no size near {size:,} with {family.model.factors:,} factors: its "
                    f"nearest is {sampler.runs:,}. Leave it out, or ask for that size"
                )
            found.setdefault(sampler.runs, _Case(family, sampler, [])).sizes.append(size)
        yield from found.values()


def _measurements(
    case: _Case, done: Sequence[Trial], setup: float, known: Mapping[str, float]
) -> Iterator[tuple[str, Measurement]]:
    """Each with the name of its function, to which its own name may add that of an output."""
    runs = round(statistics.fmean(trial.runs for trial in done))
    seconds = statistics.median(trial.seconds for trial in done)
    for k, name in enumerate(case.family.functions):
        for trial in done:
            outputs = same_outputs(done[0].outputs[k], trial.outputs[k])
        spent = statistics.median(trial.function_seconds[k] for trial in done)
        labels = [f"{name}: {output}" for output in outputs] or [name]
        columns = np.transpose([trial.means[k] for trial in done])
        magnitudes = np.mean([trial.magnitudes[k] for trial in done], axis=0).tolist()
        for label, estimates, magnitude in zip(labels, columns, magnitudes, strict=True):
            mean = math.fsum(estimates) / len(done)
            variance = float(np.var(estimates - estimates[0], ddof=1))
            error = float(np.sqrt(np.mean((estimates - known.get(label, math.nan)) ** 2)))
            figures = mean, variance, error, math.nan, seconds, spent, setup, magnitude
            for size in case.sizes:
                yield name, Measurement(label, case.sampler.name, size, runs, *figures)


def _run(
    cases: Sequence[_Case], replicates: int, workers: int | None, client: Any, progress: Progress
) -> Iterator[tuple[_Case, list[Trial], float]]:
    """Each case's trials, and the seconds of its setup."""
    points, total = 0, replicates * sum(c.sampler.runs * len(c.family.functions) for c in cases)
    for case in cases:
        sampler, functions = case.sampler, list(case.family.functions.values())
        threads = min(evaluate.threads(workers, client) for evaluate in functions)
        if workers is None and isinstance(sampler, Foreign):  # it may not be safe to share either
            threads = 1
        start, done = time.perf_counter(), []
        points_of(sampler.design).prepare()
        setup = time.perf_counter() - start
        for batch in trials(functions, sampler, replicates, threads, client):
            done += batch
            points += len(batch) * sampler.runs * len(functions)
            progress(points, total)
        yield case, done, setup


def benchmark(
    functions: Any,
    methods: Any = METHODS,
    sizes: int | Iterable[int] = SIZES,
    *,
    factors: Factors = None,
    correlation: Any = None,
    means: float | Mapping[str, float] | None = None,
    replicates: int = 100,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | bool | None = None,
) -> Benchmark:
    """The variance, error and time of each method's estimate of each function's mean, by size.

    All but the times are the same on any number of threads or on a cluster. `workers`, `client`
    and `progress` are those of `qs.study`.

    Parameters
    ----------
    functions
        One, a list, or a dict by name. Each is a function as `qs.study` takes it, a `qs.integrand`,
        the name of one, or "suite".
    methods
        One, a list, or a dict by name. Each is the name of a method of `qs.design`, a SciPy
        `QMCEngine` or its class, or your own function of (runs, factors, seed), which takes three
        integers and returns (runs, factors) on the unit cube.
    sizes
        Numbers of runs. A method that lacks one takes its nearest, and yours may return its own.
    factors, correlation
        Those of your functions, as `qs.design` takes them, or SALib's `problem`. A count serves
        the test functions too.
    means
        The exact means by name, or a number for one function. An output is "function: output".

    Examples
    --------
    >>> import numpy as np, qsudoku as qs
    >>> def mine(runs, factors, seed):
    ...     return np.random.default_rng(seed).random((runs, factors))
    >>> result = qs.benchmark("gaussian", [mine, "folded"], [64, 256, 1024], seed=1)
    >>> round(result.rates["mine"], 1), result.rates["folded"] < -1
    (-0.5, True)
    """
    replicates, seed = whole("replicates", replicates, 2), resolve_seed(seed)
    asked = sorted({check_runs("each size", size) for _, size in _items("sizes", sizes)})
    found = ((name, *contender(method)) for name, method in _items("methods", methods))
    makers = _numbered((name or own, make) for name, own, make in found)
    named = _numbered(_functions(functions, factors))
    known = _known_means(named, means)
    families = _families(named, factors, correlation)
    cases = [case for family in families for case in _cases(family, makers, asked, seed)]
    rows: dict[str, dict[str, list[Measurement]]] = {name: {} for name in named}
    with reporting(progress, "Evaluating", "points") as report:
        for case, done, setup in _run(cases, replicates, workers, client, report):
            for name, row in _measurements(case, done, setup, known):
                rows[name].setdefault(row.function, []).append(row)
    by_label = {label: own for outputs in rows.values() for label, own in outputs.items()}
    if unused := [name for name in known if name not in by_label]:
        warn(f"means names {listed(unused)}, but the results are of {listed(list(by_label))}")
    return Benchmark(
        with_rates([row for own in by_label.values() for row in own]), replicates, seed
    )
