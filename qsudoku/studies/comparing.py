"""`qs.compare`: a design against plain random points, a Latin hypercube and scrambled Sobol'."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qsudoku.api.designs import Design, check_design, design as make_design, points_of
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.printing import printable
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress
from qsudoku.base.words import aligned
from qsudoku.designs.selection import Selection
from qsudoku.methods.choosing import LATTICES
from qsudoku.studies.estimating import Plan, estimate, warn_of_bias
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.results import Results, Study, headline, t_quantile
from qsudoku.studies.samplers import Streamed, trials

_SOBOL_MOST_FACTORS = 21_201


def _generator(design: Design, stream: int, replicate: int) -> np.random.Generator:
    return np.random.default_rng([stream, design.replicate_index + replicate, design.seed])


def _random(design: Design, replicate: int) -> Callable[[int], Array]:
    generator = _generator(design, 0, replicate)
    return lambda count: generator.random((count, len(points_of(design).factors.varying)))


def _sobol(design: Design, replicate: int) -> Callable[[int], Array]:
    from scipy.stats import qmc

    # SciPy's 30 bits would bias the mean by 2**-31, which large designs can see.
    engine = qmc.Sobol(
        len(points_of(design).factors.varying), bits=52, rng=_generator(design, 1, replicate)
    )
    # It asks for a power of two. Only the last block is none, and what it leaves is dropped.
    return lambda count: engine.random(1 << (count - 1).bit_length())[:count]


class Contender(NamedTuple):
    """One sampler's result.

    Its `ratio` is its variance over the design's: above 1, the design wins.
    """

    name: str
    mean: float
    standard_error: float
    variance: float
    ratio: float
    ratio_low: float
    ratio_high: float


def _variance_of_log_variance(estimates: Array) -> float:
    """By the delta method, from the sample's own kurtosis, since estimates need not be normal."""
    count, squares = len(estimates), (estimates - estimates.mean()) ** 2
    kurtosis = np.mean((squares / squares.mean()) ** 2) if squares.any() else 3.0
    return float(kurtosis - (count - 3) / (count - 1)) / (count - 3)


def _contender(name: str, estimates: Array, own: Study) -> Contender:
    variance, count = float(np.var(estimates, ddof=1)), len(estimates)
    spread = math.sqrt(
        _variance_of_log_variance(estimates) + _variance_of_log_variance(own.estimates)
    )
    factor = math.exp(min(700, t_quantile(own.confidence, count) * spread))
    ratio = variance / own.variance if own.variance else math.inf if variance else math.nan
    if estimates is own.estimates:
        ratio = factor = 1.0
    mean, error = math.fsum(estimates) / count, math.sqrt(variance / count)
    return Contender(name, mean, error, variance, ratio, ratio / factor, ratio * factor)


def rounded(value: float, figures: int = 3) -> str:
    """A ratio, to a few significant figures."""
    short = f"{value:.{figures}g}"
    return f"{float(short):,.0f}" if 10**figures <= float(short) < 1e10 else short


@printable
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Results):
    """What `qs.compare` found. Index it by "design", "random", "lhs" or "sobol"."""

    contenders: tuple[Contender, ...]
    design: Design
    replicates: int
    confidence: float

    def __getitem__(self, name: str) -> Contender:
        return {contender.name: contender for contender in self.contenders}[name]

    def __iter__(self) -> Iterator[Contender]:
        return iter(self.contenders)

    def _columns(self) -> dict[str, Any]:
        return dict(zip(Contender._fields, map(list, zip(*self, strict=True)), strict=True))

    def __repr__(self) -> str:
        rows = [
            ("", "mean", "std. error", "variance", "ratio", f"{100 * self.confidence:g}% interval")
        ]
        for name, mean, error, variance, ratio, low, high in self:
            interval = "" if name == "design" else f"{rounded(low)} to {rounded(high)}"
            rows.append(
                (name, f"{mean:.8g}", f"{error:.2g}", f"{variance:.3g}", rounded(ratio), interval)
            )
        return "\n".join([f"Comparison: {headline(self)}", aligned(rows), *footnotes(self)])


def footnotes(*comparisons: Comparison) -> list[str]:
    """How to read comparisons of one design."""
    design = comparisons[0].design
    notes = ["A ratio is a variance over the design's. Above 1, the design is better."]
    if design.method in ("sobol", "random"):
        whose = "SciPy's" if design.method == "sobol" else "NumPy's"
        notes.append(f"The design is our {design.method}, and the baseline of that name {whose}.")
    if (runs := design.runs) & (runs - 1):
        notes.append(f"Sobol' is at its best on a power of two, which {runs:,} is not.")
    loses = any(each["sobol"].ratio < 1 for each in comparisons)
    if loses and design.method not in ("folded", "sobol"):
        notes.append(f"Where Sobol' wins, try {LATTICES}.")
    return notes


def compare(
    f: Callable[[Array], Any],
    design: Design,
    *,
    replicates: int = 100,
    confidence: float = 0.95,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | bool | None = None,
) -> Comparison:
    """The variance of a design's estimate against three baselines with as many runs.

    They are NumPy's random points, a Latin hypercube and SciPy's scrambled Sobol', whatever the
    design's own method. The arguments are those of `qs.study`. The ratios' intervals are
    approximate, and want 50 replicates or more. For other methods and sizes, use `qs.benchmark`.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=2, runs=256, seed=1)
    >>> qs.compare(lambda x: x[:, 0] * x[:, 1], design)["lhs"].ratio_low > 10
    True
    """
    replicates = whole("replicates", replicates, 4)
    if check_design(design).factors > _SOBOL_MOST_FACTORS:
        raise RequestError(f"Sobol' has at most {_SOBOL_MOST_FACTORS:,} factors. Use qs.study")
    with reporting(progress, "Evaluating", "points") as report:
        plan = Plan(replicates, confidence, workers, client)
        evaluate = Evaluator(f, points_of(design).factors, several=False)
        found = _compare(evaluate, design, plan, report)
    warn_of_bias(design)
    return found


def _compare(evaluate: Evaluator, design: Design, plan: Plan, progress: Progress) -> Comparison:
    (replicates, _, workers, client), factors = plan, points_of(design).factors
    rows = replicates * design.runs

    def stage(number: int) -> Progress:
        return lambda done, _: progress(number * rows + done, 4 * rows)

    own = estimate(evaluate, design, plan, stage(0))
    unit = make_design(
        len(factors.varying),
        runs=design.runs,
        method="latin",
        seed=design.seed + 1,
        dtype=design.dtype,
    )
    latin = Design(Selection.all(points_of(unit).with_factors(factors)))
    lhs = estimate(evaluate, latin.replicate(design.replicate_index), plan, stage(1))
    estimates = {"design": own.estimates, "random": np.empty(0), "lhs": lhs.estimates}

    threads = evaluate.threads(workers, client)
    for number, (name, begin) in enumerate((("random", _random), ("sobol", _sobol)), 2):
        sampler = Streamed(name, design, design.runs, functools.partial(begin, design))
        means: list[float] = []
        for batch in trials([evaluate], sampler, replicates, threads, client):
            means += [trial.means[0][0] for trial in batch]
            stage(number)(len(means) * design.runs, rows)
        estimates[name] = np.array(means)
    contenders = tuple(_contender(name, values, own) for name, values in estimates.items())
    return Comparison(contenders, design, replicates, own.confidence)
