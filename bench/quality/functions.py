"""Integrands on the unit cube beyond `qs.integrands`, written from their published formulas.

The lattices' criterion was tuned on the smooth and the rough ones, up to 16,384 runs.
"""

import numpy as np
from scipy.special import ndtri

import qsudoku as qs


def smooth(factors):
    """The suite, less the jump and `ishigami`, for which folding is exact."""
    return {
        f.name: f for f in qs.integrands(factors) if f.name not in ("discontinuous", "ishigami")
    }


def rough(d):
    gaussian, oscillatory = (qs.integrand(name, d) for name in ("gaussian", "oscillatory"))
    increments, components = (asian_options(d, way) for way in ("increments", "components"))
    plane = 1.0 + np.arange(1, d + 1) % 3
    plane /= plane.sum()
    return {
        "gaussian, reversed": lambda x: gaussian(x[:, ::-1]),
        "oscillatory, reversed": lambda x: oscillatory(x[:, ::-1]),
        "exponential of the sum": lambda x: np.exp(2 * x.sum(1) / d**0.5),
        "off-centre Gaussian": lambda x: np.exp(-10 * ((x - 0.3) ** 2).mean(1)),
        "centred Gaussian": lambda x: np.exp(-10 * ((x - 0.5) ** 2).mean(1)),
        "oblique kink": lambda x: np.maximum(x @ plane - 0.45, 0),
        "oblique jump": lambda x: 1.0 * (x @ plane > 0.45),
        "Keister": keister,
        "Asian option, increments": lambda x: increments(x)["increments"],
        "Asian option, components": lambda x: components(x)["components"],
        "product of roots": lambda x: x.prod(1) ** (1 / d),
        "product of four |4x - 2|": lambda x: np.abs(4 * x[:, :4] - 2).prod(1),
        "largest coordinate": lambda x: x.max(1),
    }


def _in_units(x, *bounds):
    return [low + (high - low) * x[:, j] for j, (low, high) in enumerate(bounds)]


def piston(x):
    body = (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000)
    mass, area, start, k, pressure, ambient, filling = _in_units(
        x, *body, (90_000, 110_000), (290, 296), (340, 360)
    )
    force, gas = (
        pressure * area + 19.62 * mass - k * start / area,
        pressure * start * ambient / filling,
    )
    volume = area / (2 * k) * (np.sqrt(force**2 + 4 * k * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (k + area**2 * gas / volume**2))


def circuit(x):
    b1, b2, feedback, c1, c2, gain = _in_units(
        x, (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)
    )
    load = gain * (c2 + 9)
    base = (12 * b2 / (b1 + b2) + 0.74) * load
    return (base + 11.35 * feedback + 0.74 * feedback * load / c1) / (load + feedback)


def triple(x):
    """A pure interaction of three factors, which no evenness in pairs can help."""
    return np.prod(x[:, [1, 3, 4]] - 0.5, axis=1)


def keister(x):
    return np.cos(np.sqrt((ndtri(x) ** 2).sum(1) / 2))


def _bridge(steps):
    """From normal scores to a Brownian path, by halving. The steps are a power of two."""
    path, spans = np.zeros((steps + 1, steps)), [(0, steps)]
    path[steps, 0] = 1
    for column in range(1, steps):
        left, right = spans.pop(0)
        middle = (left + right) // 2
        path[middle] = (path[left] + path[right]) / 2
        path[middle, column] = ((right - left) / steps) ** 0.5 / 2
        spans += [(left, middle), (middle, right)]
    return path[1:]


def asian_options(steps, *ways):
    """The payoff of one call at the money, by each of these ways of building its path."""
    times = np.arange(1, steps + 1) / steps
    covariance = np.minimum.outer(times, times)
    values, vectors = np.linalg.eigh(covariance)
    every = {
        "increments": np.linalg.cholesky(covariance),
        "bridge": _bridge(steps),
        "components": (vectors * values**0.5)[:, ::-1],
    }
    roots = {way: every[way] for way in ways}
    assert all(np.allclose(root @ root.T, covariance) for root in roots.values())

    def payoffs(x):
        scores = 0.2 * ndtri(x)
        prices = {way: np.exp(0.03 * times + scores @ root.T) for way, root in roots.items()}
        return {way: np.maximum(own.mean(1) - 1, 0) for way, own in prices.items()}

    return payoffs
