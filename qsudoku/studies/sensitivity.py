"""`qs.sensitivity`: which factors a function's variance comes from."""

import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from qsudoku.api.designs import Design, design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError, StudyError, warn
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, in_order, spans
from qsudoku.base.words import counted, listed
from qsudoku.designs.seeds import Seed
from qsudoku.factors.parsing import Factors
from qsudoku.methods.choosing import check_runs
from qsudoku.methods.lattice import MAX_LATTICE_RUNS
from qsudoku.methods.vectors import multiplier_count
from qsudoku.squares.fields import factorise
from qsudoku.studies.estimating import Plan, block_rows
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.grouping import Groups, independent_groups, with_own_groups
from qsudoku.studies.indices import Indices, Moments, estimate_indices
from qsudoku.studies.ladder import known_vector
from qsudoku.studies.outputs import same_outputs
from qsudoku.studies.results import check_confidence, t_quantile
from qsudoku.studies.samplers import carrier, nearest_runs
from qsudoku.studies.sensitivity_results import Effect, Sensitivity

_OWN_GROUPS = "The groups came with the factors. To leave them out, give groups={} or --no-groups."

_FEWEST_RUNS, _FEWEST_TELLING_RUNS = 8, 20

# Blocks depend on the request alone, and are joined in order, so no result depends on who computes
# what. A small analysis is cut up too, since its function may be slow.
_FEWEST_BLOCKS, _BLOCK_RUNS = 16, 64
_TASKS, _THREAD_BLOCKS, _CLUSTER_BLOCKS = 64, 8, 256


def _base_design(columns: int, runs: int, method: str | None, seed: Seed) -> Design:
    """A and B side by side. A lattice gets a prime size, which holds no smaller lattice."""
    prime = next(n for n in range(min(runs, MAX_LATTICE_RUNS), 1, -1) if factorise(n) == ((n, 1),))
    fits = runs <= MAX_LATTICE_RUNS and columns <= multiplier_count(prime)
    if method is None:
        method = "folded" if fits else "sobol" if runs > MAX_LATTICE_RUNS else "latin"
    is_lattice = fits and method in ("folded", "lattice")
    size = prime if is_lattice else nearest_runs(columns, runs, method)
    if size > 2 * runs:
        raise RequestError(
            f"method {method!r} needs {size:,} runs for the {columns:,} columns of these factors, "
            f"far more than {runs:,}. Ask for that many runs, or leave out method"
        )
    vector = known_vector(size, columns) if is_lattice else None
    return design(columns, runs=size, method=method, seed=seed, vector=vector)


