"""The normal distribution's quantiles and probabilities, and correlating normal scores."""

import math

import numpy as np

from qsudoku_kernels.toolkit.instructions import out_of_line
from qsudoku_kernels.toolkit.jit import Array, helper, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, if_less, load, repeat, store
from qsudoku_kernels.units.elementary import exp, log, polynomial

# The rational approximations of Wichura (1988, AS 241): the centre, the tail and the far tail.
_CENTRE_TOP = np.array(
    [
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ]
)
_CENTRE_BOTTOM = np.array(
    [
        5226.495278852854,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ]
)
_TAIL_TOP = np.array(
    [
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ]
)
_TAIL_BOTTOM = np.array(
    [
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ]
)
_FAR_TOP = np.array(
    [
        2.0103343992922881e-07,
        2.7115555687434876e-05,
        0.0012426609473880784,
        0.026532189526576124,
        0.29656057182850487,
        1.7848265399172913,
        5.463784911164114,
        6.657904643501103,
    ]
)
_FAR_BOTTOM = np.array(
    [
        2.0442631033899397e-15,
        1.421511758316446e-07,
        1.8463183175100548e-05,
        0.0007868691311456133,
        0.014875361290850615,
        0.1369298809227358,
        0.599832206555888,
        1.0,
    ]
)

# Chebyshev's fit to (z + 4)·Φ(−z)·exp(z²/2) in t = (z − 4) / (z + 4), for z from 0 to 40.
_MILLS = np.array(
    [
        0.0,
        -9.990624160023276e-10,
        -1.015295717649618e-11,
        1.3976528155950821e-08,
        1.4842390072751344e-08,
        -7.634712843441086e-08,
        -1.546196819122192e-07,
        2.6354310560684456e-07,
        1.0200713392568465e-06,
        -6.249906995369785e-07,
        -5.919013186154044e-06,
        7.149308325478401e-07,
        3.51442149682578e-05,
        -1.9078434059248706e-06,
        -0.00023109482414997105,
        0.00013334424978358428,
        0.0016308184424805887,
        -0.0034796923618040597,
        -0.007540188965625017,
        0.06039657489067665,
        -0.1865218579596934,
        0.38713740074221936,
        -0.6078966419718917,
        0.7552851304157515,
    ]
)


@helper
def to_scores(values: Array, count: int, tails: Array, places: Array) -> None:
    """Φ⁻¹ in place. A probability p above ½ is given as p − 1, so that neither tail loses digits.

    Few values lie in a tail, and they cost most. So they are gathered, and done apart.
    """
    out_of_line()
    found = 0
    for i in range(u64(count)):
        tails[u64(found)], places[u64(found)] = values[i], i
        found += abs(values[i]) < 0.075
    for i in range(0, count, WIDTH):
        p = load(values, i)
        q = p + if_less(p, 0.0, 0.5, -0.5)
        r = 0.180625 - q * q
        store(values, i, q * polynomial(_CENTRE_TOP, r) / polynomial(_CENTRE_BOTTOM, r))
    store(tails, found, repeat(0.01))
    for i in range(0, found, WIDTH):
        p = load(tails, i)
        r = math.sqrt(0.0 - log(abs(p)))
        top = if_less(r, 5.0, polynomial(_TAIL_TOP, r - 1.6), polynomial(_FAR_TOP, r - 5.0))
        bottom = if_less(
            r, 5.0, polynomial(_TAIL_BOTTOM, r - 1.6), polynomial(_FAR_BOTTOM, r - 5.0)
        )
        store(tails, i, if_less(p, 0.0, top, 0.0 - top) / bottom)
    for i in range(u64(found)):
        values[places[i]] = tails[i]


@kernel
def to_probabilities(scores: Array, count: int) -> None:
    """Φ in place. There must be a whole number of vectors."""
    for i in range(0, count, WIDTH):
        score = load(scores, i)
        z = min(abs(score), 37.0)
        inverse = 1.0 / (z + 4.0)
        tail = polynomial(_MILLS, (z - 4.0) * inverse) * inverse * exp(-0.5 * z * z)
        store(scores, i, if_less(score, 0.0, tail, 1.0 - tail))


@kernel
def correlate(scores: Array, count: int, root: Array) -> None:
    """Multiply (factors, whole vectors of points) by a lower triangle, in place."""
    for j in range(len(root) - 1, -1, -1):
        own = scores[j]
        for k in range(j, -1, -1):
            other, weight, kept = scores[k], root[j, k], 0.0 if k == j else 1.0
            for i in range(0, count if weight or k == j else 0, WIDTH):
                store(own, i, kept * load(own, i) + weight * load(other, i))
