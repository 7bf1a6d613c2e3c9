"""`qsudoku plot`."""

from typing import Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.cli import options as o, squares
from qsudoku.cli.options import Text, text
from qsudoku.cli.request import RequestFlags
from qsudoku.cli.terminal import show as tell


def _from_file(path: str) -> Any:
    from qsudoku.api.arrays import squares_of
    from qsudoku.output.footer import read_content
    from qsudoku.output.location import Location
    from qsudoku.studies.saved import read_results

    location = Location.of(path)
    if not location.is_folder() and "study" in read_content(location)[0]:
        return read_results(location)
    loaded = qs.load(path)
    if isinstance(loaded, qs.SlicedArray):
        return squares_of(loaded)
    return loaded


def plot(
    request: RequestFlags,
    path: Annotated[
        Text, typer.Argument(help="A design, an array or a study's results, in Parquet.")
    ] = None,
    output: Annotated[Text, text("--output", "PATH", "NAME.png, .svg, .pdf or .jpg.", "-o")] = None,
    show: Annotated[
        Text, text("--show", "A,B,…", "The factors to draw (default: the first four).")
    ] = None,
    order: squares.Order = None,
    square: squares.Square = None,
    product: squares.Product = False,
    onto: squares.Onto = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw a design, a square or a study.

    Give a file, or --factors and a size for a design, or else --m and --n for a square.

    \b
    qsudoku plot design.parquet -o pairs.png
    qsudoku plot --factors 4 --m 4 --n 3 --method paper-oa --seed 1 -o pairs.png
    qsudoku plot --m 4 --n 3 -o square.png
    """
    from qsudoku.plots.canvas import image_location

    image_location(o.required("-o", output, "picture.png"), overwrite)
    m, n, projection = request.m, request.n, request.projection
    of_designs = request != RequestFlags(
        m=m, n=n, projection=projection, encoding=request.encoding, jitter=request.jitter
    )
    of_squares = any((order, square, product, onto))
    if path is not None:
        if of_designs or of_squares or any((m, n, projection)):
            raise RequestError(
                "a file says what it holds. Give it or the flags that describe one, not both"
            )
        what = _from_file(path)
    elif of_designs:
        if of_squares:
            raise RequestError(
                "--order, --square, --product and --onto are for squares. Leave out --factors"
            )
        what = request.optimised(request.design())
    elif m or n or order:
        chosen = squares.choose_squares(order, m, n, product, onto, projection)
        what = chosen.get(squares.indices(chosen, None, square or "0")[0])
    else:
        raise RequestError(
            "give a file, --factors and a size for a design, or --m and --n for a square"
        )
    names = getattr(what, "names", ())
    words = [word.strip() for word in show.split(",")] if show else []
    shown = [int(w) if w.isdecimal() and w not in names else w for w in words] or None
    qs.plot(what, output, factors=shown, overwrite=overwrite)
    tell(f"Wrote {output}")
