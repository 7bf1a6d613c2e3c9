"""Find the small arrays and difference schemes that no rule gives, for `orthogonal/tables.json`.

    python tools/find_tables.py OUT.json [EFFORT [PATTERN]]

It adds to OUT.json whatever is wider than the table there, for the targets that match PATTERN. An
effort of 1 takes a few seconds a target. The package's tables are the widest from runs at efforts
of 1 to 8. That file is frozen, since sizes and values follow from it.

One depth-first search gathers columns that suit a frame of fixed ones, and another looks for many
that suit each other. Two kinds of symmetry make the problem small.

- A group may shift the symbols, as it does in a difference scheme. The column "6/3" has 6 levels:
  a part of 2 that stays, and a part of 3 that the group shifts. Only one run of each orbit is
  searched for.
- A random permutation of those runs may carry each column into the next, so that one column of
  each cycle is searched for.
"""

import functools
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
from qsudoku.orthogonal.schemes import scheme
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
36: 6 6; 6; 3^7
36: 6 6; 6; 2^8
36: 6 6; 6 3; 2^4
36: 6 6/3; 3/3^8; 2^1
36: 3 6/3; 3/3^8; 2^3
36: 3 6/3; 6/3 3/3^4; 2^2
36: 3 3; ; 2^20
36: 6 6; ; 2^13
36: 3 6; 3; 2^13
36: 6 6; 3; 2^10
44: 11; ; 2^16
52: 13; ; 2^17
60: 15; ; 2^17
60: 6 10; ; 2^15
72: 12 6/6; 6/6^5 3/3^3; 2/2^6
72: 12 6/6; 6/6^4 3/3^7; 2/2^7
D24: 6/6; ; 6/6^9
D20: 10/10; ; 10/10^5
D15: 15/15; ; 15/15^4
100: 10 10/5; 10/5; 5/5^8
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


@numba.njit(inline="always")
def _book(room, cells, pairs, pair_cells, values, row, change):
    """Take or give back the places that one row's value needs. Returns whether there was room."""
    least = 0
    for j in range(cells.shape[2]):
        room[cells[row, values[row], j]] += change
    for k in range(1, pairs[row, 0, 0] + 1):
        cell = pairs[row, k, 0] + pair_cells[values[pairs[row, k, 1]], values[pairs[row, k, 2]]]
        room[cell] += change
        least = min(least, room[cell])
    return least == 0


@numba.njit
def gather(full, cells, pairs, pair_cells, is_plain, steps, patience, seed, out):
    """Columns that overfill no cell, depth first. It starts afresh after `patience` steps.

    `cells[row, value]` are those against other columns, and `pairs[row]` the pairs of rows that the
    column's own images compare. Values are named in order of appearance, as far as they may be.
    Returns how many it found, the steps left, and whether there are no more.
    """
    np.random.seed(seed)
    (rows, level, _), found = cells.shape, 0
    values, tried, highest = np.zeros((3, rows + 1), np.int64)
    while steps > 0:
        room, row, stop, firsts = (
            full.copy(),
            0,
            steps - patience,
            np.random.randint(0, level, rows),
        )
        tried[0], firsts[0] = level - 1, 1
        while steps > stop and found < len(out):
            if row == rows or tried[row] == level:
                if row == rows:
                    out[found], found = 0, found + 1
                    for r in range(rows):
                        out[found - 1, values[r]] |= np.uint64(1) << np.uint64(r)
                if row == 0:
                    return found, steps, True
                row -= 1
                _book(room, cells, pairs, pair_cells, values, row, 1)
                continue
            value = firsts[row] + tried[row]
            value = values[row] = value - level if value >= level else value
            tried[row], steps, j = tried[row] + 1, steps - 1, 0
            while j < cells.shape[2] and room[cells[row, value, j]]:
                j += 1
            if j < cells.shape[2] or (is_plain and value > highest[row] + 1):
                continue
            if _book(room, cells, pairs, pair_cells, values, row, -1):
                highest[row + 1], tried[row + 1], row = max(highest[row], value), 0, row + 1
            else:
                _book(room, cells, pairs, pair_cells, values, row, 1)
        if found == len(out):
            break
    return found, steps, False


