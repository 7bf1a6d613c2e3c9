"""Joe and Kuo's (2008) direction numbers, and the grids that they fill. See `data/NOTICE`."""

import functools
from pathlib import Path

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku_kernels.points.sobol import RUN_DIGITS

MAX_SOBOL_FACTORS = 21_201

DATA = Path(__file__).with_name("data")


@functools.lru_cache(maxsize=4)
def direction_numbers(factors: int) -> Array:
    """The numbers mₖ, as (factors, RUN_DIGITS). A stored row has a polynomial, and the first few.

    For xˢ + a₁·xˢ⁻¹ + … + aₛ, the rest follow as mₖ = mₖ₋ₛ ⊕ 2·a₁·mₖ₋₁ ⊕ … ⊕ 2ˢ·aₛ·mₖ₋ₛ.
    """
    stored = np.load(DATA / "joe-kuo.npy", mmap_mode="r")[:factors].astype(np.int64)
    polynomials, width = stored[:, :1], stored.shape[1] - 1
    degrees, back = np.frexp(polynomials)[1] - 1, np.arange(width, 0, -1)
    taps = np.where(back <= degrees, polynomials >> np.maximum(degrees - back, 0) & 1, 0)
    numbers = np.zeros((factors, width + RUN_DIGITS), np.int64)
    numbers[:, width : 2 * width] = stored[:, 1:]
    every = np.arange(factors)
    for k in range(RUN_DIGITS):
        following = np.bitwise_xor.reduce((numbers[:, k : k + width] << back) * taps, axis=1)
        following ^= numbers[every, width + k - degrees[:, 0]]
        numbers[:, width + k] = np.where(k < degrees[:, 0], numbers[:, width + k], following)
    numbers[0] = 1  # the first factor is van der Corput's sequence
    return np.ascontiguousarray(numbers[:, width:])


@functools.cache
def _most_factors() -> Array:
    return np.asarray(np.load(DATA / "even-pairs.npy"))


def pair_digits(factors: int, run_digits: int) -> int:
    """The largest g for which 2**run_digits aligned runs fill 2**g × 2**g cells in every pair."""
    return int(np.count_nonzero(_most_factors()[run_digits] >= factors))
