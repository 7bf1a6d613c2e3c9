"""The search for a lattice's generating vector. Changing anything here changes released values.

Entries are chosen one at a time, so more factors leave the earlier ones as they were. Only IEEE's
own operations are used, on fixed pieces in a fixed order, so every machine finds the same vector.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.portable import log2
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import in_order, spans, worker_count
from qsudoku.squares.fields import factorise
from qsudoku_kernels.search import vectors as kernels
from qsudoku_kernels.toolkit.lanes import WIDTH


class _Model(NamedTuple):
    """A kind of function, in which factor f has the weight γ·(6 / (f + 3))**decay."""

    gamma: float
    decay: int
    #: Its share of the criterion, which is a weighted sum of the models' log errors.
    share: float


# Rough; smooth with a few strong factors; smooth with many; and symmetric about the centre.
_MODELS = (
    _Model(0.004, 1, 0.6),
    _Model(0.01, 3, 0.25),
    _Model(0.03, 1, 0.25),
    _Model(0.04, 2, 0.12),
)

# On larger lattices the smooth models' errors are lost in rounding, and one model is cheaper.
_ALL_MODELS_UP_TO, _ONE_MODEL = 2**22, (_Model(0.04, 1, 1.0),)
_ROUNDING = 1e-20

# The shares of one slice, and of the nested sizes together, where the whole has 1.
_SLICE_SHARE, _NESTED_SHARE = 0.7, 0.3

# Up to this size, a few vectors grow side by side, and each of the first entries is settled only
# once the next two have been tried.
_LOOK_AHEAD_UP_TO, _BEAM, _LAG, _BEAM_ENTRIES = 2**16, 4, 2, 12

_POOL, _SCREENED_ENTRIES, _FEWEST_SCREENED = 2**15, 16, 256
_TASK_POINTS, _TASK_TERMS, _THREADS_FROM = 256 * kernels.BLOCK, 2**20, 2000


def multiplier_count(size: int) -> int:
    """φ(size) / 2: the entries that give different columns, a column's mirror image aside."""
    return max(1, math.prod((p - 1) * p ** (k - 1) for p, k in factorise(size)) // 2)


def up_to_sign(entries: Array, size: int) -> Array:
    """What two entries share if their columns coincide, or mirror each other, at this size."""
    return np.asarray(np.minimum(entries % size, -entries % size))


def _budget(sizes: Sequence[int]) -> int:
    """The most candidates to score for each entry."""
    if sizes[-1] <= _ALL_MODELS_UP_TO:
        return max(256, min(2048, 3 * 2**28 // sum(sizes)))
    return max(32 * sizes[-1] // sum(sizes), min(512, 2**34 // sum(sizes)))


def _coprime(numbers: Array, runs: int) -> Array:
    for prime, _ in factorise(runs):
        numbers = numbers[numbers % prime != 0]
    return numbers


def _pools(runs: int, factor: int) -> Iterator[Array]:
    """Every possible entry up to runs / 2 where they are few, or else draws of them."""
    for draw in itertools.count():
        if runs <= 2 * _POOL:
            yield _coprime(np.arange(1, runs // 2 + 1), runs)
            continue
        counters = np.arange(_POOL, dtype=np.uint64) + np.uint64((factor << 40) + draw * _POOL)
        mixed = counters * np.uint64(0x9E37_79B9_7F4A_7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58_476D_1CE4_E5B9)
        numbers = 1 + (mixed >> np.uint64(16)).astype(np.int64) % (runs // 2)
        yield np.unique(_coprime(numbers, runs))


class _Path(NamedTuple):
    """The start of a vector, and the sum of the criterion over each of its own starts."""

    score: float
    vector: tuple[int, ...]


class _Search:
    """`sizes` are those of the nested lattices, from one slice up to the whole."""

    def __init__(self, sizes: Sequence[int], advance: Callable[[float], None]) -> None:
        self._sizes, self._runs, self._advance = sizes, sizes[-1], advance
        between = [_NESTED_SHARE / max(1, len(sizes) - 2)] * (len(sizes) - 2)
        shares = [_SLICE_SHARE, *between, 1.0][-len(sizes) :]
        self._shares = {m: s for m, s in zip(sizes, shares, strict=True) if multiplier_count(m) > 1}
        self._models = _MODELS if self._runs <= _ALL_MODELS_UP_TO else _ONE_MODEL

    def _candidates(self, entries: Array) -> Array:
        """Entries that are new at the smallest size that has any left, and that pair well."""
        size = next(size for size in self._sizes if multiplier_count(size) > len(entries))
        taken, pools = up_to_sign(entries, size), _pools(self._runs, len(entries))
        fresh = (pool[~np.isin(up_to_sign(pool, size), taken)] for pool in pools)
        found: Array = next(filter(len, fresh))
        keep = min(_budget(self._sizes), max(_FEWEST_SCREENED, len(found) // 3))
        if len(entries) == 1:  # a pair is all that there is
            keep //= 8
        if len(found) <= keep:
            return found
        scores = np.zeros(len(found))
        for size in sorted({self._sizes[0], self._runs} & set(self._shares)):
            badness = np.zeros(len(found))
            for f, z in enumerate(entries[:_SCREENED_ENTRIES].tolist()):
                kernels.screen(size, pow(z, -1, size), 1 / (f + 3), found % size, badness)
            scores += self._shares[size] * log2(badness)
        return found[np.argsort(scores, kind="stable")[:keep]]

    def _errors(self, size: int, entries: Array, candidates: Array, alone: bool) -> Array:
        """Each model's mean square error with each candidate, as (candidates, models)."""
        ratios = 6 / (np.arange(len(entries) + 1) + 3)
        weights = np.array([math.prod([ratios] * m.decay, start=m.gamma) for m in self._models]).T
        lattice = kernels.Lattice(size, entries % size, np.ascontiguousarray(weights[:-1]))
        points = size // 2 + 1
        batch = max(256, _TASK_TERMS // points, len(entries))

        def task(piece: tuple[tuple[int, int], tuple[int, int]]) -> tuple[slice, Array]:
            own = slice(*piece[1])
            out = np.zeros((len(candidates[own]) + 1, len(self._models)))
            scratch = np.zeros(kernels.MODELS * kernels.BLOCK + WIDTH)
            kernels.score(lattice, *piece[0], candidates[own], scratch, out)
            return own, out[-1] + weights[-1] * out[:-1]

        stretch = _TASK_POINTS if points > 16 * _TASK_POINTS else _TASK_POINTS // 8
        pieces = list(
            itertools.product(spans(0, points, stretch), spans(0, len(candidates), batch))
        )
        sums = np.zeros((len(candidates), len(self._models)))
        for own, found in in_order(task, pieces, worker_count(None) if alone else 1):
            sums[own] += found
            if alone:
                self._advance(size / sum(self._shares) / len(pieces))
        return sums * (2 / size)

    def _extensions(self, path: _Path, alone: bool) -> list[_Path]:
        """The best ways to add an entry. A path that is `alone` has every core to itself."""
        entries = np.array(path.vector)
        candidates = self._candidates(entries)
        scores = np.zeros(len(candidates))
        for size, share in self._shares.items():
            distinct, back = np.unique(up_to_sign(candidates, size), return_inverse=True)
            errors = self._errors(size, entries, distinct, alone)
            for model, own in zip(self._models, errors.T, strict=True):
                lowest = own.min()
                scores += share * model.share * log2(own - lowest + max(lowest, _ROUNDING))[back]
        best = np.argsort(scores, kind="stable")[:_BEAM]
        pairs = zip(scores[best].tolist(), candidates[best].tolist(), strict=True)
        return [_Path(path.score + score, (*path.vector, z)) for score, z in pairs]

    def entries(self) -> Iterator[int]:
        """The vector, from its start. It advances by one for each entry that it tries."""
        paths, settled = [_Path(0.0, (1,))], 0
        last_wide = min(_BEAM_ENTRIES, multiplier_count(self._runs))
        for length in itertools.count(1):
            best, wide = paths[0].vector, self._runs <= _LOOK_AHEAD_UP_TO and length < last_wide
            while settled < (max(1, length - _LAG) if wide else length):
                yield best[settled]
                settled += 1
            paths = [path for path in paths if path.vector[:settled] == best[:settled]][:_BEAM]
            extend = functools.partial(self._extensions, alone=len(paths) == 1)
            self._advance(len(paths) > 1)
            workers = worker_count(None) if self._runs >= _THREADS_FROM else 1
            paths = sorted(itertools.chain(*in_order(extend, paths, workers)))


@functools.lru_cache(maxsize=64)
def find_vector(sizes: tuple[int, ...], factors: int) -> tuple[int, ...]:
    """The vector for nested lattices of these ascending sizes."""
    if sizes[-1] == 1:
        return (1,) * factors
    done, total = 0.0, 1000 * (factors - 1)
    with reporting(None, "Choosing the lattice", unasked=True) as progress:

        def advance(entries: float) -> None:
            nonlocal done
            done += 1000 * entries
            progress(min(round(done), total), total)

        return tuple(itertools.islice(_Search(sizes, advance).entries(), factors))
