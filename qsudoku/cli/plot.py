"""`qsudoku plot`."""

from typing import Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.cli import options as o, squares
from qsudoku.cli.options import Text, text
from qsudoku.cli.request import RequestFlags
from qsudoku.cli.terminal import show as tell


def plot(
    request: RequestFlags,
    path: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE",
            help="Runs in any form, or an array or a study's results in Parquet.",
        ),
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
    header: o.Header = None,
) -> None:
    """Draw a design, a finished experiment, a square or a study.

    Give files, or --factors and a size for a design, or else --m and --n for a square.

    \b
    qsudoku plot design.parquet -o pairs.png
    qsudoku plot runs.csv more.csv --factors factors.csv -o union.png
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
    what: Any
    units = None
    if path:
        of_tables = RequestFlags(
            factors=request.factors, encoding=request.encoding, jitter=request.jitter
        )
        if request != of_tables or of_squares:
            raise RequestError(
                "a file says what it holds. Give it or the flags that describe one, not both"
            )
        what = path if path[1:] else path[0]
        if request.factors is not None:
            units = o.parse_factors(request.factors, request.encoding)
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
    shown = [word.strip() for word in show.split(",")] if show else None
    qs.plot(what, output, factors=units, overwrite=overwrite, show=shown, header=header)
    tell(f"Wrote {output}")
