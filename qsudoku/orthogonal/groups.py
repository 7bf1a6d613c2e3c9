"""Arithmetic on whole arrays, with elements numbered as in `squares.fields`.

The group of order s is the sum of one Z_p for each prime factor p, repeats included.
"""

import functools

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.squares.fields import factorise, multiples


def is_prime_power(number: int) -> bool:
    """Whether a field has this order."""
    return len(factorise(number)) == 1


@functools.lru_cache(maxsize=4096)
def divisors(number: int) -> tuple[int, ...]:
    """In ascending order, from 1 to the number."""
    found = [1]
    for prime, exponent in factorise(number):
        found = [d * prime**k for d in found for k in range(exponent + 1)]
    return tuple(sorted(found))


def plus(order: int, a: Array, b: Array, sign: int = 1) -> Array:
    """a + b in the group of this order, or a − b with a sign of −1."""
    if order & (order - 1) == 0:
        return np.asarray(a ^ b)
    total, place = np.zeros((), np.result_type(a, b)), 1
    for prime, exponent in factorise(order):
        for _ in range(exponent):
            total = total + (a // place + sign * (b // place)) % prime * place
            place *= prime
    return total


@functools.lru_cache(maxsize=32)
def powers(order: int) -> Array:
    """g⁰, g¹, … g^(order − 2), for the least generator g of the field of this order."""
    for generator in range(1, order):
        found, step = np.ones(1, np.int32), multiples(order, generator).astype(np.int32)
        while len(found) < order - 1:
            found, step = np.concatenate([found, step[found]]), step[step]
        if not (found[1 : order - 1] == 1).any():
            break
    return found[: order - 1]


def times(order: int, a: Array, b: Array) -> Array:
    """a·b in the field of this order."""
    logarithm = np.zeros(order, np.int32)
    logarithm[powers(order)] = np.arange(order - 1)
    return np.where(
        (a == 0) | (b == 0), 0, powers(order)[(logarithm[a] + logarithm[b]) % (order - 1)]
    )


def mixed(words: Array) -> Array:
    """A fixed permutation of 64-bit words that leaves no pattern."""
    words = words * np.uint64(0x9E37_79B9_7F4A_7C15)
    return np.asarray((words ^ (words >> np.uint64(32))) * np.uint64(0xBF58_476D_1CE4_E5B9))
