"""`qsudoku design` and `qsudoku oa`."""

from typing import Annotated

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.request import NOT_RANDOM, RequestFlags
from qsudoku.cli.writing import OutputFlags, refuse_before_search, seed_to_resume, write_rows


def design(
    request: RequestFlags,
    destination: OutputFlags,
    dtype: Annotated[str, text("--dtype", "NAME", "float64 (default) or float32.")] = "float64",
    replicate: Annotated[
        str, text("--replicate", "R", "Use this replicate, or start from it.")
    ] = "0",
    replicates: Annotated[Text, text("--replicates", "N", "Write this many replicates.")] = None,
) -> None:
    """Write a sliced space-filling design.

    \b
    qsudoku design --factors 8 --slices 16 --min-runs 1e7 --seed 1 -o design.parquet
    """
    seed = count("--seed", request.seed)
    if destination.resume and seed is None:
        seed = seed_to_resume(destination.output)
    made = request.design(dtype=dtype, seed=seed).replicate(count("--replicate", replicate))
    if request.optimize is not None:
        if replicates is not None:
            raise RequestError(NOT_RANDOM)
        refuse_before_search(destination, seed)
        made = request.optimised(made, count("--workers", destination.workers))
    write_rows(made, destination, count("--replicates", replicates))


def oa(
    destination: OutputFlags,
    m: o.M = None,
    n: o.N = None,
    columns: Annotated[
        Text, text("--columns", "N", "The number of columns (default: all).")
    ] = None,
    projection: o.Projection = None,
    projected: Annotated[bool, switch("--projected", "Write the projected levels.")] = False,
    levels: Annotated[
        list[str] | None,
        text("--levels", "L,L^K", "In place of --m and --n: each column's levels, as 2,3^7."),
    ] = None,
    runs: Annotated[Text, text("--runs", "N", "With --levels: exactly this many runs.")] = None,
    min_runs: Annotated[Text, text("--min-runs", "N", "With --levels: at least so many.")] = None,
) -> None:
    """Write an orthogonal array: for any levels, or the paper's sliced one.

    \b
    qsudoku oa --levels 2,3^7
    qsudoku oa --m 4 --n 3 --projection modular --projected --slice 0
    """
    if levels:
        from qsudoku.api.arrays import plain_array

        if projected or (m, n, columns, projection) != (None,) * 4:
            raise RequestError(
                "--m, --n, --columns, --projection and --projected are for the paper's array. "
                "Leave them out, or leave out --levels"
            )
        sizes = count("--runs", runs), count("--min-runs", min_runs)
        write_rows(plain_array(",".join(levels), *sizes), destination)
        return
    if (runs, min_runs) != (None, None):
        raise RequestError("--runs and --min-runs go with --levels, such as --levels 2,3^7")
    if m is None and n is None:
        raise RequestError("give --levels, such as 2,3^7; or --m and --n, such as --m 4 --n 3")
    array = qs.sliced_oa(
        o.count_or_file("--m", o.required("--m", m, "4")),
        o.count_or_file("--n", o.required("--n", n, "3")),
        columns=count("--columns", columns),
        projection=projection or "component",
    )
    write_rows(array.projected() if projected else array, destination)
