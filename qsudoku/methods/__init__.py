"""The methods. To add one, write its class and list it here."""

from qsudoku.methods.field import Field
from qsudoku.methods.latin import Latin
from qsudoku.methods.method import Method
from qsudoku.methods.paper import PaperArray, PaperSudoku
from qsudoku.methods.stacked import Stacked
from qsudoku.methods.twisted import Twisted

#: In order of preference.
METHODS: dict[str, type[Method]] = {
    method.name: method for method in (Field, Twisted, Stacked, Latin, PaperArray, PaperSudoku)
}
