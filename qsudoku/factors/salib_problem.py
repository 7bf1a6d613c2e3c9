"""SALib's `problem`: a dict of names and bounds, and perhaps of dists and groups."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from qsudoku.base.arguments import finite, must_be
from qsudoku.base.errors import RequestError
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.file_rows import Line
from qsudoku.factors.file_salib import salib_scale
from qsudoku.factors.labels import about
from qsudoku.factors.scale import Scale


def _triangular(start: float, end: float, peak: float) -> Scale:
    return Distribution("triang", {"c": peak, "loc": start, "scale": end - start})


def _truncated_normal(low: float, high: float, mean: float, deviation: float) -> Scale:
    if deviation <= 0:
        raise must_be("its deviation", "above 0", deviation)
    ends = {"a": (low - mean) / deviation, "b": (high - mean) / deviation}
    return Distribution("truncnorm", ends | {"loc": mean, "scale": deviation})


def _weibull(shape: float, scale: float, start: float) -> Scale:
    return Distribution("weibull_min", {"c": shape, "loc": start, "scale": scale})


# What SALib 1.6 means by more than the two numbers that its files hold.
_LONG_FORMS: dict[str, tuple[Callable[..., Scale], tuple[str, ...]]] = {
    "triang": (_triangular, ("start", "end", "peak as a fraction")),
    "truncnorm": (_truncated_normal, ("low", "high", "mean", "deviation")),
    "weibull": (_weibull, ("shape", "scale", "start")),
}


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str)


def is_problem(factors: Any) -> bool:
    """Whether it is one. Two factors may be called names and bounds, but no level is a list."""
    if not isinstance(factors, Mapping) or not {"names", "bounds"} <= factors.keys():
        return False
    bounds = factors["bounds"]
    return "num_vars" in factors or (_is_list(bounds) and any(map(_is_list, bounds)))


def _scale(law: str, bounds: Any) -> Scale:
    numbers = [finite("each bound", own) for own in bounds] if _is_list(bounds) else []
    make, meanings = _LONG_FORMS.get(law, (None, ()))
    if make and len(numbers) == len(meanings):
        return make(*numbers)
    if len(numbers) != 2 or law == "truncnorm":
        raise must_be("its bounds", f"[{', '.join(meanings)}]" if make else "two numbers", bounds)
    cells = {"low": repr(numbers[0]), "high": repr(numbers[1]), "dist": law}
    return salib_scale(Line(cells, "the problem", float), headless=True)


def problem_factors(problem: Mapping[str, Any]) -> dict[str, Scale]:
    """Each factor as SALib means it."""
    names, bounds, laws = problem["names"], problem["bounds"], problem.get("dists")
    lists = [names, bounds] if laws is None else [names, bounds, laws]
    if not all(_is_list(own) and len(own) == len({*map(str, names)}) for own in lists):
        raise RequestError(
            "the problem's names, bounds and dists do not match. Give each factor a name of its "
            "own, and one of each of the others"
        )
    laws, found = ["unif"] * len(names) if laws is None else laws, {}
    for name, numbers, law in zip(names, bounds, laws, strict=True):
        with about(name):
            found[str(name)] = _scale(str(law), numbers)
    return found
