"""`qsudoku squares`."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, switch, text
from qsudoku.cli.terminal import progress_bar, show, standard_output

if TYPE_CHECKING:
    from qsudoku.squares.grid import Grid

Order = Annotated[
    Text, text("--order", "ORDER|FILE", "Plain Latin squares, in place of --m and --n.")
]
Square = Annotated[Text, text("--square", "K", "Only this square, counted from 0.")]
Product = Annotated[bool, switch("--product", "The direct product, before its rows are reordered.")]
Onto = Annotated[Text, text("--onto", "m|n", "Project the symbols onto [m] or [n].")]

_MOST_RULED = 36


class Chosen(NamedTuple):
    """The squares that the flags describe: the set, its title, and how to get square k."""

    squares: Any
    title: str
    get: Callable[[int], Any]


def choose_squares(
    order: Text, m: Text, n: Text, product: bool, onto: Text, projection: Text
) -> Chosen:
    """Read the flags that `squares` and `plot` share."""
    if order is not None:
        if m or n or product or onto or projection:
            raise RequestError(
                "--order gives plain squares. For a product, give --m and --n in its place"
            )
        plain = qs.mols(o.count_or_file("--order", order))
        return Chosen(plain, "Latin square {}", plain.__getitem__)
    if m is None or n is None:
        raise RequestError("give --m and --n for quasi-Sudoku squares, or --order for plain ones")
    pair = qs.quasi_sudoku(o.count_or_file("--m", m), o.count_or_file("--n", n))
    name = projection or "component"
    pair.projected(0, onto=onto or "m", projection=name)  # refuses what cannot be
    if onto and product:
        raise RequestError("--onto projects the reordered squares. Leave out --product")
    if onto:
        title = f"Quasi-Sudoku square {{}}, {name} projection onto [{onto}]"
        return Chosen(pair, title, lambda k: pair.projected(k, onto=onto, projection=name))
    if product:
        return Chosen(pair, "Direct product {}", pair.product)
    return Chosen(pair, "Quasi-Sudoku square {}", pair.square)


def indices(chosen: Chosen, count: Text, square: Text) -> range:
    """The squares to show."""
    from qsudoku.base.arguments import whole
    from qsudoku.squares.product import components
    from qsudoku.squares.sets import Mols, require_count

    if count is not None and square is not None:
        raise RequestError("give --count or --square, not both")
    if square is None:
        wanted = range(
            whole("--count", o.count("--count", count or str(len(chosen.squares))), 1, 2**24)
        )
    else:
        first = whole("--square", o.count("--square", square), 0, 2**24)
        wanted = range(first, first + 1)
    if isinstance(chosen.squares, Mols):
        qs.mols(chosen.squares, wanted.stop)  # refuses more than there are
    else:
        require_count(wanted.stop, "this", *components(chosen.squares))
    return wanted


def _stream(grids: Iterator["Grid"], shape: tuple[int, ...], output: Text, overwrite: bool) -> None:
    from qsudoku.output.atomic import replacing, synced_stream
    from qsudoku.output.location import Location
    from qsudoku.output.square_files import npy_chunks, text_chunks

    if output is None or output == "-":
        with standard_output() as stream:
            stream.writelines(text_chunks(grids))
        return
    location = Location.of(output)
    if location.suffix not in ("csv", "txt", "npy"):
        raise RequestError(
            f"squares go to .csv, .txt or .npy, not {location}. For Parquet, with one cell a row, "
            "use `qsudoku oa`"
        )
    binary, order = location.suffix == "npy", shape[1]
    cell = (1 if order <= 2**7 else 2 if order <= 2**15 else 4) if binary else len(str(order))
    size, done = cell * math.prod(shape), 0
    with (
        replacing(location, overwrite, size) as hidden,
        synced_stream(hidden) as sink,
        progress_bar("Writing", "bytes") as bar,
    ):
        for chunk in npy_chunks(grids, shape) if binary else text_chunks(grids):
            done += sink.write(chunk)
            bar(done, max(done, size))
    show(f"Wrote {counted(shape[0], 'square')} of order {order:,} to {location}")


def squares(
    m: o.M = None,
    n: o.N = None,
    order: Order = None,
    count: Annotated[Text, text("--count", "N", "The number of squares (default: all).")] = None,
    square: Square = None,
    product: Product = False,
    onto: Onto = None,
    projection: o.Projection = None,
    superimpose: Annotated[
        bool, switch("--superimpose", "Square 0 onto [m] over square 1 onto [n].")
    ] = False,
    verify: Annotated[
        bool, switch("--verify", "Count the squares' properties, and print none.")
    ] = False,
    sample: o.Sample = False,
    full: o.Full = False,
    output: Annotated[
        Text, text("--output", "PATH", "NAME.csv, .txt or .npy, or - for plain rows.", "-o")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Print small squares as ruled grids, or stream large ones.

    \b
    qsudoku squares --m 4 --n 3
    qsudoku squares --order 10
    """
    from qsudoku.output.square_files import ruled
    from qsudoku.squares.grid import tile_of

    chosen = choose_squares(order, m, n, product, onto, projection)
    wanted = indices(chosen, count, square)
    if verify or sample or full:
        report = qs.verify(chosen.squares, sample=o.parse_sample(sample, full))
        show(report)
        raise SystemExit(0 if report.ok else 1)
    tile = tile_of(chosen.get(0))
    if superimpose:
        if order or product or onto or count or square:
            raise RequestError("--superimpose takes only --m, --n and --projection")
        pairs = chosen.squares.superimposed(projection=projection or "component")
        title = f"Square 0 onto [m] over square 1 onto [n], {projection or 'component'} projection"
        chosen, wanted = Chosen(chosen.squares, title, lambda _: pairs), range(1)
    elif projection and not onto:
        raise RequestError("--projection needs --onto m, --onto n or --superimpose")
    if output is None and chosen.squares.order <= _MOST_RULED:
        show("\n\n".join(f"{chosen.title.format(k)}\n{ruled(chosen.get(k), tile)}" for k in wanted))
    else:
        _stream(map(chosen.get, wanted), (len(wanted), *chosen.get(0).shape), output, overwrite)
