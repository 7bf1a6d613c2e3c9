"""How other packages learn what the compiler does. Importing this does not import Numba."""

from collections.abc import Callable

#: Each is called before a function is compiled, in the thread that needs it.
BEFORE_COMPILING: list[Callable[[], None]] = []
