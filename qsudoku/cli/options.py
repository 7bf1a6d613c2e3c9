"""Single flags that several subcommands share, and reading their text."""

import contextlib
import decimal
import re
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError, import_extra


def text(flag: str, metavar: str, help: str, *aliases: str) -> Any:
    """A flag that takes a value."""
    return typer.Option(*aliases, flag, metavar=metavar, help=help, show_default=False)


def switch(flag: str, help: str, *aliases: str) -> Any:
    """A flag that takes none."""
    return typer.Option(*aliases, flag, help=help)


Text = str | None

Factors = Annotated[Text, text("--factors", "N|FILE", "A count, or a table of factors.")]
Encoding = Annotated[Text, text("--encoding", "NAME", "The factor file's code page, if not UTF-8.")]
Correlation = Annotated[
    list[str] | None, text("--correlation", "A,B=R", "Two factors' rank correlation. Repeatable.")
]
M = Annotated[Text, text("--m", "ORDER|FILE", "The outer order, or a file of your own squares.")]
N = Annotated[Text, text("--n", "ORDER|FILE", "The inner order, or a file of your own squares.")]
Projection = Annotated[Text, text("--projection", "NAME", "component (default) or modular.")]
Seed = Annotated[Text, text("--seed", "N", "The seed. Without it, one is drawn and shown.")]
Effort = Annotated[Text, text("--effort", "X", "How much to search (default 1).")]
Header = Annotated[
    bool | None,
    switch("--header/--no-header", "Whether a text file has a header (default: judged)."),
]
Workers = Annotated[Text, text("--workers", "N", "Threads (default: every core).")]
Scheduler = Annotated[Text, text("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
Overwrite = Annotated[bool, switch("--overwrite", "Replace existing output.")]
Sample = Annotated[bool, switch("--sample", "Count only a sample.")]
Full = Annotated[bool, switch("--full", "Count everything, even if it takes hours.")]
Quiet = Annotated[bool, switch("--quiet", "Print no summary and no progress.", "-q")]

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*|\d{1,3}(,\d{3})+)?(\.\d*)?([eE][+-]?\d{1,3})?", re.A)


def _is_number(value: str) -> bool:
    return bool(_NUMBER.fullmatch(value.strip()) and re.match(r"[^eE]*\d", value))


def count(flag: str, value: Text) -> Any:
    """A whole number, typed as 1000, 1_000, 1,000 or 1e3; or None."""
    if value is None:
        return None
    if _is_number(value) and len(value) < 1300:
        number = decimal.Decimal(value.replace(",", ""))
        if number == number.to_integral_value():
            return int(number)
    raise RequestError(f"{flag} must be a whole number, such as 1000, 1_000 or 1e3, not {value!r}")


def number(flag: str, value: str) -> float:
    """Any number."""
    try:
        return float(value)
    except ValueError:
        raise RequestError(f"{flag} needs a number, such as 0.5, not {value!r}") from None


def count_or_file(flag: str, value: Text) -> Any:
    """A whole number, or else a path."""
    return count(flag, value) if value is None or _is_number(value) else value


def required(flag: str, value: Text, example: str) -> str:
    """The value of a flag that must be given."""
    if value is None:
        raise RequestError(f"{flag} is missing. Give it, as in {flag} {example}")
    return value


def parse_sample(sample: bool, full: bool) -> bool | None:
    """--sample or --full, as `qs.verify` takes them."""
    if sample and full:
        raise RequestError("give --sample or --full, not both")
    return sample if sample or full else None


def parse_factors(factors: Text, encoding: Text = None) -> Any:
    """--factors, as `qs.design` takes it."""
    given = count_or_file("--factors", required("--factors", factors, "8"))
    return qs.read_factors(given, encoding=encoding) if isinstance(given, str) else given


def parse_correlation(items: list[str] | None) -> dict[tuple[str, ...], float] | None:
    """--correlation, as `qs.design` takes it."""
    found: dict[tuple[str, ...], float] = {}
    for item in items or ():
        names, _, value = item.rpartition("=")
        pair = tuple(name.strip() for name in names.split(","))
        if len(pair) != 2 or pair in found:
            raise RequestError(
                f"--correlation takes a new pair of factors, as in a,b=0.8, not {item!r}"
            )
        found[pair] = number("--correlation", value)
    return found or None


@contextlib.contextmanager
def dask_client(address: Text) -> Iterator[Any]:
    """A client of the scheduler at this address, or None."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError, TypeError):
        raise RequestError(
            f"no Dask scheduler answers at {address}. Start one, and give it as tcp://HOST:PORT"
        ) from None
    try:
        with client:
            yield client
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        raise OSError(f"the Dask cluster lost a task: {error}") from None
