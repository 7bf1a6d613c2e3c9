"""Find the small arrays and difference schemes that no rule gives, for `orthogonal/tables.json`.

    python tools/find_tables.py OUT.json [EFFORT [PATTERN]]

It adds to OUT.json whatever is wider than the table there, for the targets that match PATTERN. An
effort of 1 takes a few seconds a target. The package's tables are the widest from runs at efforts
of 1 to 12. That file is frozen, since sizes and values follow from it.

One depth-first search gathers columns that suit a frame of fixed ones, and another looks for many
that suit each other. Two kinds of symmetry make the problem small.

- A group may shift the symbols, as it does in a difference scheme. The column "6/3" has 6 levels:
  a part of 2 that stays, and a part of 3 that the group shifts. Only one run of each orbit is
  searched for.
- A random permutation of those runs may carry each column into the next, so that one column of
  each cycle is searched for.

Wider tables come from `swap_search.py`, and those with a known structure from
`table_constructions.py`.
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
import swap_search
import table_constructions as direct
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
D21: 3/3; ; 3/3^11
36: 9; ; 2^16
36: 6/3; 3/3^8; 2^10
36: 6/3; 6/3 3/3^4; 2^9
36: 6 6; 6; 2^8
36: 6 6; 6 3; 2^4
36: 3 6/3; 3/3^8; 2^3
36: 3 6/3; 6/3 3/3^4; 2^2
36: 6 6; ; 2^13
36: 3 6; 3; 2^13
36: 6 6; 3; 2^10
44: 11; ; 2^16
60: 6 10; ; 2^15
72: 12 6/6; 6/6^5 3/3^3; 2/2^6
72: 12 6/6; 6/6^4 3/3^7; 2/2^7
D24: 6/6; ; 6/6^9
D20: 10/10; ; 10/10^5
D15: 15/15; ; 15/15^4
100: 10 10/5; 10/5; 5/5^8
"""
# For `swap_search`. A frame's columns after the second are sums of multiples of those two.
SWAP_TARGETS = """
84: 14 6; 2^14
140: 14 10; 2^17
84: 7 6; 2^22
84: 14 3; 2^20
60: 15; 2^17
60: 6; 2^24
60: 10; 2^21
84: 7; 2^28
84: 6; 2^27
140: 10; 2^36
140: 14; 2^34
140: 14 5; 2^25
52: 13; 2^16
100: 25; 2^22
140: 35; 2^23
84: 21; 2^22
68: 17; 2^18
36: 3^3; 2^16
D20: 4/4; 4/4^9
D24: 4/4; 4/4^19
D33: 3/3; 3/3^12
D39: 3/3; 3/3^12
D42: 3/3; 3/3^20
"""
# Columns of 8 and of 4 levels in 2^bits runs, from subspaces that share no vector.
SUBSPACES = [(6, 1, 17), (6, 3, 14), (6, 4, 10), (6, 6, 7)]
# The order of a plane, and its classes of lines that are whole and doubled.
PLANES = [(3, 3, 0), (3, 2, 0), (3, 2, 1)]
PLANES += [(5, 3, 0), (5, 2, 0), (5, 1, 0), (5, 2, 1), (5, 1, 1), (5, 1, 2)]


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
            (self.kinds.index(kind), self.masks(place * kind[1]))
            for place, kind in zip(places, frame, strict=True)
        ]
        self.work = 0

    def masks(self, values):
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

    def grown(self, table, wanted, images, steps, most, rng):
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
            table = self.grown(table, [kind], images, steps, 1, rng)
        missing = self._missing(table, period, period // 4)
        table = self.grown(table, missing, images, steps, 2**19, rng)
        if period > 1 and len(table) + 2 >= max(known, period + len(self.frame) + 2):
            table = self.grown(table, self._missing(table, 1), images[:1], steps, 2**19, rng)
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


def by_swaps(line, effort, best):
    """The widest table that this much work of the tabu search finds."""
    runs, frame, growing = re.split("[:;]", line)
    frame, growing = columns_of(frame), columns_of(growing)
    kinds, shape = [*frame, growing[0]], [stays for stays, _ in frame[:2]]
    rows, level, group = int(runs.lstrip("D")), math.prod(growing[0]), growing[0][1]
    terms = pair_terms(kinds)[:, -1]
    most = max(map(math.prod, kinds))
    cells = np.full((len(kinds), most, most), -1)
    for own, ((count, each), *pairs) in zip(cells, terms, strict=True):
        own[tuple(np.transpose(pairs[: count * each]))] = np.arange(count * each) // each
    if level == 2:  # a balanced column's ones settle its zeros
        cells = np.where(cells % 2 == 1, cells // 2, -1)
        cells[-1, :2, 1] = -1, 0

    def frame_of(factorial):
        sums = [(factorial[0] + k * factorial[1]) % shape[0] for k in range(1, len(frame) - 1)]
        return list(enumerate([*factorial, *sums]))

    known = len(best["columns"]) - len(frame) if best else len(growing) // 2
    effort = effort * 10**10, round(10**4 * effort)
    problem = frame_of, shape, rows, level, cells, rows // terms[:, 0, 0]
    if found := swap_search.widest(*problem, known, len(growing), *effort):
        return entry([column for _, column in found[0]] + found[1], group if group > 1 else None)
    return best


@functools.cache
def _squares_of_six():
    """Latin squares of order 6 that differ in the cycles between their rows."""
    rows, found = np.array(list(itertools.permutations(range(6)))), {}
    is_apart = (rows[:, None] != rows).all(axis=2)
    squares = np.zeros((1, 1), int)
    for first in range(1, 6):
        square, row = np.nonzero(is_apart[squares].all(axis=1) & (rows[:, 0] == first))
        squares = np.c_[squares[square], row]
    for square in rows[squares[::3]]:
        steps = square[:, np.argsort(square)]
        twice = np.take_along_axis(steps, steps, 2)
        thrice = np.take_along_axis(steps, twice, 2)
        kinds = ((twice == rows[0]) + 7 * (thrice == rows[0])).sum(axis=2)
        found.setdefault(str(sorted(np.sort(kinds).tolist())), square)
    return list(found.values())


def beside_a_square(further):
    """6^3 and more in 36 runs. The widest need rare squares, so every kind of square is tried."""
    target, found = Target(f"36: 6 6; 6; {further}"), []
    images, rng = np.arange(36, dtype=np.uint64)[None], random.Random(0)
    for square in _squares_of_six():
        table = [*target.frame, (0, target.masks(square.ravel()))]
        found.append(target.grown(table, target.wanted[1:], images, 2**24, 2**19, rng))
        if len(found[-1]) == 2 + len(target.wanted):
            break
    return target.unfolded(max(found, key=len))


def entry(columns, group=None):
    """A table as the file holds it."""
    text = ["".join(DIGITS[value] for value in column) for column in sorted(columns, key=max)]
    return {"scheme_over": group, "columns": text}


def _on_a_plane(q, whole, doubled):
    small = search(f"{4 * q}: {q} 2 2; ; 2^{2 * q - 4}", 1, None)["columns"]
    return direct.on_a_plane(q, whole, doubled, small)


def jobs():
    """For each table's name, a function of the effort and the table so far."""

    def fixed(make, *arguments, **more):
        return lambda *_: entry(make(*arguments)) | more

    found = {}
    for lines, method in ((TARGETS, search), (SWAP_TARGETS, by_swaps)):
        found |= {line: functools.partial(method, line) for line in lines.strip().splitlines()}
    for k, a, b in SUBSPACES:
        found[f"{2**k}: 8^{a} 4^{b}"] = fixed(direct.subspaces, k, a, b)
    for further in ("3^7", "3^3 2", "3^2 2^3"):
        found[f"36: 6^3 {further}"] = fixed(beside_a_square, further)
    for q, whole, doubled in PLANES:
        name = f"{4 * q * q}: a plane, {whole} whole and {doubled} doubled"
        found[name] = fixed(_on_a_plane, q, whole, doubled)
    found |= {f"72: 6^{k} 3^{24 - 4 * k}": fixed(direct.sixes_in_72, k) for k in (1, 2, 3)}
    found |= {f"108: 6^{k}": fixed(direct.sixes_in_108, k) for k in range(3, 12)}
    for length in (23, 29, 39, 43):
        found[f"H{4 * length}"] = fixed(direct.four_sequences, length, circulants=True)
    return found


def main(path, effort="1", pattern=""):
    path = Path(path)
    tables = json.loads(path.read_text()) if path.exists() else {}
    for name, job in jobs().items():
        if re.search(pattern, name):
            if found := job(float(effort), tables.get(name)):
                tables[name] = found
            columns = tables[name]["columns"] if name in tables else []
            print(name, "->", in_short(demand_of(int(max(c), 36) + 1 for c in columns)), flush=True)
            path.write_text(json.dumps(tables, indent=0) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
