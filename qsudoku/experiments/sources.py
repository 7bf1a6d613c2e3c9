"""Opening the sources of an experiment: designs, files, folders, data frames and arrays."""

import dataclasses
import os
from typing import Any, NamedTuple

from qsudoku.base.errors import FileFormatError, ForeignFileError, RequestError
from qsudoku.designs.selection import Selection
from qsudoku.experiments import table as tables
from qsudoku.experiments.recipes import factors_in, first_difference
from qsudoku.experiments.sheet import Sheet, sheet_of
from qsudoku.experiments.summaries import warn_of_summaries
from qsudoku.experiments.text import from_text
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.inverse import has_words, takes
from qsudoku.output import footer, parts, workbook
from qsudoku.output.location import Location
from qsudoku.tables.content import Kind, kind_of
from qsudoku.tables.runs import Column

_MOST_COMPARED = 10**7


class Source(NamedTuple):
    """What a source says of itself, before its runs are read."""

    #: A table that is ready, a text file or a workbook, or lazy rows.
    rows: tables.Table | Location | Selection
    recipe: Selection | None = None
    #: Whether its values must be the recipe's. People edit a workbook, so its cells are the truth.
    is_exact: bool = False
    appended: bool = False
    #: The rows of the recipe that one part of several replicates holds.
    span: tables.Span | None = None


def locate(data: Any, filesystem: Any = None) -> Location | None:
    """The file or folder that this names, if it is a path."""
    location = Location.of(data, filesystem) if isinstance(data, str | os.PathLike) else None
    if location is not None and not location.exists():
        raise RequestError(f"there is no file or folder {location}. Check the path")
    return location


def kind_at(location: Location) -> Kind:
    """By its content. Only a file too short to show any is taken at its name."""
    if location.is_folder():
        return "parquet"
    with location.open() as stream:
        return "parquet" if location.suffix == "parquet" and stream.size() <= 4 else kind_of(stream)


def _our_parquet(location: Location) -> Source:
    inventory = parts.take_inventory(location)
    if problems := inventory.problems():
        remedy = "`qsudoku info` lists its faults. Mend them, or save it as CSV"
        if inventory.missing or inventory.swapping:
            remedy = "Finish it: repeat the command that wrote it, with --resume (resume=True)"
        raise RequestError(f"{location} is incomplete or faulty: {problems[0]}. {remedy}")
    table = tables.from_parquet(str(location), [part.location for part in inventory.parts])
    whole, (first, last) = inventory.selection, inventory.span
    if whole.replicates is None:
        return Source(table, Selection(whole.source, whole.start + first, whole.start + last), True)
    return Source(table, whole, True, span=None if last - first == len(whole) else (first, last))


def appended_footer(location: Location) -> footer.Footer | None:
    """What a Parquet file of appended runs says of the last ones. Any other says nothing."""
    file = footer.open_parquet(location)
    raw = (file.schema_arrow.metadata or {}).get(footer.APPENDED_KEY)
    rows = file.metadata.num_rows
    file.close(force=True)
    return footer.Footer.checked(location, footer.decode(location, raw), rows) if raw else None


def _other_parquet(location: Location) -> Source:
    names = filter(parts.is_data, location.names()) if location.is_folder() else None
    files = [location] if names is None else [location / name for name in names]
    table = tables.from_parquet(str(location), files)
    found = appended_footer(files[0])
    return Source(table, found.selection() if found else None, appended=bool(found))


def _workbook(location: Location, has_factors: bool) -> Source:
    """With factors of the user's own, even a damaged recipe does no harm."""
    try:
        if (content := workbook.read_recipe(location)) is None:
            return Source(location)
        recipe = footer.Footer(location, content, 0).selection()
    except RequestError as error:
        if not has_factors:
            raise FileFormatError(str(error)) from None
        return Source(location)
    return Source(location, recipe, appended=bool(content.get("appended")))


def find_source(data: Any, filesystem: Any, has_factors: bool) -> Source:
    """A selection, a path, a data frame or an array."""
    if isinstance(data, Selection):
        return Source(data, data, is_exact=True)
    if (location := locate(data, filesystem)) is None:
        is_table = hasattr(data, "__arrow_c_stream__")
        return Source(tables.from_arrow(data) if is_table else tables.from_array(data))
    match kind_at(location):
        case "npy":
            return Source(tables.from_npy(location))
        case "workbook":
            return _workbook(location, has_factors)
        case "text":
            return Source(location)
    try:
        return _our_parquet(location)
    except ForeignFileError:
        return _other_parquet(location)


def _is_intact(sheet: Sheet, source: Source, recipe: Selection) -> bool:
    """Whether it holds just the recipe's rows. A change is refused, or else remarked on."""
    is_large = sheet.table.rows * len(sheet.columns) > _MOST_COMPARED
    if is_large or isinstance(source.rows, Selection):
        return source.is_exact and source.span is None
    difference = first_difference(sheet, recipe, source.span or (0, len(recipe)))
    if difference and source.is_exact:
        raise RequestError(
            f"{sheet.table.title} is not what its footer says: {difference}. Save it as CSV"
        )
    if difference:
        sheet.account.remarks.append(f"the cells count, and not the recipe: {difference}")
    return not difference and source.span is None


def _as_columns(factors: FactorSet) -> list[Column]:
    return [
        Column(name, "label" if has_words(scale) else "number", takes(scale))
        for name, scale in zip(factors.names, factors.scales, strict=True)
    ]


def read_sheet(source: Source, factors: FactorSet | None, header: bool | None) -> Sheet:
    """The runs of a source. Without `factors`, which columns hold them is a guess."""
    names = factors.names if factors else None
    if isinstance(source.rows, Location):
        columns = _as_columns(factors) if factors else []
        table, account = from_text(source.rows, columns, header)
        sheet = sheet_of(table, names, account)
    elif isinstance(source.rows, Selection):
        sheet = sheet_of(tables.from_selection(source.rows), names)
    else:
        sheet = sheet_of(source.rows, names)
    if (recipe := source.recipe) is not None and factors is not None:
        is_comparable = not source.appended and factors_in(recipe).scales == factors.scales
        intact = is_comparable and _is_intact(sheet, source, recipe)
        sheet = dataclasses.replace(sheet, recipe=recipe, intact=intact, appended=source.appended)
    if not sheet.intact:
        warn_of_summaries(sheet)
    return sheet
