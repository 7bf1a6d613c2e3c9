"""The public surface as data: every name, member, parameter, default and flag.

`python tests/surface.py` prints it as JSON, to be kept with a release's other fixtures.
"""

import inspect
import json

import typer

import qsudoku as qs
from qsudoku.cli.main import app


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def _instances():
    """One of each kind of object that a user can come to hold."""
    design, f = qs.design(2, slices=2, runs=16, seed=1), qs.integrand("gaussian", 2)
    comparison, report = qs.compare(f, design, replicates=4), qs.verify(design)
    squares, sizes = qs.quasi_sudoku(4, 3), qs.sizes(2, near=16)
    return [
        *(design, design.folds(), design.guarantees[0], qs.sliced_oa(4, 3), sizes, sizes[0]),
        *(squares, squares.square(0), squares.subsquare(0, 0, 0), squares.superimposed()),
        *(qs.mols(3), report, report.checks[0], f, qs.study(f, design), comparison),
        *(comparison["lhs"], qs.QuasiSudokuEngine(2), qs.LogRange(1, 2), qs.Integers(1, 2)),
    ]


def surface():
    """Each entry is a list: of parameters, of base classes, or of a flag's properties."""
    found = {}
    for name in qs.__all__:
        value = getattr(qs, name)
        is_error = isinstance(value, type) and issubclass(value, Exception)
        found[name] = [b.__name__ for b in value.__mro__] if is_error else _parameters(value)
    for instance in _instances():
        kind = type(instance)
        own = [base for base in kind.__mro__ if base.__module__.startswith("qsudoku")]
        for name in {n for holder in (*own, instance) for n in getattr(holder, "__dict__", ())}:
            value = inspect.getattr_static(instance, name)
            if not name.startswith("_") or (name.endswith("__") and inspect.isfunction(value)):
                found[f"{kind.__name__}.{name}"] = (
                    _parameters(value) if inspect.isfunction(value) else []
                )
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        for p in command.params:
            for flag in p.opts + p.secondary_opts:
                shape = [repr(p.default), p.required, p.multiple, getattr(p, "is_flag", False)]
                found[f"qsudoku {name} {flag}"] = shape
    return dict(sorted(found.items()))


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in surface().items())
        + "\n}"
    )
