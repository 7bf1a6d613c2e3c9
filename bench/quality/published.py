"""The models of UQTestFuns (Wicaksono and Hecht), which were written without qsudoku in mind.

Each takes the unit cube, so that every sampler is judged on the same function.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import uqtestfuns
from scipy import stats
from scipy.special import ndtri

#: The factors at which to take a model that has any number of them.
FACTORS = (5, 10, 20)

# Two solve an equation at each point, which takes milliseconds, and one is constant.
_LEFT_OUT = {"CoffeeCup", "SolarCell", "LinkletterInert"}
_KINKS_OR_JUMPS = {
    *("Ackley", "BratleyA", "FourBranch", "GenzContinuous", "GenzDiscontinuous"),
    *("RobotArm", "SobolG", "SobolGStar"),
}

#: From the parameters of each unbounded marginal, the same distribution in SciPy.
_UNBOUNDED = {
    "normal": stats.norm,
    "lognormal": lambda mean, deviation: stats.lognorm(deviation, scale=np.exp(mean)),
    "gumbel": stats.gumbel_r,
}


def _quantiles(marginal, u):
    """The marginal's own `icdf` costs several times what most of the models do."""
    a, b = marginal.parameters[:2]
    if marginal.distribution == "uniform":
        return a + (b - a) * u
    if marginal.distribution == "normal":
        return a + b * ndtri(u)
    if marginal.distribution == "lognormal":
        return np.exp(a + b * ndtri(u))
    return marginal.icdf(u.copy())


@dataclass(frozen=True)
class Model:
    """A function of (points, factors) on the unit cube. `in_units` takes the model's own units."""

    name: str
    in_units: Callable
    marginals: tuple
    smooth: bool

    @property
    def factors(self):
        return len(self.marginals)

    @property
    def bounded(self):
        return all(marginal.distribution not in _UNBOUNDED for marginal in self.marginals)

    @property
    def inputs(self):
        """The factors of `in_units`, as `qs.design` takes them. All but Flood's are to be had."""
        laws = _UNBOUNDED | {"uniform": lambda low, high: (low, high)}
        return {
            f"x{j}": laws[marginal.distribution](*marginal.parameters.tolist())
            for j, marginal in enumerate(self.marginals)
        }

    def __call__(self, x):
        points = np.empty(x.shape, order="F")
        for j, marginal in enumerate(self.marginals):
            points[:, j] = _quantiles(marginal, x[:, j]).clip(marginal.lower, marginal.upper)
        return self.in_units(points)


@functools.cache
def _models():
    """Every model of two factors or more, and whether it is a limit state."""
    found, registry = [], uqtestfuns.get_registry()
    for name in sorted({*uqtestfuns.list_functions(tabulate=False)} - _LEFT_OUT):
        entry = registry[name]
        for factors in FACTORS if entry.variable_dimension else (None,):
            if name == "MorrisM" and factors < 10:  # ten of its factors are active
                continue
            f = uqtestfuns.create(name, factors)
            if f.input_dimension > 1:
                label = f"{name} in {factors}" if factors else name
                marginals, smooth = f.prob_input.marginals, name not in _KINKS_OR_JUMPS
                found.append((Model(label, f, marginals, smooth), "reliability" in entry.tags))
    return found


def bounded():
    """The models whose inputs are all bounded."""
    return [model for model, _ in _models() if model.bounded]


def unbounded():
    """The models with a normal, lognormal or Gumbel input."""
    return [model for model, _ in _models() if not model.bounded]


def failures():
    """Whether each limit state is below zero, so that the mean is a probability of failure."""
    return [
        Model(f"{model.name} fails", lambda x, g=model.in_units: g(x) <= 0, model.marginals, False)
        for model, is_limit_state in _models()
        if is_limit_state
    ]