@numba.njit
def cycle_of(pool, c, images, out):
    """The images of one column of the pool."""
    for i in range(len(images)):
        for value in range(pool.shape[1]):
            mask = np.uint64(0)
            for row in range(images.shape[1]):
                mask |= (pool[c, value] >> np.uint64(row) & np.uint64(1)) << images[i, row]
            out[i, value] = mask


@numba.njit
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
        *frame, size = self.shape
        axes = np.meshgrid(*(cycles(levels, period, rng) for levels in frame), indexing="ij")
        cells = np.ravel_multi_index(axes, frame).ravel()
        step, images = cells[:, None] * size + np.arange(size), [np.arange(self.rows)]
        for first in range(len(cells)):  # a cell's rows come back in another order
            cycle = [first]
            while cells[cycle[-1]] != first:
                cycle.append(cells[cycle[-1]])
            if first == min(cycle):
                step[first] = step[first][cycles(size, period // len(cycle), rng)]
        step = step.ravel()
        while len(images) < period:
            images.append(step[images[-1]])
        still = max((int((image == images[0]).sum()) for image in images[1:]), default=0)
        return np.array(images, np.uint64) if 2 * still <= self.rows else None

    def _values(self, masks):
        return np.argmax(masks[:, None] >> np.arange(self.rows, dtype=np.uint64) & 1, axis=0)

    def _cells(self, a, b):
        """The cell of each two values of these kinds, and how many cells there are."""
        (count, each), *terms = self.terms[a, b]
        x, y = np.array(terms[: count * each]).T
        cells = np.zeros((x.max() + 1, y.max() + 1), np.int64)
        cells[x, y] = np.arange(len(x)) // each
        return cells, count

    def _pool(self, kind, images, table, steps, most, rng):
        """Distinct columns that suit the table and their own images: all, or else a sample."""
        room, cells, pairs = [], [], np.zeros((self.rows, len(images) + 2, 3), np.int64)
        for other, masks in table:
            own, count = self._cells(other, kind)
            cells.append(len(room) + own[self._values(masks)])
            room += [self.rows // count] * count
        own, count = self._cells(kind, kind)
        for image in images[1 : len(images) // 2 + 1].tolist():
            for row, other in enumerate(image):
                later = pairs[max(row, other)]
                later[0, 0] += 1
                later[later[0, 0]] = len(room), row, other
            room += [self.rows // count] * count
        out, is_plain = np.empty((most, self.most), np.uint64), self.kinds[kind][1] == 1
        problem = np.array(room, np.int32), np.stack(cells, axis=2), pairs, own, is_plain
        for patience in (steps, steps >> 8):
            found, left, is_all = gather(*problem, steps, patience, rng.getrandbits(31), out)
            self.work += steps - left + 10 * found + 3 * 10**4
            if is_all:
                break
        keys = out[:found] @ np.array([rng.getrandbits(64) for _ in range(self.most)], np.uint64)
        return out[np.unique(keys, return_index=True)[1]]

    def _grown(self, table, wanted, images, steps, most, rng):
        """The table with cycles of as many of the wanted kinds, in turn, as are found."""
        pools = {}
        for kind in sorted(set(wanted)):
            pools[kind] = self._pool(kind, images, table, steps, most, rng)
            if not len(pools[kind]):
                break
        if not pools:
            return table
        pool = np.vstack(list(pools.values()))
        kinds = np.repeat(list(pools), [*map(len, pools.values())])
        chosen, left = clique(pool, kinds, np.array(wanted), images, self.terms, 8 * steps)
        self.work += (8 * steps - left) // 4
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

    def attempt(self, seed, symmetry, known):
        """The widest table that these seeds give. Only one near the `known` width is finished."""
        rng, images, table = random.Random(symmetry), None, self.frame
        while images is None:
            images = self._symmetry(rng.randint(1, len(self.wanted)) if symmetry % 4 else 1, rng)
        period, seeded = len(images), rng.choice([0, 0, 1, 1, 2, 3])
        rng = random.Random(seed)
        steps = rng.choice([2**17, 2**19] if seed == symmetry else [2**19, 2**21, 2**21, 2**23])
        for kind in self._missing(table, period)[:seeded]:
            table = self._grown(table, [kind], images, steps, 1, rng)
        missing = self._missing(table, period, period // 4)
        table = self._grown(table, missing, images, steps, 2**19, rng)
        if period > 1 and len(table) + 2 >= max(known, period + len(self.frame) + 2):
            table = self._grown(table, self._missing(table, 1), images[:1], steps, 2**19, rng)
        return table

    def is_enough(self, table):
        """Whether it has the further columns, and one more."""
        has_further = set(self._missing(table, 1)) <= {self.wanted[-1]}
        return has_further and len(table) - len(self.frame) >= self.least

    def unfolded(self, table):
        """The columns of the scheme, or of the array that the group makes of these rows."""
        shifts, columns = np.arange(1 if self.is_scheme else self.group)[:, None], []
        for kind, masks in table:
            column, h = self._values(masks), self.kinds[kind][1]
            shifted = plus(h, column % h, quotient(shifts, self.group, h))
            columns.append((column // h * h + shifted).ravel())
        return columns


def search(line, effort, best):
    """The widest table that this much work finds. The symmetries that do best get longer turns."""
    target, widths, rng = Target(line), {}, random.Random(effort)
    for seed in itertools.count(round(10**4 * effort)):
        known = len(best["columns"]) if best else 0
        if known >= len(target.frame + target.wanted) or target.work > effort * 10**8:
            return best
        symmetry = seed
        if len(widths) > 20 and seed % 5 == 0:
            symmetry = rng.choice(sorted(widths, key=widths.get)[-len(widths) // 8 :])
        table = target.attempt(seed, symmetry, known)
        widths[symmetry] = max(len(table), widths.get(symmetry, 0))
        if len(table) > known and target.is_enough(table):
            group = target.group if target.is_scheme else None
            best = entry(target.unfolded(table), group)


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
            return entry(columns)


def six_in_72():
    """2^11 3^20 6 12: a half of D(24, 24, 3) in which 20 columns still differ evenly from one."""
    gaps = scheme(24, 3).make(np.arange(24, dtype=np.int32))
    gaps, bits = (gaps[1:] - gaps[0]) % 3, 1 << np.arange(24, dtype=np.uint32)
    halves = np.arange(2**23, dtype=np.uint32)
    halves = halves[np.bitwise_count(halves) == 12]
    counts = [[np.bitwise_count(halves & bits[gap == v].sum()) for v in (0, 1)] for gap in gaps]
    suits = (np.array(counts) == 4).all(axis=1)
    best = np.argmax(suits.sum(axis=0))
    threes = gaps[suits[:, best]][:, np.argsort(halves[best] & bits > 0, kind="stable")]
    signs = scheme(12, 2).make(np.arange(12, dtype=np.int32))
    shift, half, row = np.unravel_index(np.arange(72), (3, 2, 12))
    twos = (signs[1:] ^ signs[0])[:, row] ^ half
    return entry([*twos, *(threes[:, 12 * half + row] + shift) % 3, 3 * half + shift, row])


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
    return entry(columns + [two[row] for two in twos])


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


def entry(columns, group=None):
    """A table as the file holds it."""
    text = ["".join(DIGITS[value] for value in column) for column in sorted(columns, key=max)]
    return {"scheme_over": group, "columns": text}


def main(path, effort="1", pattern=""):
    path = Path(path)
    tables = json.loads(path.read_text()) if path.exists() else {}
    jobs = dict.fromkeys(TARGETS.strip().splitlines())
    jobs |= {f"{2**k}: 8^{a} 4^{b}": functools.partial(subspaces, k, a, b) for k, a, b in SUBSPACES}
    jobs |= {"72: 6 3^20": six_in_72}
    jobs |= {f"108: 6^{k}": functools.partial(sixes_in_108, k) for k in range(3, 12)}
    for name, direct in jobs.items():
        if re.search(pattern, name):
            found = direct() if direct else search(name, float(effort), tables.get(name))
            if found:
                tables[name] = found
            columns = tables[name]["columns"] if name in tables else []
            print(name, "->", in_short(demand_of(int(max(c), 36) + 1 for c in columns)), flush=True)
            path.write_text(json.dumps(tables, indent=0) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
