"""Makes the tables of the method `sobol`. Run `python tools/sobol_tables.py`; it takes a minute.

`joe-kuo.npy` repacks SciPy's copy of Joe and Kuo's file new-joe-kuo-6.21201. In `even-pairs.npy`,
entry [m, g - 1] is the most factors of which every two fill a 2^g × 2^g grid evenly in 2^m runs.
"""

from importlib import resources

import numba
import numpy as np

from qsudoku.methods.directions import DATA, MAX_SOBOL_FACTORS, direction_numbers
from qsudoku_kernels.points.sobol import RUN_DIGITS

GRIDS = RUN_DIGITS // 2


def generating_rows():
    """(digits of a point, factors): bit k says whether digit k of the run's Gray code enters it."""
    numbers = direction_numbers(MAX_SOBOL_FACTORS)
    return np.array(
        [
            sum((numbers[:, k] >> (k - r) & 1) << k for k in range(r, RUN_DIGITS))
            for r in range(GRIDS)
        ]
    )


@numba.njit
def run_digits_needed(rows):
    """For each factor and g, the least m that makes it even with every earlier one, or 99.

    Two factors are even where their first g rows are independent within the first m columns. With
    pivots at the lowest bits, m is one more than the highest pivot.
    """
    factors = rows.shape[1]
    needed, grids = np.full((factors, GRIDS), 99), GRIDS
    basis = np.empty((2 * GRIDS, 128), np.int64)
    for factor in range(1, factors):
        pivots, lost = np.zeros(GRIDS, np.int64), grids
        for first in range(0, factor, 128):
            count = min(128, factor - first)
            for k in range(2 * grids):
                row = basis[k, :count]
                row[:] = rows[k // 2, factor]
                if k % 2:
                    row[:] = rows[k // 2, first : first + count]
                for earlier in basis[:k]:
                    for i in range(np.uint64(count)):
                        row[i] ^= earlier[i] if row[i] & earlier[i] & -earlier[i] else 0
                for value in row:
                    pivots[k // 2] |= value & -value
                    lost = min(lost, k // 2) if value == 0 else lost
        grids = lost
        for g in range(grids):
            needed[factor, g] = np.floor(np.log2(pivots[: g + 1].max())) + 1
    return needed


def main():
    with resources.as_file(resources.files("scipy.stats") / "_sobol_direction_numbers.npz") as path:
        source = np.load(path)
        np.save(DATA / "joe-kuo.npy", np.c_[source["poly"], source["vinit"]].astype("<u4"))
    needed = np.maximum.accumulate(run_digits_needed(generating_rows())[1:])
    most = [1 + (needed <= m).sum(axis=0) for m in range(RUN_DIGITS + 1)]
    np.save(DATA / "even-pairs.npy", np.array(most, "<u2"))


if __name__ == "__main__":
    main()
