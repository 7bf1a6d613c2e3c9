"""Find the small arrays and difference schemes that no rule gives, for `orthogonal/tables.json`.

    python tools/find_tables.py OUT.json [EFFORT [PATTERN]]

It adds to OUT.json, where each table records the seed that found it. The package's own file is
frozen, since sizes and values follow from it.

A random walk gathers columns that suit a frame of fixed ones, and a depth-first search looks for
many that suit each other. Two kinds of symmetry make the problem small.

- A group may shift the symbols, as it does in a difference scheme. The column "6/3" has 6 levels:
  a part of 2 that stays, and a part of 3 that the group shifts. Only one run of each orbit is
  searched for.
- A random permutation of those runs may carry each column into the next, so that one column of
  each cycle is searched for.
"""

import itertools
import json
import math
import random
import re
import sys
from pathlib import Path

import numba
import numpy as np
from numba.extending import intrinsic

from qsudoku.orthogonal.bounds import demand_of, in_short
from qsudoku.orthogonal.groups import plus
from qsudoku.orthogonal.stored import DIGITS

# "runs: the frame, a full factorial; further columns; the kind to add, up to the best count known".
# A name that starts with D is a scheme of that many rows.
TARGETS = """
12: 3; ; 2^4
20: 5; ; 2^8
28: 7; ; 2^12
D12: 6/6; ; 6/6^5
D12: 12/12; ; 12/12^5
D15: 3/3; ; 3/3^8
D15: 5/5; ; 5/5^7
D20: 4/4; ; 4/4^9
D21: 3/3; ; 3/3^11
36: 9; ; 2^16
36: 6/3; 3/3^8; 2^10
36: 6/3; 6/3 3/3^4; 2^9
36: 6 6/3; 6/3; 3/3^7
36: 6 6/3; 3/3^8; 2^1
36: 3 6/3; 3/3^8; 2^3
36: 3 6/3; 6/3 3/3^4; 2^2
36: 3; ; 2^27
36: 3 3; ; 2^20
36: 3 6; ; 2^18
36: 6 6; ; 2^13
36: 3 6; 3; 2^13
36: 6 6; 3; 2^10
44: 11; ; 2^16
52: 13; ; 2^17
60: 15; ; 2^17
60: 6 10; ; 2^15
60: 3; ; 2^30
60: 5; ; 2^23
60: 6; ; 2^24
60: 10; ; 2^21
72: 12 6/6; 6/6^5 3/3^3; 2/2^6
72: 12 6/6; 6/6^4 3/3^7; 2/2^7
72: 12 6/6; 6/6^3 3/3^8; 2/2^8
72: 12 6/6; 6/6^2 3/3^9; 2/2^9
72: 12 6/6; 6/6 3/3^10; 2/2^10
72: 12 6/3; ; 3/3^20
72: 12 6/3; 6/3; 3/3^16
72: 12 6/3; 6/3^2; 3/3^12
D24: 4/4; ; 4/4^19
D28: 4/4; ; 4/4^11
D21: 7/7; ; 7/7^8
D33: 3/3; ; 3/3^12
D39: 3/3; ; 3/3^13
D24: 6/6; ; 6/6^9
D20: 10/10; ; 10/10^5
D15: 15/15; ; 15/15^4
100: 10/5; 5/5^9; 2^18
100: 10 10/5; 10/5; 5/5^8
108: 6 6/3; ; 6/3^9
108: 6 6/3; 6/3^6; 3/3^12
108: 6 6/3; 6/3^4; 3/3^20
108: 6 6/3; 6/3^2; 3/3^30
"""
# Columns of 8 and of 4 levels in 2^bits runs, from subspaces that share no vector.
SUBSPACES = [(6, 1, 17), (6, 3, 14), (6, 4, 10), (6, 6, 7)]


@intrinsic
def _ones(_context, word):
    return numba.int64(numba.uint64), lambda _c, builder, _s, words: builder.ctpop(words[0])


@numba.njit(inline="always")
def _is_even(first, i, second, j, terms, kinds, rows):
    """Whether two columns, each a mask of rows for every value, fill all their cells equally."""
    a, b = kinds
    cells, each = terms[a, b, 0, 0], terms[a, b, 0, 1]
    for cell in range(cells - 1):
        count = 0
        for t in range(1 + cell * each, 1 + (cell + 1) * each):
            count += _ones(first[i, terms[a, b, t, 0]] & second[j, terms[a, b, t, 1]])
        if count * cells != rows:
            return False
    return True


