"""Scoring candidates for the next entry of a lattice's generating vector.

A model function is a product over factors. Its mean square error on a lattice of M points is the
mean over j of Q(j) = Π (1 + γ·ω(j·z / M)) − 1. With y = |2x − 1|, the four models take as ω the
Bernoulli polynomials B₂(x), B₄(x), B₄(x) and B₄(2x), scaled so that their first cosine is 2·cos.
"""

import math
from typing import NamedTuple

from qsudoku_kernels.toolkit.instructions import times_modulo, view
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, if_less, load, repeat, store, total

MODELS = 4

#: Points whose Q are held at a time. They stay in the first-level cache.
BLOCK = 768

_SECOND = math.pi * math.pi / 2
_FOURTH = -_SECOND * _SECOND * 8 / 3


class Lattice(NamedTuple):
    """M, the entries so far, and γ as (entries, models). There are MODELS, or the first alone."""

    size: int
    entries: Array
    weights: Array


@inline
def _shapes(y: float) -> tuple[float, float, float]:
    """B₂(x), B₄(x) and B₄(2x), each less its constant factor."""
    u, v = 0.25 - 0.25 * (y * y), y - y * y
    return y * y - 1 / 3, u * u - 1 / 30, v * v - 1 / 30


@inline
def _stepped(s: float, step: float, size: float) -> float:
    """s + step, within [−M, M). The sum and the comparison do not wait for each other."""
    return s + if_less(s, size - step, step, step - (size + size))


@inline
def _begin(first: int, z: int, size: int, counting: Array) -> tuple[float, float]:
    """s = (2·j·z mod 2M) − M for eight j from `first`, and what adds eight to j. All are exact."""
    offsets = load(counting, 0) * (2.0 * z)
    for power in (8.0, 4.0, 2.0):
        offsets = if_less(offsets, power * size, offsets, offsets - power * size)
    s = _stepped(offsets - float(size), 2.0 * times_modulo(first, z, size), float(size))
    return s, 2.0 * times_modulo(WIDTH, z, size)


@inline
def _grow(products: Array, at: int, term: float) -> None:
    q = load(products, at)
    store(products, at, q + term + q * term)


@helper
def _products(lattice: Lattice, first: int, counting: Array, products: Array) -> None:
    """Q for a block of j, once for each model. By symmetry, j and M − j are counted as one."""
    size, models, inverse = lattice.size, lattice.weights.shape[1], 1.0 / lattice.size
    for i in range(0, models * BLOCK, WIDTH):
        store(products, i, repeat(0.0))
    for f, z in enumerate(lattice.entries):
        (s, step), weights = _begin(first, z, size, counting), lattice.weights[f]
        for i in range(0, BLOCK, WIDTH):
            second, fourth, doubled = _shapes(abs(s) * inverse)
            _grow(products, i, second * (_SECOND * weights[0]))
            if models > 1:
                _grow(products, BLOCK + i, fourth * (_FOURTH * weights[1]))
                _grow(products, 2 * BLOCK + i, fourth * (_FOURTH * weights[2]))
                _grow(products, 3 * BLOCK + i, doubled * (_FOURTH * weights[3]))
            s = _stepped(s, step, float(size))
    if first == 0 or 2 * (first + BLOCK) > size:
        for i in range(models * BLOCK):
            j = first + i % BLOCK
            products[i] *= 0.0 if 2 * j > size else 0.5 if j == 0 or 2 * j == size else 1.0


@inline
def _sum(products: Array, model: int) -> float:
    sums = repeat(0.0)
    for i in range(0, BLOCK, WIDTH):
        sums = sums + load(products, model * BLOCK + i)
    return total(sums)


@inline
def _rough_sum(products: Array, s: float, step: float, size: float) -> float:
    """Σ Q·s² over a block, in two strands, since each step waits for the last."""
    other, a, b = _stepped(s, step, size), repeat(0.0), repeat(0.0)
    step = 2 * step if step < size else 2 * step - 2 * size
    for i in range(0, BLOCK, 2 * WIDTH):
        a, b = a + load(products, i) * (s * s), b + load(products, i + WIDTH) * (other * other)
        s, other = _stepped(s, step, size), _stepped(other, step, size)
    return total(a + b)


@kernel
def score(
    lattice: Lattice, start: int, stop: int, candidates: Array, work: Array, out: Array
) -> None:
    """Add Σ Q(j)·ω(j·z / M) over these j to out[c], for each candidate; and Σ Q(j) to out[-1].

    `start` is a multiple of BLOCK. `work` holds MODELS·BLOCK + WIDTH floats.
    """
    size, models = lattice.size, lattice.weights.shape[1]
    counting, products = view(work, 0, WIDTH), view(work, WIDTH, len(work))
    m, square = float(size), float(size) * float(size)
    for i in range(WIDTH):
        counting[i] = i
    for first in range(start, stop, BLOCK):
        _products(lattice, first, counting, products)
        sums = _sum(products, 0), _sum(products, 1), _sum(products, 2), _sum(products, 3)
        for k in range(models):
            out[len(candidates), k] += sums[k]
        for c, z in enumerate(candidates):
            s, step = _begin(first, z, size, counting)
            if models == 1:
                out[c, 0] += _SECOND * (_rough_sum(products, s, step, m) / square - sums[0] / 3)
                continue
            a = b = d = e = repeat(0.0)
            for i in range(0, min(BLOCK, stop - first), WIDTH):  # `_shapes`, scaled only at the end
                y = abs(s)
                u, v = square - y * y, y * (m - y)
                a, b = a + load(products, i) * (y * y), b + load(products, BLOCK + i) * (u * u)
                d = d + load(products, 2 * BLOCK + i) * (u * u)
                e = e + load(products, 3 * BLOCK + i) * (v * v)
                s = _stepped(s, step, m)
            out[c, 0] += _SECOND * (total(a) / square - sums[0] / 3)
            out[c, 1] += _FOURTH * (total(b) / (16 * square * square) - sums[1] / 30)
            out[c, 2] += _FOURTH * (total(d) / (16 * square * square) - sums[2] / 30)
            out[c, 3] += _FOURTH * (total(e) / (square * square) - sums[3] / 30)


@kernel
def screen(size: int, inverse: int, weight: float, candidates: Array, out: Array) -> None:
    """Add how badly each candidate pairs with the entry that has this inverse, in O(log M).

    The pair's worst frequencies (r, q) are the remainders and denominators of a continued fraction.
    """
    for c, z in enumerate(candidates):
        before, r, q_before, q = u64(size), u64(times_modulo(z, inverse, size)), u64(0), u64(1)
        while r:
            ratio = size / (float(i64(r)) * float(i64(q)))
            out[c] += weight * ((ratio * ratio) * (ratio * ratio))
            whole = before // r
            before, r, q_before, q = r, before - whole * r, q, q_before + whole * q
