"""The package as it is installed and layered."""

import ast
import re
from pathlib import Path

import qsudoku as qs
import qsudoku_kernels
from conftest import python

KERNELS, PACKAGE = Path(qsudoku_kernels.__file__).parent, Path(qs.__file__).parent
LAYERS = [
    "base",
    "tables",
    "squares",
    "orthogonal",
    "factors",
    "methods",
    "designs",
    "metrics",
    "optimising",
    "output",
    "experiments",
    "checks",
    "api",
    "studies",
    "plots",
    "cli",
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            used = {"".join(name[1:2]) for name in imported(path) if name[0] == "qsudoku"}
            assert used <= {*LAYERS[: rank + 1], *[""] * (layer == "cli")}, path
    for path in KERNELS.rglob("*.py"):
        assert all(name[0] != "qsudoku" for name in imported(path)), path


def test_no_module_reaches_into_anothers_underscored_members():
    for path in [*PACKAGE.rglob("*.py"), *KERNELS.rglob("*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text())))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        on_self = [
            node for node in attributes if ast.unparse(node.value) in ("self", "cls", "super()")
        ]
        own = {node.attr for node in on_self}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        names = {node.attr for node in attributes} - own
        names |= {a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names}
        of_libraries = {"_replace", "_fields", "_asdict", "_make", "_exit"}
        of_libraries |= {
            "_cache",
            "_getvalue",
            "_rebuild",
            "_reduce",
            "_module_pass_manager",
        }  # Numba's
        of_libraries |= {"_ppf"}  # what SciPy's distributions override
        assert {n for n in names if re.match("_[a-z]", n, re.I)} <= of_libraries, path


def test_heavy_libraries_wait_for_their_first_use():
    code = """
import sys, qsudoku as qs
qs.design({"t": (0, 1)}, runs=16)
print({"pyarrow", "scipy.stats", "matplotlib", "dask", "pandas"} & set(sys.modules))"""
    assert python(code) == "set()"


def test_every_public_name_loads_is_typed_and_is_documented():
    typed = {
        alias.name
        for node in ast.walk(ast.parse((PACKAGE / "__init__.py").read_text()))
        if isinstance(node, ast.ImportFrom) and re.match(r"qsudoku\.\w+\.", node.module)
        for alias in node.names
    }
    assert typed == {*qs.__all__, "__version__"}
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text()
    for name in qs.__all__:
        assert getattr(qs, name).__doc__
        assert f"`{name}" in reference, name
