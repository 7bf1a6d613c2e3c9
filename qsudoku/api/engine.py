"""The adapter for code that is written for `scipy.stats.qmc`."""

from typing import Any

import numpy as np
from scipy.stats import qmc

from qsudoku.api.designs import Design, design
from qsudoku.api.optimising import optimize
from qsudoku.base.arguments import Array, flag, one_of, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import allocate
from qsudoku.base.tasks import spans
from qsudoku.designs.seeds import resolve_seed
from qsudoku.methods.choosing import check_runs, methods_named
from qsudoku.methods.orders import MAX_RUNS
from qsudoku.methods.sobol import Sobol, unscrambled


class QuasiSudokuEngine(qmc.QMCEngine):  # type: ignore[misc]
    """A `QMCEngine` that replaces `LatinHypercube(strength=2)`, at more sizes.

    Each `random(n)` is a new replicate of `qs.design(d, runs=n, slices=slices, method=method)`. It
    is a whole design, not the continuation of a sequence. `strength=1` gives plain Latin
    hypercubes. `optimization="random-cd"` lowers each design's centred discrepancy with
    `qs.optimize`. SciPy's "lloyd" moves points out of their strata, so it is refused.

    With `method="sobol"` or "random", and no optimization, each `random(n)` continues one sequence
    from any n, as `qmc.Sobol` does. `scramble=False` then gives Sobol's own points.

    >>> import qsudoku as qs
    >>> qs.QuasiSudokuEngine(d=4, rng=1).random(144).shape
    (144, 4)
    """

    def __init__(
        self,
        d: int,
        *,
        scramble: bool = True,
        strength: int = 2,
        optimization: str | None = None,
        slices: int | None = None,
        method: str = "auto",
        rng: Any = None,
        seed: Any = None,
    ) -> None:
        if optimization is not None and str(optimization).lower() != "random-cd":
            raise RequestError(
                f"optimization={optimization!r} would break the guarantees. Use 'random-cd', or "
                "qs.optimize for another metric"
            )
        if rng is not None and seed is not None:
            raise TypeError("give rng or seed, not both")
        if whole("strength", strength, 1, 2) == 1:
            one_of("with strength=1, method", method, ("auto", "latin"))
            method = "latin"
        methods_named(method, None)
        rng = seed if rng is None else rng
        super().__init__(d, rng=rng if isinstance(rng, np.random.Generator) else resolve_seed(rng))
        self.scramble = flag("scramble", scramble)
        # `scipy.integrate.qmc_quad` makes further engines from this.
        self._init_quad: dict[str, Any] = {
            "d": d,
            "scramble": True,
            "slices": slices,
            "method": method,
            "optimization": optimization,
        }
        self._seed = resolve_seed(
            self.rng if isinstance(rng, np.random.Generator) or rng is None else rng
        )
        self._draws = 0
        self._design: Design | None = None
        if self._is_sequence and d:
            self._sequence()  # a bad request shows now

    @property
    def _is_sequence(self) -> bool:
        method = methods_named(self._init_quad["method"], None)[0]
        return method.is_sequence and not self._init_quad.get("optimization")

    @property
    def _is_unscrambled(self) -> bool:
        return self._is_sequence and self._init_quad["method"] == Sobol.name and not self.scramble

    def _sequence(self) -> Design:
        if self._design is None:
            options = {name: self._init_quad[name] for name in ("slices", "method")}
            most = MAX_RUNS - MAX_RUNS % whole("slices", options["slices"] or 1)
            self._design = design(
                self.d, runs=most, seed=self._seed, jitter=self.scramble, **options
            )
        return self._design

    def _span(self, n: int) -> tuple[int, int]:
        """The next n runs of a sequence."""
        start = self.num_generated
        return start, check_runs("the number of runs drawn", start + n)

    def _next(self, n: int) -> Design:
        if self._design is None or self._design.runs != n:
            options = {name: self._init_quad[name] for name in ("slices", "method")}
            self._design = design(self.d, runs=n, seed=self._seed, jitter=self.scramble, **options)
        self._draws += 1
        return self._design.replicate(self._draws - 1)

    def random(self, n: int = 1, *, workers: int = 1) -> Array:
        """The next n runs, in a row-major array."""
        return np.asarray(super().random(whole("n", n, 0), workers=workers))  # n as an int

    def _random(self, n: int = 1, *, workers: int = 1) -> Array:
        if n == 0 or self.d == 0:
            return np.empty((n, self.d))
        if self._is_sequence:
            drawn, span = self._sequence(), self._span(n)
        else:
            drawn, span = self._next(n), (0, n)
            if self._init_quad.get("optimization"):
                drawn = optimize(drawn, "centered", progress=False)
        out = allocate((n, self.d), drawn.dtype, "Draw fewer at a time.", "C")
        if self._is_unscrambled:
            for start, stop in spans(0, n, max(1, 2**18 // self.d)):
                out[start:stop] = unscrambled(self.d, span[0] + start, span[0] + stop)
            return out
        return drawn.points(*span, out=out, workers=workers)

    def random_base2(self, m: int) -> Array:
        """`random(2**m)`, under the name that `qmc.Sobol` has for it."""
        return np.asarray(self.random(2 ** whole("m", m, 0, 48)))

    def reset(self) -> "QuasiSudokuEngine":
        """Go back to the first replicate, or to the start of the sequence."""
        super().reset()
        self._draws = 0
        return self

    def fast_forward(self, n: int) -> "QuasiSudokuEngine":
        """Skip what `random(n)` would give, without computing it."""
        if (n := whole("n", n, 0)) and self._is_sequence:
            self._span(n)
        elif n and self.d:
            self._next(n)
        self.num_generated += n
        return self
