"""A tabu search for wide arrays, for `find_tables.py`.

A small group permutes the runs and keeps a frame of fixed columns. The other columns are the images
of a few, and the search swaps two entries of one of those at a time, until every cell is even.
"""

import functools
import itertools
import math
import random

import numba
import numpy as np

_MOST_CELLS = 512


@numba.njit(inline="always")
def _add(counts, offset, cell, change):
    if cell >= 0:
        counts[offset + cell] += change


@numba.njit
def _enter(gains, links, starts, cells, entry, value, change):
    """Count one entry's value in what each value of the entries that it meets would add."""
    for k in range(starts[entry], starts[entry + 1]):
        other, offset, table = links[k, 1], links[k, 2], links[k, 3]
        for own in range(gains.shape[1]):
            cell = cells[table, own if other == entry else value, own]
            _add(gains[other, own], offset, cell, change)


@numba.njit(fastmath=True)
def descend(values, excess, links, starts, cells, swaps, steps, seed):
    """The least sum of squared excesses met. If that is 0, `values` is a solution.

    A link is two entries that share a run in some two columns, the offset of those columns' cells,
    and their table in `cells`. A swap is two entries, and the range of the links between them.
    """
    np.random.seed(seed)
    gains = np.zeros((len(values), cells.shape[1], len(excess)), np.float32)
    for entry in range(len(values)):
        _enter(gains, links, starts, cells, entry, values[entry], 1)
    trial, free_at, least = excess.copy(), np.zeros(len(values), np.int64), np.inf
    for step in range(steps):
        best, chosen = np.inf, -1
        for k in range(len(swaps)):
            u, v = swaps[k, 0], swaps[k, 1]
            a, b = values[u], values[v]
            if a == b or max(free_at[u], free_at[v]) > step:
                continue
            for c in range(len(excess)):
                trial[c] = (
                    excess[c] + gains[u, b, c] - gains[u, a, c] + gains[v, a, c] - gains[v, b, c]
                )
            for link in range(swaps[k, 2], swaps[k, 3]):
                offset, table = links[link, 2], links[link, 3]
                _add(trial, offset, cells[table, a, b], 1)
                _add(trial, offset, cells[table, b, a], 1)
                _add(trial, offset, cells[table, a, a], -1)
                _add(trial, offset, cells[table, b, b], -1)
            cost = np.float32(0)
            for c in range(len(excess)):
                cost += trial[c] * trial[c]
            if cost <= best and (cost < best or np.random.random() < 0.4):
                best, chosen = cost, k
        if chosen < 0:
            continue
        u, v = swaps[chosen, 0], swaps[chosen, 1]
        for entry, value in ((u, values[v]), (v, values[u])):
            excess += gains[entry, value] - gains[entry, values[entry]]
            _enter(gains, links, starts, cells, entry, values[entry], -1)
            _enter(gains, links, starts, cells, entry, value, 1)
            values[entry], free_at[entry] = value, step + np.random.randint(2, 7)
        least = min(least, best)
        if least == 0:
            break
    return least


