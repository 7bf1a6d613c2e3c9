"""Workbooks that carry a recipe: writing any cells with one, and reading it back.

People edit the cells, so the recipe says how the runs were made, and not which are there.
"""

import contextlib
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qsudoku.base.errors import DamagedFileError, ForeignFileError, QsudokuError, import_extra
from qsudoku.designs.selection import Selection
from qsudoku.designs.summary import summary
from qsudoku.output import footer
from qsudoku.output.atomic import replacing, synced_stream
from qsudoku.output.location import Location
from qsudoku.output.sheet import PIECE, RECIPE_SHEET, Cell, SheetWriter

#: What a Parquet footer holds. A workbook with the runs of several designs adds "appended": true.
Recipe = dict[str, Any]

# Cells that hold nothing but a value. LibreOffice saves a bool as a formula.
_PLAIN = (None, "=TRUE()", "=FALSE()")


def recipe_of(selection: Selection) -> Recipe:
    """The recipe of a workbook that holds all of this selection."""
    recipe: Recipe = json.loads(footer.for_rows(selection, 0, len(selection))[footer.KEY])
    return recipe


def write_cells(
    location: Location,
    rows: Iterable[Sequence[Cell]],
    recipe: Recipe | None,
    *,
    shape: tuple[int, int],
    overwrite: bool,
    header_row: int = 1,
) -> None:
    """Write a workbook whole or not at all, so `rows` may come from the file that it replaces.

    `shape` counts every row and column. `header_row` counts from 1, and is 0 if there is none.
    """
    writer = SheetWriter(shape, header_row)
    with replacing(location, overwrite) as hidden, synced_stream(hidden) as sink:
        try:
            writer.append(rows)
            writer.save(sink, json.dumps(recipe, separators=(",", ":")) if recipe else None)
        except BaseException:
            writer.abandon()
            raise


def _parts(location: Location) -> list[str]:
    """The names in a zip archive. Any other file has none."""
    import zipfile

    with location.open() as stream:
        if stream.read(4) != b"PK\3\4":
            return []
        try:
            return zipfile.ZipFile(stream).namelist()
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            raise DamagedFileError(
                f"{location} is a damaged workbook or zip archive. Copy or save it again"
            ) from None


def is_workbook(location: Location) -> bool:
    """Whether a file is an .xlsx workbook, by its content."""
    return location.is_file() and any(name.startswith("xl/") for name in _parts(location))


@contextlib.contextmanager
def _opened(location: Location) -> Iterator[Any]:
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with location.open() as stream, warnings.catch_warnings(action="ignore"):  # of styles
            yield openpyxl.load_workbook(stream, read_only=True)
    except QsudokuError:
        raise
    except Exception as error:  # the zip, XML and workbook readers each have errors of their own
        raise DamagedFileError(
            f"{location} is a damaged workbook ({type(error).__name__}). Copy or save it again"
        ) from None


def _footer(location: Location) -> footer.Footer | None:
    if not is_workbook(location):
        return None
    with _opened(location) as book:
        if RECIPE_SHEET not in book.sheetnames:
            return None
        sheet = book[RECIPE_SHEET]
        sheet.reset_dimensions()
        cells = [str(cell) for (cell,) in sheet.iter_rows(max_col=1, values_only=True)]
    pieces = [cell.removeprefix(PIECE) for cell in cells if cell.startswith(PIECE)]
    if not pieces:  # someone's own sheet of that name
        return None
    return footer.Footer.checked(location, footer.decode(location, "".join(pieces)), 0)


def read_recipe(location: Location) -> Recipe | None:
    """A workbook's recipe. None if it has none, or if this is no workbook."""
    found = _footer(location)
    return found.content if found else None


def describe(found: footer.Footer) -> str:
    """What a workbook was written from, in words."""
    which = "Its last runs were appended" if found.content.get("appended") else "It was written"
    return (
        f"A workbook. {which} from:\n{summary(found.selection())}\n"
        f"Format version: {found.content['format']}\n"
        "Its cells may have been edited since. `qsudoku verify` counts them."
    )


def require_footer(location: Location) -> footer.Footer:
    """What a workbook says of itself, or an error if it has no recipe."""
    if found := _footer(location):
        return found
    raise ForeignFileError(
        f"{location} is a workbook with no qsudoku recipe to rebuild it from. `qsudoku verify` can "
        "still check its cells"
    )


def holds_more_than_values(location: Location) -> bool:
    """Whether a workbook has formulas, other sheets, charts, comments or macros.

    Writing its table again, from the values of its cells, would lose those.
    """
    if not is_workbook(location):
        return False
    extras = ("xl/charts/", "xl/media/", "xl/comments", "xl/threadedComments/", "xl/vbaProject")
    if any(name.startswith(extras) for name in _parts(location)):
        return True
    with _opened(location) as book:
        used = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            cells = (cell for row in sheet.iter_rows() for cell in row if cell.value not in _PLAIN)
            kinds = {cell.data_type for cell in cells}
            used += bool(kinds) and sheet.title != RECIPE_SHEET
            if "f" in kinds or used > 1:
                return True
    return False
