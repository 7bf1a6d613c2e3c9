"""Tables that follow from a structure and a short search, for `find_tables.py`.

Each function returns the columns.
"""

import functools
import itertools
import math
import random

import numpy as np

from qsudoku.orthogonal.schemes import scheme


def subspaces(bits, eights, fours):
    """An array whose columns read a run's bits through subspaces, packed greedily at random."""
    for seed in itertools.count():
        rng, free, bases = random.Random(seed), set(range(1, 2**bits)), []
        for dimension in [3] * eights + [2] * fours:
            for _ in range(300 if len(free) >= dimension else 0):
                basis, span = rng.sample(sorted(free), dimension), {0}
                for vector in basis:
                    span |= {vector ^ other for other in span}
                if len(span & free) == 2**dimension - 1:
                    free -= span
                    bases.append(basis)
                    break
            else:
                break
        else:
            runs = np.arange(2**bits)
            columns = [
                sum((np.bitwise_count(runs & v) & 1) << i for i, v in enumerate(basis))
                for basis in bases + [[vector] for vector in sorted(free)]
            ]
            return columns


def on_a_plane(q, whole, doubled, small):
    """4q² runs: the points of a plane, four times over. A column reads one class of parallel lines.

    Columns of two classes suit each other if their means over the four copies do, so three classes
    take a contrast of the copies each. `whole` of them have 4q − 3 columns of a Hadamard matrix,
    `doubled` have a column of 2q levels, and the rest have one of q levels and a few of 2.
    Those are from `small`, a table of 2^k q in 4q runs that starts with the full factorial q 2 2.
    """
    x, y, copy = np.unravel_index(np.arange(4 * q * q), (q, q, 4))
    lines = [x, *((y + k * x) % q for k in range(q))]
    contrasts = [copy % 2, copy // 2, (copy + copy // 2) % 2]
    signs = scheme(4 * q, 2).make(np.arange(4 * q, dtype=np.int32))
    signs ^= signs[0] ^ signs[1] ^ signs[2]
    wide = signs[3:, np.argsort(2 * signs[0] + signs[1], kind="stable")].reshape(-1, 4, q)
    narrow = np.array([[*map(int, own)] for own in small[2:-1]]).reshape(-1, q, 4)
    columns = lines[3:]
    for k, (line, contrast) in enumerate(zip(lines, contrasts, strict=False)):
        if k < whole:
            columns += [*wide[:, copy, line] ^ contrast]
        elif k < whole + doubled:
            columns.append(2 * line + contrast)
        else:  # the copies are renumbered, so that each cell stays even
            renumbered = 2 * contrasts[k - 1] + (contrasts[k - 1] ^ contrast)
            columns += [line, *narrow[:, line, renumbered]]
    return columns


@functools.cache
def _halved_columns():
    """Each column of D(24, 24, 3), with a half of the rows in which 20 others differ evenly."""
    columns, found = scheme(24, 3).make(np.arange(24, dtype=np.int32)), []
    every, bits = np.arange(2**23, dtype=np.uint32), 1 << np.arange(24, dtype=np.uint32)
    every = every[np.bitwise_count(every) == 12]
    for column in columns:
        halves, lost = every, np.zeros(len(every), np.int8)
        for gap in (columns - column) % 3:
            zeros, units = (np.bitwise_count(halves & bits[gap == v].sum()) for v in (0, 1))
            lost += (zeros != 4) | (units != 4)
            halves, lost = halves[lost <= 4], lost[lost <= 4]
        found.append((column, (halves[0] & bits > 0).astype(int)))
    return found


def sixes_in_72(sixes):
    """2^(12 − k) 3^(24 − 4k) 6^k 12. Each 6-level column is a column of a scheme and its half."""

    def is_even(first, second, part):
        counts = np.bincount(3 * part + (first - second) % 3, minlength=3 * part.max() + 3)
        return counts.min() == counts.max()

    signs = scheme(12, 2).make(np.arange(12, dtype=np.int32))
    shift, side, row = np.unravel_index(np.arange(72), (3, 2, 12))
    twos = signs[:, row] ^ side
    due = 2 ** np.arange(sixes) @ twos[:sixes, :24]
    for chosen in itertools.combinations(_halved_columns(), sixes):
        codes = 2 ** np.arange(sixes) @ [half for _, half in chosen]
        pairs = itertools.combinations(chosen, 2)
        if sorted(codes) == sorted(due) and all(
            is_even(a, b, 2 * g + h) for (a, g), (b, h) in pairs
        ):
            place = np.argsort(codes)[np.argsort(np.argsort(due))][12 * side + row]
            threes = [a for a, _ in _halved_columns() if all(is_even(a, *own) for own in chosen)]
            columns = [3 * half[place] + (a[place] + shift) % 3 for a, half in chosen]
            return [*twos[sixes:], *((a[place] + shift) % 3 for a in threes), *columns, row]
    return None


def sixes_in_108(sixes):
    """Z₃² shifts 12 runs. Each of its four quotients has up to three of the 6-level columns."""
    signs = scheme(12, 2).make(np.arange(12, dtype=np.int32))
    twos = list(signs[1:] ^ signs[0])
    u, v, row = np.unravel_index(np.arange(108), (3, 3, 12))
    counts = [min(2, max(0, sixes - 2 * k)) + (sixes > 8 + k) for k in range(4)]
    columns = []
    for shift, count in zip((u, v, u + v, u + 2 * v), counts, strict=True):
        halves = [twos.pop() for _ in range(count)]
        for k, own in enumerate(_shifted_beside(halves)):
            columns.append((own[row] + shift) % 3 + (3 * halves[k][row] if k < count else 0))
    return columns + [two[row] for two in twos]


def _shifted_beside(halves):
    """The shifted parts of 6-level columns with these halves, and then of the 3-level ones."""
    if not halves:
        return scheme(12, 3).make(np.arange(12, dtype=np.int32))
    every = np.array([(0, *rest) for rest in itertools.product(range(3), repeat=11)], np.int8)

    def suiting(pool, other, groups):
        cells = 3 * groups + (pool - other) % 3
        count = 3 * (groups.max() + 1)
        return pool[np.all([(cells == c).sum(axis=1) == 12 // count for c in range(count)], axis=0)]

    def completed(chosen, pool):
        if len(chosen) == 12 - 3 * len(halves):
            return chosen
        k, own = len(chosen), pool
        if k < len(halves):
            own = every
            for half, other in zip(halves, chosen, strict=False):
                own = suiting(own, other, 2 * half + halves[k])
        for i, column in enumerate(own):
            later = suiting(pool, column, halves[k]) if k < len(halves) else pool[i + 1 :]
            later = later if k < len(halves) else suiting(later, column, 0 * column)
            if found := completed([*chosen, column], later):
                return found
        return None

    return completed([], every)


def four_sequences(length):
    """Bits whose periodic autocorrelations cancel, for Goethals and Seidel's Hadamard matrix.

    Each is constant on the orbits of a multiplier, and two pairs of them meet in the middle.
    """
    places = np.arange(length)
    orbits = {
        tuple(np.min([places * pow(m, k, length) % length for k in places.tolist()], axis=0))
        for m in range(2, length)
        if math.gcd(m, length) == 1
    }
    for firsts in sorted(orbits, key=lambda own: (len(set(own)), own)):
        firsts, orbit = np.unique(firsts, return_inverse=True)
        if len(firsts) > 16:
            break
        bits = np.arange(2 ** (len(firsts) - 1))[:, None] >> orbit & 1
        power = np.abs(np.fft.fft(1 - 2 * bits)) ** 2
        is_low = power.max(axis=1) < 4 * length + 0.01
        shifted = np.rint(np.fft.ifft(power[is_low]).real).astype(np.int64)[:, firsts[1:]]
        weights = np.random.default_rng(0).integers(2**50, size=len(firsts) - 1)
        keys, kept = np.unique(shifted @ weights, return_index=True)
        sums, ordered = keys[:, None] + keys, np.sort(keys[:, None] + keys, axis=None)
        met = ordered[np.searchsorted(ordered, -ordered[::-1]) % ordered.size] == -ordered[::-1]
        for total in ordered[::-1][met][:1]:
            four = np.concatenate([np.argwhere(sums == own)[0] for own in (total, -total)])
            return bits[is_low][kept[four]]
    return None
