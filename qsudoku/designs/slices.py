"""Slices that stand for the combinations of qualitative inputs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from qsudoku.base.arguments import must_be
from qsudoku.base.errors import RequestError
from qsudoku.factors.labels import Label, check_levels, claim_name


@dataclass(frozen=True)
class SliceLabels:
    """Named inputs and their levels. The last input changes fastest from slice to slice."""

    inputs: tuple[tuple[str, tuple[Label, ...]], ...] = ()

    @classmethod
    def parse(cls, inputs: Mapping[str, Any], factor_names: Iterable[str] = ()) -> "SliceLabels":
        """Check the inputs, whose names must differ from the factors'."""
        if not inputs:
            raise must_be("slices", "a count, or names with their levels", inputs)
        taken = {name.casefold() for name in factor_names}
        checked = []
        for name, levels in inputs.items():
            try:
                if isinstance(levels, str | set) or not isinstance(levels, Iterable):
                    raise must_be("its levels", "a list", levels)
                checked.append((claim_name(name, taken), check_levels(levels)))
            except RequestError as error:
                raise RequestError(f"slices by {name!r}: {error}") from None
        return cls(tuple(checked))

    @property
    def count(self) -> int:
        """The number of combinations."""
        return math.prod(len(levels) for _, levels in self.inputs)

    def indices(self, slices: Any) -> list[Any]:
        """Each input's level in a slice, or in an array of slices."""
        found = []
        for _, levels in reversed(self.inputs):
            slices, index = divmod(slices, len(levels))
            found.append(index)
        return found[::-1]

    def of(self, index: int) -> dict[str, Label]:
        """The setting of each input in one slice."""
        pairs = zip(self.inputs, self.indices(index), strict=True)
        return {name: levels[i] for (name, levels), i in pairs}
