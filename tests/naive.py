"""Slow, obvious references. Nothing here imports qsudoku."""

import functools
import hashlib
import itertools
import math
from collections import Counter

import numpy as np


def prime_powers(order):
    found = []
    for p in range(2, order + 1):
        k = 0
        while order % p == 0:
            order, k = order // p, k + 1
        if k:
            found.append((p, k))
    return found


def _digits(x, p, k):
    return [x // p**i % p for i in range(k)]


def _times(x, y, p, k, low):
    """x·y modulo the monic polynomial whose other coefficients are the digits of `low`."""
    product = list(np.convolve(_digits(x, p, k), _digits(y, p, k)))
    for top in range(2 * k - 2, k - 1, -1):
        for i, coefficient in enumerate(_digits(low, p, k)):
            product[top - k + i] -= product[top] * coefficient
    return sum(int(product[i]) % p * p**i for i in range(k))


@functools.cache
def _polynomial(p, k):
    """The smallest that leaves no zero divisors."""
    pairs = list(itertools.combinations_with_replacement(range(1, p**k), 2))
    return next(low for low in range(p**k) if all(_times(x, y, p, k, low) for x, y in pairs))


def field_square(order, alpha):
    square, weight = np.zeros((order, order), int), 1
    for p, k in prime_powers(order):
        part = np.arange(order) // weight % p**k
        scaled = np.array([_times(alpha, int(x), p, k, _polynomial(p, k)) for x in part])
        for i in range(k):
            square += weight * p**i * ((scaled[:, None] // p**i + part // p**i) % p)
        weight *= p**k
    return square


def is_latin(square):
    everything = list(range(len(square)))
    return all(sorted(line) == everything for line in [*square.tolist(), *square.T.tolist()])


def distinct_pairs(first, second):
    return len(set(zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)))


def run_order(m, n):
    """(q, s, p, t) of each run."""
    return np.array(list(itertools.product(range(m), range(n), range(m), range(n)))).T


def is_even(points, grid):
    """Whether each cell of the grid holds the same number of the points."""
    cells = Counter(map(tuple, np.floor(points * np.array(grid)).astype(int).tolist()))
    inside = all(0 <= i < size for cell in cells for i, size in zip(cell, grid, strict=True))
    return inside and len(cells) == math.prod(grid) and len(set(cells.values())) == 1


def same_partition(first, second):
    """Whether one labelling is a renaming of the other."""
    return distinct_pairs(first, second) == len(set(first.tolist())) == len(set(second.tolist()))


def papers_procedure(symbols, projected, rng, count):
    """One factor of `count` designs, by the paper's three steps with independent permutations."""
    order = symbols.max() + 1
    classes = np.zeros(order, int)
    classes[symbols] = projected
    position = rng.random((count, order)).argsort(1).argsort(1)[:, classes]
    keys = position + rng.random((count, order))
    levels = keys.argsort(1).argsort(1)[:, symbols]
    ranks = (levels + rng.random(levels.shape)).argsort(1).argsort(1)
    return (ranks + rng.random(ranks.shape)) / len(symbols)


def interleave(cells, slices, rng):
    """Latin slices made one Latin hypercube, by an independent permutation in each cell."""
    count, runs = cells.shape
    ranks = (cells + rng.random(cells.shape)).argsort(1).argsort(1)
    assert cells.max() == runs // slices - 1
    return (ranks + rng.random((count, runs))) / runs


# The random stream, in Python's own integers, as docs/format.md defines it.

WORD = 2**64 - 1


def derive(key, counter):
    z = (key + (counter + 1) * 0x9E3779B97F4A7C15) & WORD
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & WORD
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & WORD
    return z ^ z >> 31


def shuffle(key, size):
    out = []
    for i in range(size):
        out.append(i)
        j = derive(key, i) * (i + 1) >> 64
        out[i], out[j] = out[j], out[i]
    return out


def _rehash(random, root, counter):
    key = derive(root, counter) | 0x80000001
    return ((random * (key % 2**32) >> 16) ^ key >> 32) % 2**32


def twisted_value(seed, m, n, slices, factor, run):
    """One value of a twisted design at prime orders."""
    order, runs, groups = m * n, (m * n) ** 2, m * n // slices
    text = f"{seed} twisted {runs} {slices} {m} {n}".encode()
    key = int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")
    root = derive(derive(key, 0), factor)
    relabel, twist, level_key, coarse, fine, shift, jitter = (derive(root, i) for i in range(7))
    subsquare, (p, t) = run // order, divmod(run % order, n)
    (q, s), (k, w) = divmod(subsquare, n), divmod(subsquare, groups)
    a, b = ((factor + 1) * p + q) % m, ((factor + 1) * s + t) % n
    projected = shuffle(derive(twist, a), n)[b]
    level = (
        shuffle(derive(relabel, n), n)[projected] * m + shuffle(derive(relabel, projected), m)[a]
    )
    random = derive(level_key, level) >> 32
    if random * groups % 2**32 >= 2**32 - 2 * groups:
        random -= 2
    within = (shuffle(coarse, groups)[w] + (random * groups >> 32)) % groups
    place = (shuffle(fine, slices)[k] + (_rehash(random, shift, w) * slices >> 32)) % slices
    rank = level * order + within * slices + place
    bits = min(32, 50 - (runs - 1).bit_length())
    fixed = rank * 2**bits + _rehash(random, jitter, subsquare) % 2**bits + 0.5
    return fixed * (1 / (runs * 2**bits))


def lattice_value(method, seed, runs, slices, vector, factor, run):
    """One value of a lattice, by the formulas of docs/construction.md."""
    text = f"{seed} {method} {runs} {slices} None None".encode()
    key = int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")
    root, (k, i) = derive(derive(key, 0), factor), divmod(run, runs // slices)
    j, weight = slices * i, slices
    for p in (p for p, exponent in prime_powers(slices) for _ in range(exponent)):
        weight //= p
        j, k = j + k % p * weight, k // p
    turns, bits = 1 + (method == "folded"), min(32, 50 - (runs - 1).bit_length())
    t = (turns * j * vector[factor] + derive(root, 5)) % (turns * runs)
    position = t * 2**bits + derive(root, 6) % 2**bits + 0.5
    return (position if t < runs else 2 * runs * 2**bits - position) * (1 / (runs * 2**bits))


def finest_sobol_grid(factors, runs):
    """The most intervals on which every two factors of SciPy's Sobol' points are even."""
    from scipy.stats import qmc

    points, side = qmc.Sobol(factors, scramble=False).random(runs), 1
    pairs = [points[:, pair] for pair in itertools.combinations(range(factors), 2)]
    while pairs and 4 * side**2 <= runs and all(is_even(pair, (2 * side,) * 2) for pair in pairs):
        side *= 2
    return side


def _sequence_root(method, seed, replicate, factor):
    digest = hashlib.blake2b(f"{seed} {method}".encode(), digest_size=8).digest()
    return derive(derive(int.from_bytes(digest, "little"), replicate), factor)


def sobol_value(seed, replicate, factor, plain):
    """A Sobol' value after the scramble: a triangular matrix times its digits, and a shift."""
    root, digits = _sequence_root("sobol", seed, replicate, factor), int(plain * 2**50)
    found = derive(root, 5) >> 14
    for row in range(50):
        diagonal = 2 ** (49 - row)
        if digits & diagonal:
            found ^= diagonal + derive(derive(root, 1), row) % diagonal
    return (found + 0.5) / 2**50


def random_value(seed, replicate, factor, run):
    root = _sequence_root("random", seed, replicate, factor)
    z = (derive(root, 5) + run * 0x9E3779B97F4A7C15) & WORD
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9 + derive(root, 1)) & WORD
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & WORD
    return (((z ^ z >> 31) >> 14) + 0.5) / 2**50
