"""The methods of a benchmark: ours by name, SciPy's engines, and the user's own functions."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, design, points_of
from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError
from qsudoku.designs.seeds import stream_key
from qsudoku.methods.choosing import methods_named
from qsudoku.squares.fields import factorise
from qsudoku.studies.samplers import Foreign, Ours, Sampler, Streamed, closest, nearest_runs

#: From a name, a design that carries the factors, a size and a seed.
Maker = Callable[[str, Design, int, int], Sampler]


def _seed(seed: int, runs: int, replicate: int) -> int:
    """Of 32 bits, which every library takes, and different in each replicate."""
    return (int(stream_key(seed, "benchmark", runs)) + replicate) % 2**32


def _ours(method: str, name: str, model: Design, runs: int, seed: int) -> Sampler:
    parsed = points_of(model).factors
    factors = dict(zip(parsed.names, parsed.scales, strict=True))
    made = design(
        factors,
        runs=nearest_runs(factors, runs, method),
        method=method,
        seed=seed,
        correlation={(a, b): rank for a, b, rank in parsed.copula.pairs},
    )
    return Ours(name, made, made.runs)


def _function(draw: Callable[..., Any], name: str, model: Design, runs: int, seed: int) -> Sampler:
    columns = len(points_of(model).factors.varying)
    return Foreign(name, model, runs, lambda r: draw(runs, columns, _seed(seed, runs, r)))


def _settings(engine: Any) -> dict[str, Any]:
    """The arguments that made an engine, from where `scipy.integrate.qmc_quad` takes them, or else
    from its attributes."""
    known = vars(engine) | vars(engine).get("_init_quad", {})
    known["scramble"] = getattr(engine, "scramble", known.get("scramble", True))
    parameters = inspect.signature(type(engine)).parameters.values()
    plain = [p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    names = [name for name in plain[1:] if name not in ("rng", "seed")]
    if "_init_quad" not in known and not {*names} <= {*known}:
        kind = type(engine).__name__
        raise RequestError(
            f"each replicate needs a new {kind}, and this one does not say how it was made. Give "
            f"the class, or functools.partial({kind}, …)"
        )
    return {name: known[name] for name in names if name in known}


def _engine_runs(make: "functools.partial[Any]", columns: int, runs: int) -> int:
    """The nearest size at which an engine has its balance."""
    from scipy.stats import qmc

    from qsudoku.api.engine import QuasiSudokuEngine

    strength = make.keywords.get("strength")
    if make.func is qmc.Sobol:
        return closest([1 << runs.bit_length() - 1, 1 << runs.bit_length()], runs)
    if make.func is qmc.LatinHypercube and strength == 2:
        orders = range(max(2, columns - 1), 2 * max(columns, math.isqrt(runs)) + 2)
        return closest([n * n for n in orders if factorise(n) == ((n, 1),)], runs)
    if make.func is QuasiSudokuEngine and strength != 1:
        return nearest_runs(columns, runs, make.keywords.get("method", "auto"))
    return runs


def _engine(
    make: "functools.partial[Any]", name: str, model: Design, runs: int, seed: int
) -> Sampler:
    from scipy.stats import qmc

    columns, takes = len(points_of(model).factors.varying), inspect.signature(make).parameters
    runs = _engine_runs(make, columns, runs)
    keyword = "seed" if "seed" in takes and "rng" not in takes else "rng"

    def begin(replicate: int) -> Callable[[int], Array]:
        generator = np.random.default_rng(_seed(seed, runs, replicate))
        draw: Callable[[int], Array] = make(columns, **{keyword: generator}).random
        return draw

    try:
        first = make(columns, **{keyword: np.random.default_rng(0)})
    except Exception as error:
        raise RequestError(
            f"{name}({columns}, {keyword}=…) raised {type(error).__name__} ({error}). Give a "
            "function of (runs, factors, seed) in its place"
        ) from error
    if runs > getattr(first, "maxn", runs):
        raise RequestError(
            f"{name} has at most {first.maxn:,} points, not {runs:,}. Give it more bits, as in "
            "qmc.Sobol(1, bits=52)"
        )
    if make.func in (qmc.Sobol, qmc.Halton) and not make.keywords.get("optimization"):
        return Streamed(name, model, runs, begin)
    return Foreign(name, model, runs, lambda replicate: begin(replicate)(runs))


def name_of(thing: Any) -> str:
    """What to call a function or a class that was given no name."""
    thing = getattr(thing, "func", thing)
    name = getattr(thing, "name", None) or getattr(thing, "__name__", type(thing).__name__)
    is_scipys = str(getattr(thing, "__module__", "")).startswith("scipy.stats")
    return "qmc." * is_scipys + str(name).strip("<>")


def contender(method: Any) -> tuple[str, Maker]:
    """A method's own name, and what makes its sampler."""
    if isinstance(method, str):
        methods_named(method, None)
        return method, functools.partial(_ours, method)
    from scipy.stats import qmc

    if isinstance(method, qmc.QMCEngine):
        kind: Any = type(method)
        method = functools.partial(kind, **_settings(method))
    if not callable(method):
        kinds = "the name of one of ours, a SciPy QMCEngine, or a function of (runs, factors, seed)"
        raise must_be("each method", kinds, method)
    make = functools.partial(method)
    if isinstance(make.func, type) and issubclass(make.func, qmc.QMCEngine):
        return name_of(method), functools.partial(_engine, make)
    return name_of(method), functools.partial(_function, method)
