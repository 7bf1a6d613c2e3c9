"""The result of a sensitivity analysis."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.printing import printable
from qsudoku.base.words import aligned, counted, listed
from qsudoku.studies.outputs import output_columns
from qsudoku.studies.results import Findings

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_FACTORS_SHOWN, _MOST_OUTPUTS_SHOWN = 40, 6


class Effect(NamedTuple):
    """One factor's indices, and the ends of their intervals."""

    first_order: Any
    first_order_low: Any
    first_order_high: Any
    total_order: Any
    total_order_low: Any
    total_order_high: Any


@printable
@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Findings):
    """What `qs.sensitivity` found. Its arrays follow `names`, and `factor(name)` picks one out.

    With several outputs they have a last axis, and `result[output]` picks one of those. As a table
    it has a row for each factor of each output, with the largest total order first.
    """

    kind = "sensitivity"
    #: The factors of each group, where a factor on its own is a group too.
    groups: dict[str, tuple[str, ...]]
    effects: Effect
    #: The mean and the variance of the function. The indices are shares of that variance.
    mean: Any
    variance: Any
    #: The names of a function's several outputs.
    outputs: tuple[str, ...]
    method: str
    #: The base runs in each replicate.
    runs: int
    replicates: int
    seed: int
    confidence: float
    #: What to know before relying on the figures.
    notes: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The factors and groups, in the order given."""
        return tuple(self.groups)

    @property
    def first_order(self) -> Array:
        """The share of the variance that each factor causes alone."""
        return np.asarray(self.effects.first_order)

    @property
    def total_order(self) -> Array:
        """The share that each has any part in. Near zero, the factor can be held fixed."""
        return np.asarray(self.effects.total_order)

    @property
    def first_order_interval(self) -> tuple[Array, Array]:
        """The low and high ends, at the level `confidence`."""
        return self.effects.first_order_low, self.effects.first_order_high

    @property
    def total_order_interval(self) -> tuple[Array, Array]:
        """The low and high ends, at the level `confidence`."""
        return self.effects.total_order_low, self.effects.total_order_high

    @property
    def evaluations(self) -> int:
        """The points at which the function was evaluated."""
        return self.replicates * self.runs * (len(self.groups) + 2)

    def factor(self, name: str) -> Effect:
        """The indices of one factor or group."""
        if name not in self.groups:
            raise KeyError(f"there are no indices of {name!r}; the names are {listed(self.names)}")
        found = (own[self.names.index(name)] for own in self.effects)
        return Effect(*(found if self.outputs else map(float, found)))

    def __getitem__(self, output: int | str) -> Self:
        """The indices of one of several outputs, by its name or number."""
        if output in self.groups and output not in self.outputs:
            raise KeyError(f"{output!r} is a factor, not an output. Use .factor({output!r})")
        k = output_columns(self.outputs, output)
        return dataclasses.replace(
            self,
            effects=Effect(*(own[:, k] for own in self.effects)),
            mean=self.mean[k],
            variance=self.variance[k],
            outputs=() if isinstance(k, int) else tuple(self.outputs[own] for own in k),
        )

    def ranked(self, output: int = 0) -> Iterator[tuple[str, Effect]]:
        """Each factor's name and indices for one output, with the largest total order first."""
        rows = np.transpose([own[:, output] if self.outputs else own for own in self.effects])
        pairs = zip(self.names, (Effect(*row) for row in rows.tolist()), strict=True)
        return iter(sorted(pairs, key=lambda pair: -pair[1].total_order))

    def _columns(self) -> dict[str, Any]:
        rows = [
            (output, name, *effect)
            for k, output in enumerate(self.outputs or [""])
            for name, effect in self.ranked(k)
        ]
        names = "output", "factor", *Effect._fields
        columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
        return columns if self.outputs else {name: columns[name] for name in names[1:]}

    def _about(self) -> dict[str, Any]:
        about = {name: value for name, value in vars(self).items() if name != "effects"}
        return about | {name: np.array(about[name]).tolist() for name in ("mean", "variance")}

    @classmethod
    def restore(cls, table: "pa.Table", about: dict[str, Any]) -> Self:
        groups, outputs = about["groups"], tuple(about["outputs"])
        rows = {(row.pop("output", ""), row.pop("factor")): row for row in table.to_pylist()}
        grid = [[Effect(**rows[output, name]) for output in outputs or [""]] for name in groups]
        effects = np.moveaxis(np.array(grid, np.float64), -1, 0)
        fields = {name: value for name, value in about.items() if name != "kind"}
        fields |= {name: np.array(about[name])[()] for name in ("mean", "variance")}
        fields |= {"outputs": outputs, "notes": tuple(about["notes"])}
        fields["groups"] = {name: tuple(members) for name, members in groups.items()}
        return cls(effects=Effect(*(effects if outputs else effects[..., 0])), **fields)

    @property
    def headline(self) -> str:
        """What was run, in one line."""
        size = counted(self.runs, "base run")
        size = f"{self.replicates:,} replicates of {size}" if self.replicates > 1 else size
        return f"{size}, {self.evaluations:,} evaluations ({self.method}, seed {self.seed})"

    def _table(self, output: int) -> list[str]:
        ranked = list(self.ranked(output))
        if not any(ranked[0][1]):
            return ["constant"]
        widest = max(own.total_order_high - own.total_order_low for _, own in ranked)
        decimals = min(8, max(3, 2 - math.floor(math.log10(widest or 1) + 1)))
        interval = f"{100 * self.confidence:g}% interval"
        rows = [("factor", "first order", interval, "total order", interval)]
        for name, effect in ranked[:_MOST_FACTORS_SHOWN]:
            first, low, high, total, least, most = (f"{value:.{decimals}f}" for value in effect)
            rows.append((name, first, f"{low} to {high}", total, f"{least} to {most}"))
        rest = len(ranked) - _MOST_FACTORS_SHOWN
        return [aligned(rows), *[f"and {rest:,} more, in the table"] * (rest > 0)]

    def __repr__(self) -> str:
        lines = [f"Sensitivity: {self.headline}"]
        for k, output in enumerate(self.outputs[:_MOST_OUTPUTS_SHOWN] or [""]):
            lines += ["", f"Output {output}"] if self.outputs else []
            lines += self._table(k)
        if rest := len(self.outputs[_MOST_OUTPUTS_SHOWN:]):
            lines += ["", f"and {counted(rest, 'more output')}, in the table"]
        lines += [""] * bool(self.outputs)
        lines += [
            f"{name} is {listed(members)}."
            for name, members in self.groups.items()
            if name != " + ".join(members)
        ]
        return "\n".join([*lines, *self.notes])
