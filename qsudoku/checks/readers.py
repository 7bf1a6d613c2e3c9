"""The pages of qsudoku's own Parquet, as one more thing to check."""

from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from qsudoku.base.errors import DamagedFileError
from qsudoku.checks.subject import Unreadable
from qsudoku.experiments.table import Span, parquet_batches
from qsudoku.output.location import Location

CHECKSUMS = "every page is readable and matches its checksum"


def read_parquet(
    location: Location,
    span: Span,
    columns: Sequence[str],
    size: int,
    found: Callable[[str, str | None], None],
    check_schema: Callable[[pa.Schema], None],
    checksums: bool,
) -> Iterator[pa.RecordBatch]:
    """Rows of one file. A page that fails its checksum is reported to `found`."""
    try:
        yield from parquet_batches(location, span, columns, size, check_schema, checksums)
    except DamagedFileError as error:
        found(CHECKSUMS, str(error))
        raise Unreadable from None