class _Sampling(NamedTuple):
    """Each base run is two points, A and B. Each group adds A with that group's values from B."""

    evaluate: Evaluator
    model: Design
    base: Design
    #: The columns of each group.
    groups: list[list[int]]
    block_runs: int

    def _values(self, replicate: int, start: int, stop: int) -> tuple[tuple[str, ...], Array]:
        """The outputs' names, and their values as (outputs, 2 + groups, runs)."""
        selection, runs = selection_of(self.base), stop - start
        factors = points_of(self.model).factors
        unit = selection.empty(runs)
        selection.repeated(replicate + 1).fill(replicate * selection.runs + start, unit)
        # Interleaved, since a design is at its best in its first columns.
        a, b = factors.from_unit(unit[:, ::2]).T, factors.from_unit(unit[:, 1::2]).T
        from_b: list[Any] = [[], slice(None), *self.groups]

        def make(first: int, last: int) -> Array:
            columns = np.empty((len(a), last - first, runs))
            columns[:] = a[:, None]
            for k, own in enumerate(from_b[first:last]):
                columns[own, k] = b[own]
            return columns.reshape(len(a), -1).T

        def locate(row: int) -> str:
            return f"replicate {replicate}, base run {start + row % runs}"

        names, pieces = None, []
        for span in spans(0, len(from_b), max(1, block_rows(len(a)) // runs)):
            values = self.evaluate(functools.partial(make, *span), locate)
            names = same_outputs(names, values.names)
            pieces.append(values.rows.reshape(len(values.rows), -1, runs).copy())
        return names or (), pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)

    @property
    def blocks(self) -> int:
        """The blocks in each replicate."""
        return -(-self.base.runs // self.block_runs)

    def moments(self, blocks: tuple[int, int]) -> list[tuple[tuple[str, ...], Moments]]:
        """The outputs' names and the sums of each of these blocks, counted over all replicates."""
        found = []
        for replicate, block in (divmod(own, self.blocks) for own in range(*blocks)):
            start = block * self.block_runs
            stop = min(self.base.runs, start + self.block_runs)
            names, values = self._values(replicate, start, stop)
            found.append((names, Moments.of(values)))
        return found


def _analyse(
    sampling: _Sampling, plan: Plan, progress: Progress
) -> tuple[tuple[str, ...], Indices]:
    """The outputs' names, and their indices."""
    threads, outputs = sampling.evaluate.threads(plan.workers, plan.client), None
    blocks, points = plan.replicates * sampling.blocks, len(sampling.groups) + 2
    step = min(_THREAD_BLOCKS if plan.client is None else _CLUSTER_BLOCKS, -(-blocks // _TASKS))
    points_of(sampling.base).prepare()
    results = in_order(sampling.moments, spans(0, blocks, step), threads, client=plan.client)

    def each_block() -> Iterator[Moments]:
        nonlocal outputs
        done = 0
        for names, moments in itertools.chain.from_iterable(results):
            outputs, done = same_outputs(outputs, names), done + int(moments.runs)
            progress(done * points, plan.replicates * sampling.base.runs * points)
            yield moments

    with closing(results):
        stream = each_block()
        indices = estimate_indices(
            functools.reduce(Moments.joined, itertools.islice(stream, sampling.blocks))
            for _ in range(plan.replicates)
        )
    return outputs or (), indices


def _effects(indices: Indices, errors_in_half: float) -> Effect:
    """Every true pair has 0 ≤ first ≤ total ≤ 1, so the estimates are held to that too."""
    (first, total), half = indices.values, errors_in_half * indices.errors
    (first_low, total_low), (first_high, total_high) = (
        (indices.values + sign * half).clip(0, 1) for sign in (-1, 1)
    )
    total = total.clip(0, 1)
    first = first.clip(0, total)
    return Effect(first, np.minimum(first_low, first), first_high, total, total_low, total_high)


def _cautions(indices: Indices, outputs: tuple[str, ...], runs: int) -> Iterator[str]:
    """What could make the figures mislead."""

    def subject(chosen: Array) -> str:
        return listed([outputs[k] for k in np.flatnonzero(chosen)]) if outputs else "the function"

    rare = "If it marks a rare event, use more runs"
    if indices.is_constant.all():
        level = "" if outputs else f" at {indices.mean[0]:.10g}"
        raise StudyError(
            f"the function was constant{level} in all {runs:,} base runs, so it has no variance to "
            f"share among the factors. Check that it uses them. {rare}"
        )
    if indices.is_constant.any():
        yield (
            f"There is no variance to share in {subject(indices.is_constant)}, so the indices of "
            f"each constant output are given as 0. {rare}."
        )
    if (thin := (indices.telling_runs < _FEWEST_TELLING_RUNS) & ~indices.is_constant).any():
        count = counted(round(indices.telling_runs[thin].min()), "run")
        yield (
            f"The variance of {subject(thin)} rests on about {count}, so the indices and their "
            "intervals are unreliable. Use more runs, or the logarithm of a heavy-tailed output."
        )


def _remarks(
    result: Indices, names: list[str], runs: int, base: Design, plan: Plan
) -> Iterator[str]:
    """How to read the figures."""
    if idle := [name for name, own in zip(names, result.values[1], strict=True) if not own.any()]:
        yield f"Changing {listed(idle)} made no difference in any run."
    if len(names) == 1:
        yield f"Only {names[0]} varies, so it has all the variance."
    if base.runs != runs:
        yield f"It took {base.runs:,} base runs for {runs:,}, since that size suits {base.method}."
    if plan.replicates == 1:
        yield (
            "With one replicate the intervals are cautious: they are those of random points. "
            "For tighter ones, use 8 or more replicates."
        )


def sensitivity(
    f: Callable[[Array], Any],
    factors: Factors,
    *,
    runs: int,
    replicates: int = 1,
    groups: Groups = None,
    correlation: Any = None,
    method: str | None = None,
    seed: Seed = None,
    confidence: float = 0.95,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | bool | None = None,
) -> Sensitivity:
    """Sobol' indices: the share of f's variance that each factor causes, alone and in all.

    It streams, and gives the same result on any number of threads or on a cluster. `f`, `workers`,
    `client` and `progress` are those of `qs.study`, and `factors` and `correlation` those of
    `qs.design`. The factors may also be SALib's `problem`.

    Parameters
    ----------
    runs
        The base runs of a replicate. Each costs an evaluation for every factor or group, and two
        more. The size that is taken may be a little smaller.
    replicates
        With one, the intervals are cautious. With several they come from the replicates' spread,
        and are tighter, though one large replicate has the smaller error at the same cost.
    groups
        Factors that count as one, as {"soil": ["sand", "clay"]}, or a group for each factor. The
        default is a factor file's own. The shares of a mixture always count as one, and correlated
        factors must be in one group.
    method
        Any of `qs.design`. The default is "folded", or "latin" if there are too few runs for it.

    Examples
    --------
    >>> import qsudoku as qs
    >>> result = qs.sensitivity(qs.integrand("ishigami"), 3, runs=10_000, seed=1)
    >>> result.first_order.round(2).tolist(), result.total_order.round(2).tolist()
    ([0.31, 0.44, 0.0], [0.56, 0.44, 0.24])
    """
    if (runs := check_runs("runs", runs)) < _FEWEST_RUNS:
        raise RequestError(
            f"runs is {runs}, which is too few to share out a variance. Give at least "
            f"{_FEWEST_RUNS}, and about 1,000 for two decimals"
        )
    plan = Plan(whole("replicates", replicates), check_confidence(confidence), workers, client)
    factors, own_groups = with_own_groups(factors)
    model = carrier(factors, correlation)
    parsed = points_of(model).factors
    members = independent_groups(parsed, own_groups if groups is None else groups)
    base = _base_design(2 * len(parsed.varying), runs, method, seed)
    selection_of(base).repeated(plan.replicates)  # refuses more rows than can be numbered
    places = {name: j for j, name in enumerate(parsed.names)}
    columns = [[places[name] for name in own] for own in members.values()]
    largest = max(_BLOCK_RUNS, block_rows(model.factors) // (len(columns) + 2))
    block_runs = min(largest, -(-base.runs * plan.replicates // _FEWEST_BLOCKS))
    sampling = _Sampling(Evaluator(f, parsed), model, base, columns, block_runs)
    with reporting(progress, "Evaluating", "points") as report:
        outputs, indices = _analyse(sampling, plan, report)
    notes = list(_cautions(indices, outputs, base.runs * plan.replicates))
    for caution in notes:
        warn(caution)
    notes += [_OWN_GROUPS] if own_groups and groups is None else []
    notes += _remarks(indices, list(members), runs, base, plan)
    samples = plan.replicates if plan.replicates > 1 else base.runs
    effects = _effects(indices, t_quantile(plan.confidence, samples))
    return Sensitivity(
        members,
        effects if outputs else Effect(*(own[:, 0] for own in effects)),
        indices.mean if outputs else float(indices.mean[0]),
        indices.variance if outputs else float(indices.variance[0]),
        outputs,
        base.method,
        base.runs,
        plan.replicates,
        base.seed,
        plan.confidence,
        tuple(notes),
    )
