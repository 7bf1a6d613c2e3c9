"""A finished experiment, and the one path from its runs back to the unit cube."""

import bisect
import dataclasses
import itertools
import logging
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.memory import require_memory
from qsudoku.base.words import counted, listed
from qsudoku.designs.selection import Selection
from qsudoku.designs.slices import SliceLabels
from qsudoku.experiments import qualitative
from qsudoku.experiments.boundaries import settled
from qsudoku.experiments.ranks import centres_of_ranks
from qsudoku.experiments.sheet import Sheet
from qsudoku.experiments.table import from_array
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.inverse import as_values, quantile_ranges
from qsudoku.factors.parsing import parse_factors
from qsudoku.tables.account import LOG, Account
from qsudoku.tables.cells import as_cell, is_missing


class Experiment:
    """Its factors, its runs in their units, its qualitative inputs, and its other columns.

    The runs come from one or more sheets, and are read when they are first needed.
    """

    def __init__(
        self, sheets: Sequence[Sheet], known: FactorSet | None, correlation: Any = None
    ) -> None:
        """Without `known` factors, the sheets' columns of numbers are on the unit cube."""
        self.sheets, self.known, self._correlation = list(sheets), known, correlation
        self.title = listed([sheet.table.title for sheet in sheets])
        #: The first run of each sheet, and then the number of runs.
        self.starts = [0, *itertools.accumulate(sheet.table.rows for sheet in sheets)]
        self.runs = self.starts[-1]
        #: What the runs were made from, as far as the sheets say.
        self.recipes: tuple[Selection, ...] = tuple(
            sheet.recipe for sheet in sheets if sheet.recipe is not None and not sheet.appended
        )
        #: Whether the runs are exactly those of the recipes.
        self.intact = all(sheet.intact for sheet in sheets)
        sources = (sheet.recipe.source for sheet in sheets if sheet.recipe is not None)
        #: The type that new runs should have.
        self.dtype: np.dtype[Any] = next((own.dtype for own in sources), np.dtype(np.float64))

    @cached_property
    def factors(self) -> FactorSet:
        """With their correlations."""
        sheet = self.sheets[0]
        names = sheet.columns if sheet.table.named else len(sheet.columns)
        return self.known or parse_factors(names, self._correlation)

    def report(self) -> None:
        """Say how each sheet was read, and which of its columns were left out."""
        for sheet in self.sheets:
            may_lose_runs = sheet.account.doubts or "note" in sheet.account.roles.values()
            sheet.account.report(logging.WARNING if may_lose_runs else logging.INFO)
            inputs = [sheet.find(name) for name, _ in self.labels.inputs]
            if unused := [name for name in sheet.others if name not in inputs]:
                (LOG.info if self.known else warn)(
                    f"in {sheet.table.title}, these columns are no factors: {listed(unused)}"
                )

    def _place(self, run: int) -> tuple[Sheet, int]:
        k = bisect.bisect_right(self.starts, run) - 1
        return self.sheets[k], run - self.starts[k]

    def locate(self, run: int) -> str:
        """Where a run is, in the user's terms."""
        sheet, row = self._place(run)
        return sheet.table.locate(row) + f" of {sheet.table.title}" * (len(self.sheets) > 1)

    def _values_of(self, sheet: Sheet) -> Array:
        columns = zip(self.factors.scales, sheet.table.columns(sheet.columns), strict=True)
        values = np.array([as_values(*own, sheet.table.has_labels) for own in columns]).T
        runs = sheet.table.rows // (1 + sheet.numbered("replicate").max())
        if self.known is None and (found := centres_of_ranks(values, runs)):
            LOG.info("%s were taken for the centres of their strata", found[1].name(0, runs))
            return found[0]
        return values

    @cached_property
    def values(self) -> Array:
        """(runs, factors) in their units, as a design's array holds them: a label as its index."""
        size = 48 * self.runs * len(self.factors.names)
        require_memory(size, f"the runs of {self.title}", "Give fewer.")
        return np.concatenate([self._values_of(sheet) for sheet in self.sheets])

    def _refusal(self, wrong: Array) -> RequestError:
        run, j = np.argwhere(wrong)[0].tolist()
        (sheet, row), others = self._place(run), wrong.any(axis=1).sum() - 1
        cell = next(sheet.table.batches((row, row + 1), [sheet.columns[j]])).column(0)[0].as_py()
        problem = f"is {cell!r}, outside its range ({self.factors.scales[j]})"
        remedy = (
            "Correct it, or its factor"
            if self.known
            else "Give factors, with the units (--factors)"
        )
        if is_missing(as_cell(cell)):
            problem, remedy = "is missing", "Fill it in, or remove the run"
            remedy += "" if self.known else "; or give factors, if the column is none"
        more = f", and {counted(others, 'more row')} wrong" if others else ""
        return sheet.table.refusal(row, f"{sheet.columns[j]} {problem}{more}. {remedy}")

    @cached_property
    def quantile_ranges(self) -> tuple[Array, Array]:
        """Each value's least and greatest possible quantile, which differ if it is discrete."""
        ranges = itertools.starmap(
            quantile_ranges, zip(self.factors.scales, self.values.T, strict=True)
        )
        low, high = (np.column_stack(own) for own in zip(*ranges, strict=True))
        if np.isnan(low).any():
            raise self._refusal(np.isnan(low))
        for run in np.flatnonzero(np.isnan(self.factors.to_unit(low)).any(axis=1))[:1].tolist():
            sheet, row = self._place(run)
            raise sheet.table.refusal(
                row, "the shares do not sum to one or are below their bounds. Correct them"
            )
        self._warn_of_overlap((low == high).all(axis=0))
        return low, high

    def _warn_of_overlap(self, is_continuous: Array) -> None:
        """A file that was appended to holds the runs of the one that it came from."""
        varying = [j for j in self.factors.varying if is_continuous[j]]
        if len(self.sheets) == 1 or not varying:
            return
        _, first, back = np.unique(
            self.values[:, varying], axis=0, return_index=True, return_inverse=True
        )
        origin = np.repeat(self.starts[:-1], np.diff(self.starts))
        if len(again := np.flatnonzero(first[back.ravel()] < origin)):
            warn(
                f"{counted(len(again), 'run')} given twice, and counted twice: the first is at "
                f"{self.locate(int(again[0]))}. Leave out a source whose runs another holds"
            )

    def unit(self, quantiles: Array | None = None, strata: int | None = None) -> Array:
        """The runs on the unit cube. A discrete value is the middle of its bin, or at `quantiles`.

        With `strata`, a point on a boundary of that many is put in the one that `verify` counts.
        """
        (low, high), factors = self.quantile_ranges, self.factors
        points = factors.to_unit((low + high) / 2 if quantiles is None else quantiles)
        for own, j in enumerate(factors.varying):
            if strata and (low[:, j] == high[:, j]).all():
                scale = None if j in factors.joint else factors.scales[j]
                points[:, own] = settled(points[:, own], scale, self.values[:, j], strata)
        return points

    @cached_property
    def labels(self) -> SliceLabels:
        """The qualitative inputs."""
        return qualitative.inputs_of(self.sheets, self.factors.names)

    @cached_property
    def slices(self) -> Array:
        """Each run's combination of the qualitative inputs; or else its slice, counted from 0."""
        if self.labels.inputs:
            return np.concatenate([qualitative.combinations(s, self.labels) for s in self.sheets])
        if len(self.sheets) > 1:
            return np.zeros(self.runs, np.intp)
        return self.sheets[0].numbered("slice")

    @cached_property
    def replicates(self) -> Array:
        """Each run's replicate, counted from 0."""
        return np.concatenate([sheet.numbered("replicate") for sheet in self.sheets])

    @property
    def replicate_count(self) -> int:
        """How many replicates there are. A recipe says so without any reading."""
        if self.intact:
            return max(recipe.replicates or 1 for recipe in self.recipes)
        return int(self.replicates.max()) + 1

    def joined(self) -> Sheet:
        """All the runs as one sheet. Those of several have no numbers or slices in common."""
        if len(self.sheets) == 1:
            return self.sheets[0]
        if self.replicate_count > 1:
            raise RequestError(f"{self.title} hold several replicates. Give one source at a time")
        names = self.factors.names
        table = dataclasses.replace(from_array(self.values, self.title, names), locate=self.locate)
        others = dict.fromkeys(name for sheet in self.sheets for name in sheet.others)
        return Sheet(table, list(names), {}, list(others), Account(self.title))