@functools.cache
def _groups(order):
    """(a, b, c, t) for each (Z_a ⋊ Z_b) × Z_c, in which Z_b multiplies by t."""
    shapes = itertools.product(range(1, order + 1), (1, 2, 3, 4))
    shapes = [(a, order // (a * c), c) for a, c in shapes if order % (a * c) == 0]
    return [(a, b, c, t) for a, b, c in shapes for t in range(a) if pow(t, b, a) == 1 % a]


@functools.cache
def _group(a, b, c, t):
    """The multiplication table, and the subgroups that two elements generate."""
    x, y, z = np.unravel_index(np.arange(a * b * c), (a, b, c))
    twist = np.array([pow(t, k, a) for k in range(b)])[y, None]
    parts = x[:, None] + twist * x, y[:, None] + y, z[:, None] + z
    table = np.ravel_multi_index(parts, (a, b, c), mode="wrap")

    def closure(members):
        while len(grown := np.unique(table[np.ix_(members, members)])) > len(members):
            members = grown
        return tuple(grown.tolist())

    cyclic = sorted({closure(sorted({0, g})) for g in range(len(table))})
    pairs = itertools.combinations_with_replacement(cyclic, 2)
    return table, [frozenset(own) for own in sorted({closure(sorted({*g, *h})) for g, h in pairs})]


def _orbits(subgroups, whole, size, rng):
    """Subgroups of `whole` whose cosets number `size` in all. Long orbits are likelier."""
    found, inside = [], [own for own in subgroups if own < whole] + [whole]
    while size:
        fitting = [own for own in inside if len(whole) // len(own) <= size]
        found += rng.choices(fitting, [len(own) ** -3 for own in fitting])
        size -= len(whole) // len(found[-1])
    return found


def _on_cosets(table, subgroups):
    """How each element permutes the cosets of these subgroups, and an element of each coset."""
    images, members = [], []
    for own in subgroups:
        firsts, coset = np.unique(table[:, sorted(own)].min(axis=1), return_inverse=True)
        images.append(coset[table[:, firsts]] + sum(map(len, members)))
        members.append(firsts)
    return np.hstack(images), members


def symmetry(order, shape, rows, rng):
    """A group's permutations of the rows, and a full factorial of this shape that it keeps."""
    table, subgroups = _group(*rng.choice(_groups(order)))
    whole, levels = frozenset(range(order)), np.indices(shape).reshape(len(shape), -1)
    moves = [_on_cosets(table, _orbits(subgroups, whole, size, rng))[0] for size in shape]
    moved = np.ravel_multi_index([m[:, own] for m, own in zip(moves, levels, strict=True)], shape)
    orbits = []
    for cell in np.unique(moved.min(axis=0)):
        keeping = frozenset(np.flatnonzero(moved[:, cell] == cell).tolist())
        orbits += [(cell, own) for own in _orbits(subgroups, keeping, rows // len(moved[0]), rng)]
    images, members = _on_cosets(table, [own for _, own in orbits])
    cells = [moved[own, cell] for (cell, _), own in zip(orbits, members, strict=True)]
    return images, levels[:, np.concatenate(cells)]


class Problem:
    """The images of `count` columns of one kind, beside a frame of (kind, column).

    `cells[kind]` has the cell of a value of that kind and one of the last kind, which is the new
    one; or −1 where the other cells settle the count. Swaps keep the first frame column even.
    """

    def __init__(self, frame, count, images, cells, due):
        self.frame, self.count, self.images = frame, count, images
        rows, own, pairs = images.shape[1], np.arange(images.shape[1]), []
        inverses = [np.argsort(image).tolist() for image in images]
        halved = [g for g, back in zip(images, inverses, strict=True) if g.tolist() <= back]
        for j in range(count):
            others = [(kind, (count + i) * rows + own) for i, (kind, _) in enumerate(frame)][1:]
            others += [(len(due) - 1, j * rows + g) for g in halved if (g != own).any()]
            others += [(len(due) - 1, i * rows + g) for i in range(j) for g in images]
            pairs += [(kind, other, j * rows + own) for kind, other in others]
        links, self.due = [], []
        for kind, u, v in pairs:
            offset, table = 0 * u + len(self.due), 0 * u + kind
            links += [np.c_[u, v, offset, table], np.c_[v, u, offset, table + len(due)][u != v]]
            self.due += [due[kind]] * (cells[kind].max() + 1)
        self.links = np.vstack(links)
        keys = self.links[:, 0] * 2**20 + self.links[:, 1]
        self.links, keys = self.links[np.argsort(keys)], np.sort(keys)
        self.starts = np.searchsorted(keys, np.arange((count + len(frame)) * rows + 1) * 2**20)
        self.cells = np.concatenate([cells, cells.transpose(0, 2, 1)])
        swaps = np.argwhere(np.triu(frame[0][1][:, None] == frame[0][1], 1))
        swaps = np.vstack([swaps + j * rows for j in range(count)])
        ends = [np.searchsorted(keys, swaps @ [2**20, 1], side) for side in ("left", "right")]
        self.swaps = np.column_stack([swaps, *ends])
        self.step_work = len(swaps) * (len(self.due) + 64)

    def solve(self, level, steps, rng):
        """The least cost that a random start leads to, and the columns if that is 0."""
        rows, seed = self.images.shape[1], rng.getrandbits(31)
        noise, values = np.random.default_rng(seed).random((self.count, rows)), []
        for own in noise:
            values.append(np.argsort(np.argsort(self.frame[0][1] + own)) % level)
        values = np.concatenate(values + [column for _, column in self.frame])
        u, v, offset, table = self.links[self.links[:, 3] < len(self.cells) // 2].T
        cell = self.cells[table, values[u], values[v]]
        excess = np.bincount((offset + cell)[cell >= 0], minlength=len(self.due)) - self.due
        excess = np.pad(excess, (0, -len(excess) % 32)).astype(np.float32)  # whole vectors
        cost = descend(values, excess, self.links, self.starts, self.cells, self.swaps, steps, seed)
        bases = values.reshape(-1, rows)[: self.count]
        return cost, [] if cost else list(bases[:, self.images].reshape(-1, rows))


def _is_promising(images, frame):
    """Whether no element keeps many rows still, and every element keeps the frame."""
    if 3 * (images[1:] == images[0]).sum(axis=1).max(initial=0) > images.shape[1]:
        return False
    same = [column[:, None] == column for _, column in frame[2:]]
    return all((own[g][:, g] == own).all() for own in same for g in images)


def widest(frame_of, shape, rows, level, cells, due, known, goal, work, seed):
    """A frame and more than `known` further columns, or None. Low costs earn longer turns."""
    rng, best, tried = random.Random(seed), None, []
    while work > 0 and known < goal:
        if len(tried) > 12 and rng.random() < 0.15:
            tried.sort(key=lambda own: own[0])
            _, steps, problem = tried.pop(0)
        else:
            width, count = rng.randint(known, min(goal + 1, known * 3 // 2 + 4)), rng.randint(1, 4)
            if width % count or width < 3 * count:
                continue
            images, factorial = symmetry(width // count, shape, rows, rng)
            frame, work = frame_of(factorial), work - 10**6
            if not _is_promising(images, frame):
                continue
            steps, problem = 100, Problem(frame, count, images, cells, due)
            if len(problem.due) > _MOST_CELLS:
                continue
        cost, columns = problem.solve(level, steps, rng)
        work -= steps * problem.step_work
        if cost:
            tried.append((cost * steps**0.25 / math.sqrt(len(problem.due)), 3 * steps, problem))
        while more := columns and len(columns) < goal:
            table = problem.frame + [(len(due) - 1, column) for column in columns]
            single = Problem(table, 1, problem.images[:1], cells, due)
            more, work = single.solve(level, 1000, rng)[1], work - 1000 * single.step_work
            if not more:
                break
            columns += more
        if len(columns) > known:
            best, known = (problem.frame, columns), len(columns)
            tried = [own for own in tried if own[2].count * len(own[2].images) >= known]
    return best
