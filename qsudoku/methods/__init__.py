"""The methods. To add one, write its class and list it here."""

from collections.abc import Mapping
from typing import Any

from qsudoku.methods.field import Field
from qsudoku.methods.independent import Independent
from qsudoku.methods.latin import Latin
from qsudoku.methods.lattice import Folded, Lattice
from qsudoku.methods.method import Method, Request
from qsudoku.methods.orthogonal import Orthogonal
from qsudoku.methods.paper import PaperArray, PaperSudoku
from qsudoku.methods.placed import placed_method
from qsudoku.methods.sobol import Sobol
from qsudoku.methods.stacked import Stacked
from qsudoku.methods.twisted import Twisted

#: In order of preference.
METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Field,
        Twisted,
        Stacked,
        Orthogonal,
        Latin,
        Lattice,
        Folded,
        Sobol,
        Independent,
        PaperArray,
        PaperSudoku,
    )
}


def stored_method(request: Request, recipe: Mapping[str, Any]) -> Method:
    """The method that a recipe names, with the result of any search."""
    if "ranks" not in recipe:
        return METHODS[recipe["method"]].from_recipe(request, recipe)
    method = placed_method(request, recipe, METHODS)
    method.remarks()  # a damaged record shows now, where it is reported as such
    return method
