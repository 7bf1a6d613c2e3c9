"""From sources, and whatever the user says of their factors, to one experiment."""

from collections.abc import Sequence
from typing import Any

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.recipes import factors_in
from qsudoku.experiments.sources import Source, find_source, read_sheet
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.parsing import Factors, parse_factors
from qsudoku.output.location import Location


def _factors_of(
    sources: Sequence[Source], given: Factors | None, correlation: Any
) -> FactorSet | None:
    """The factors that are given or stated. Only those of an edited table may be overruled."""
    stated = [(s, factors_in(s.recipe)) for s in sources if s.recipe is not None]
    if given is None and not stated:
        return None
    if given is None:
        given = dict(zip(stated[0][1].names, stated[0][1].scales, strict=True))
        remedy = "these sources state different factors. Give the runs of one experiment"
        binding = [own for _, own in stated]
    else:
        remedy = "this design states its own factors, and they differ. Leave factors out"
        binding = [own for source, own in stated if source.is_exact]
    factors = parse_factors(given, correlation)
    for own in binding:
        if own.scales != factors.scales:
            raise RequestError(remedy)
        if own.copula.pairs and factors.copula.pairs not in ([], own.copula.pairs):
            raise RequestError(
                "this design states its own correlations, and they differ. Leave correlation out"
            )
    alike = [own.copula.pairs for _, own in stated if own.scales == factors.scales]
    pairs, named = next(filter(None, [factors.copula.pairs, *alike]), []), [*binding, factors][0]
    return FactorSet(dict(zip(named.names, named.scales, strict=True)), pairs)


def open_experiment(
    data: Sequence[Any],
    factors: Factors | None,
    correlation: Any,
    header: bool | None,
    filesystem: Any = None,
) -> Experiment:
    """The runs of these selections, paths, data frames and arrays, one after another."""
    sources = [find_source(own, filesystem, factors is not None) for own in data]
    if header is not None and not any(isinstance(source.rows, Location) for source in sources):
        raise RequestError("only text files and workbooks may have a header line. Leave header out")
    known = _factors_of(sources, factors, correlation)
    first, *others = sheets = [read_sheet(source, known, header) for source in sources]
    for sheet in others if known is None else ():
        is_named = sheet.table.named and first.table.named
        is_as_wide = len(sheet.columns) == len(first.columns)
        if not (sheet.columns == first.columns if is_named else is_as_wide):
            raise RequestError(
                f"{first.table.title} has the columns {listed(first.columns)}, and "
                f"{sheet.table.title} has {listed(sheet.columns)}. Give the factors"
            )
    return Experiment(sheets, known, correlation)
