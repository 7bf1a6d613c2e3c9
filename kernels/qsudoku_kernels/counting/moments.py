"""The sums behind Sobol' indices and their errors."""

from qsudoku_kernels.toolkit.jit import Array, kernel, u64

TERMS = 10


@kernel
def add_products(values: Array, centre: float, scale: float, out: Array) -> None:
    """Add to the upper triangle of out[g] the products of each run's terms.

    `values` is (2 + groups, runs): a = f(A), b = f(B), and f(A) with each group taken from B, which
    differs from a by d. The terms are the products of two of 1, a, b and d, in units of `scale`
    about `centre`.
    """
    for g in range(u64(len(out))):
        mixed, sums = values[g + u64(2)], out[g]
        for i in range(u64(len(mixed))):
            a, b = (values[0, i] - centre) / scale, (values[1, i] - centre) / scale
            d = (mixed[i] - values[0, i]) / scale
            terms = 1.0, a, b, d, a * a, a * b, a * d, b * b, b * d, d * d
            for j in range(TERMS):
                for k in range(j, TERMS):
                    sums[j, k] += terms[j] * terms[k]