@numba.njit(cache=True)
def walk(values, kind, blocks, images, fixed, kinds, terms, steps, state, out):
    """Swap two rows of a block at a time. Keep each column that suits the others and its images.

    Row 0 stays, since a column is as good under other names for its values.
    """
    rows, found, one = len(values), 0, np.uint64(1)
    bits, masks = (
        one << images[: len(images) // 2 + 1],
        np.zeros((len(images), out.shape[1]), np.uint64),
    )
    for i in range(len(bits)):
        for row in range(rows):
            masks[i, values[row]] |= bits[i, row]
    for _ in range(steps):
        state = state * np.uint64(6364136223846793005) + one
        r = 1 + (np.int64(state >> np.uint64(48)) * (rows - 1) >> 16)
        s = blocks[r, (np.int64(state >> np.uint64(32)) & 65535) * blocks.shape[1] >> 16]
        x, y = values[r], values[s]
        if s == 0 or x == y:
            continue
        values[r], values[s] = y, x
        for i in range(len(bits)):
            masks[i, x] ^= bits[i, r] | bits[i, s]
            masks[i, y] ^= bits[i, r] | bits[i, s]
        suits, i, j = True, 1, 0
        while suits and i < len(bits):
            suits, i = _is_even(masks, 0, masks, i, terms, (kind, kind), rows), i + 1
        while suits and j < len(fixed):
            suits, j = _is_even(masks, 0, fixed, j, terms, (kind, kinds[j]), rows), j + 1
        if suits:
            for value in range(out.shape[1]):
                out[found, value] = masks[0, value]
            found += 1
            if found == len(out):
                break
    return found, _ + 1


@numba.njit(cache=True)
def cycle_of(pool, c, images, out):
    """The images of one column of the pool."""
    for i in range(len(images)):
        for value in range(pool.shape[1]):
            mask = np.uint64(0)
            for row in range(images.shape[1]):
                mask |= (pool[c, value] >> np.uint64(row) & np.uint64(1)) << images[i, row]
            out[i, value] = mask


@numba.njit(cache=True)
def clique(pool, kinds, wanted, images, terms, work):
    """The longest start of the `wanted` kinds whose cycles suit each other, found depth first."""
    rows, best = images.shape[1], np.empty(0, np.int64)
    lists = np.empty((len(wanted) + 1, len(pool)), np.int32)
    lengths, places = np.zeros((2, len(wanted) + 1), np.int64)
    cycle, chosen = (
        np.empty((len(images), pool.shape[1]), np.uint64),
        np.zeros(len(wanted), np.int64),
    )
    lists[0], lengths[0], depth = np.arange(len(pool)), len(pool), 0
    while depth >= 0 and work > 0 and len(best) < len(wanted):
        place = places[depth]
        while place < lengths[depth] and kinds[lists[depth, place]] < wanted[depth]:
            place += 1
        is_hopeless = depth + lengths[depth] - place <= len(best)
        if is_hopeless or kinds[lists[depth, place]] > wanted[depth]:
            depth -= 1
            continue
        c = chosen[depth] = lists[depth, place]
        cycle_of(pool, c, images, cycle)
        length = 0
        for later in range(place + 1, lengths[depth]):
            other, i = lists[depth, later], 0
            while i < len(cycle) and _is_even(
                pool, other, cycle, i, terms, (kinds[other], kinds[c]), rows
            ):
                i += 1
            lists[depth + 1, length] = other
            length += i == len(cycle)
        work -= lengths[depth] - place + cycle.size * rows // 8
        places[depth], depth = place + 1, depth + 1
        places[depth], lengths[depth] = 0, length
        if depth > len(best):
            best = chosen[:depth].copy()
    return best, work


def columns_of(text):
    """(the part that stays, the part that is shifted) for each column of "6/3^2 2^4"."""
    found = []
    for level, shifted, count in re.findall(r"(\d+)(?:/(\d+))?(?:\^(\d+))?", text):
        found += [(int(level) // int(shifted or 1), int(shifted or 1))] * int(count or 1)
    return found


def quotient(element, order, onto):
    """The image of an element in a group whose order is coprime to order / onto."""
    if onto in (1, order):
        return element % onto
    return element % onto if onto % 2 == 0 else element // (order // onto)


def pair_terms(kinds):
    """For each two kinds: (cells, pairs of values in each), and then those pairs, cell by cell."""
    most = max(stays * shifted for stays, shifted in kinds)
    terms = np.zeros((len(kinds), len(kinds), 1 + most**2, 2), np.int64)
    for (i, (f, h)), (j, (g, k)) in itertools.product(enumerate(kinds), repeat=2):
        (x, y), common = np.divmod(np.arange(f * h * g * k), g * k), math.gcd(h, k)
        gap = plus(common, quotient(x % h, h, common), quotient(y % k, k, common), -1)
        order = np.argsort((x // h * g + y // k) * common + gap, kind="stable")
        terms[i, j, : 1 + len(x)] = [
            (f * g * common, h * k // common),
            *zip(x[order], y[order], strict=True),
        ]
    return terms


def cycles(size, period, rng):
    """A permutation whose cycles' lengths divide the period. Most are as long as they can be."""
    found = []
    while len(found) < size:
        lengths = [d for d in range(1, size - len(found) + 1) if period % d == 0]
        length = lengths[-1] if rng.random() < 0.9 else rng.choice(lengths)
        found += [len(found) + (i + 1) % length for i in range(length)]
    return np.array(found)


class Target:
    """One line of TARGETS. A column is a kind's number, and a mask of rows for each value."""

    def __init__(self, line):
        runs, frame, further, growing = re.split("[:;]", line)
        frame, wanted = columns_of(frame), columns_of(further) + columns_of(growing)
        self.kinds = list(dict.fromkeys(wanted + frame))
        self.wanted = [self.kinds.index(kind) for kind in wanted]
        self.least = len(columns_of(further)) + 1
        self.group, self.is_scheme = math.lcm(*(h for _, h in self.kinds)), runs[0] == "D"
        self.rows = int(runs[1:]) if self.is_scheme else int(runs) // self.group
        self.terms, self.most = pair_terms(self.kinds), max(map(math.prod, self.kinds))
        self.shape = [f for f, _ in frame] + [self.rows // math.prod(f for f, _ in frame)]
        places = np.unravel_index(np.arange(self.rows), self.shape)[:-1]
        self.blocks = np.array([np.flatnonzero(places[-1] == own) for own in places[-1]])
        self.frame = [
            (self.kinds.index(kind), self._masks(place * kind[1]))
            for place, kind in zip(places, frame, strict=True)
        ]
        self.work = 0

    def _masks(self, values):
        found = [
            sum(1 << int(row) for row in np.flatnonzero(values == v)) for v in range(self.most)
        ]
        return np.array(found, np.uint64)

    def _symmetry(self, period, rng):
        """The powers of a permutation of the rows that keeps the frame, or None if it is poor."""
        axes = np.meshgrid(*(cycles(size, period, rng) for size in self.shape), indexing="ij")
        step, images = np.ravel_multi_index(axes, self.shape).ravel(), [np.arange(self.rows)]
        while len(images) < period:
            images.append(step[images[-1]])
        still = max((int((image == images[0]).sum()) for image in images[1:]), default=0)
        return np.array(images, np.uint64) if 2 * still <= self.rows else None

    def _pool(self, kind, images, table, steps, most, rng):
        """Distinct columns that suit the table and their own images, in a random order."""
        values = np.argmax(self.blocks == np.arange(self.rows)[:, None], axis=1)
        kinds, masks = zip(
            *(table[: len(self.frame) - 1] + table[len(self.frame) :]),
            (0, self._masks(values)),
            strict=True,
        )
        out = np.empty((most, self.most), np.uint64)
        found, taken = walk(
            *(values % math.prod(self.kinds[kind]), kind, self.blocks, images),
            *(np.array(masks)[:-1], np.array(kinds), self.terms, steps),
            *(np.uint64(rng.getrandbits(64)), out),
        )
        self.work += taken + 30 * found + 10**4
        keys = out[:found] @ np.array([rng.getrandbits(64) for _ in range(self.most)], np.uint64)
        return out[np.unique(keys, return_index=True)[1]]

    def _grown(self, table, wanted, images, steps, most, rng):
        """The table with cycles of as many of the wanted kinds, in turn, as are found."""
        pools = {}
        for kind in sorted(set(wanted)):
            pools[kind] = self._pool(kind, images, table, steps // 16, most, rng)
            is_promising = len(pools[kind]) or len(wanted) < 3
            if is_promising and len(pools[kind]) < most // 2:
                pools[kind] = self._pool(kind, images, table, steps, most, rng)
            if not len(pools[kind]):
                break
        if not pools:
            return table
        pool, kinds = (
            np.vstack(list(pools.values())),
            np.repeat(list(pools), [*map(len, pools.values())]),
        )
        chosen, left = clique(pool, kinds, np.array(wanted), images, self.terms, 2 * steps)
        self.work += 2 * steps - left
        for c in chosen:
            cycle = np.empty((len(images), self.most), np.uint64)
            cycle_of(pool, c, images, cycle)
            table = table + [(int(kinds[c]), masks) for masks in cycle]
        return table

    def _missing(self, table, period, spare=0):
        """The kind of each cycle that the table lacks. The last kind may have `spare` too many."""
        own, kinds = [kind for kind, _ in table[len(self.frame) :]], sorted(set(self.wanted))
        counts = [self.wanted.count(k) - own.count(k) + spare * (k == kinds[-1]) for k in kinds]
        return [k for k, count in zip(kinds, counts, strict=True) for _ in range(count // period)]

    def attempt(self, seed, known):
        """A table, if this seed gives one with more than `known` of the wanted columns."""
        rng, images, table = random.Random(seed), None, self.frame
        while images is None:
            images = self._symmetry(rng.randint(1, len(self.wanted)) if seed % 4 else 1, rng)
        period, steps = len(images), rng.choice([2**18, 2**20, 2**20, 2**22, 2**22, 2**24])
        for kind in self._missing(table, period)[: rng.choice([0, 0, 1, 2]) * (period < 3)]:
            table = self._grown(table, [kind], images, steps, 64, rng)
        table = self._grown(
            table, self._missing(table, period, period // 4), images, steps, 2**20, rng
        )
        if period > 1 and len(table) - len(self.frame) + 3 >= max(known, period + 3):
            table = self._grown(table, self._missing(table, 1), images[:1], steps, 2**20, rng)
        has_enough = len(table) - len(self.frame) > max(known, self.least - 1)
        return table if has_enough and set(self._missing(table, 1)) <= {self.wanted[-1]} else None

    def unfolded(self, table):
        """The columns of the scheme, or of the array that the group makes of these rows."""
        shifts, columns = np.arange(1 if self.is_scheme else self.group)[:, None], []
        for kind, masks in table:
            column = np.argmax(masks[:, None] >> np.arange(self.rows, dtype=np.uint64) & 1, axis=0)
            h = self.kinds[kind][1]
            shifted = plus(h, column % h, quotient(shifts, self.group, h))
            columns.append((column // h * h + shifted).ravel())
        return columns


def search(line, effort, best):
    """The widest table that this much work finds, if it is wider than the best one known."""
    target = Target(line)
    for seed in itertools.count(round(1000 * effort)):
        known = len(best["columns"]) - len(target.frame) if best else 0
        if known >= len(target.wanted) or target.work > effort * 10**8:
            return best
        if table := target.attempt(seed, known):
            best = entry(target.unfolded(table), target.group if target.is_scheme else None, seed)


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
            return entry(columns, None, seed)


def entry(columns, group, seed):
    """A table as the file holds it."""
    text = ["".join(DIGITS[value] for value in column) for column in sorted(columns, key=max)]
    return {"scheme_over": group, "seed": seed, "columns": text}


def main(path, effort="1", pattern=""):
    path = Path(path)
    tables = json.loads(path.read_text()) if path.exists() else {}
    jobs = dict.fromkeys(TARGETS.strip().splitlines())
    jobs |= {f"{2**bits}: 8^{a} 4^{b}": (bits, a, b) for bits, a, b in SUBSPACES}
    for name, packing in jobs.items():
        if re.search(pattern, name):
            known = tables.get(name)
            if packing:
                tables[name] = known or subspaces(*packing)
            elif found := search(name, float(effort), known):
                tables[name] = found
            columns = tables[name]["columns"] if name in tables else []
            print(name, "->", in_short(demand_of(int(max(c), 36) + 1 for c in columns)), flush=True)
            path.write_text(json.dumps(tables, indent=0) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
