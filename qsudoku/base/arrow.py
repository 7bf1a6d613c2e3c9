"""NumPy vectors as Arrow arrays and back, without a copy.

Arrow's own conversions first import pandas, if it is installed, which doubles a short command's
time.
"""

from typing import TYPE_CHECKING

import numpy as np

from qsudoku.base.arguments import Array

if TYPE_CHECKING:
    import pyarrow as pa


def to_arrow(vector: Array) -> "pa.Array":
    """Numbers, with no nulls."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(vector))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(vector.dtype), len(vector), buffers)


def to_numpy(column: "pa.Array") -> Array:
    """Any column. A null among numbers becomes NaN."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):  # Arrow cannot decode Polars' categories
        return np.array(column.to_pylist(), object)
    plain = pa.types.is_floating(column.type) or pa.types.is_signed_integer(column.type)
    if not plain or column.null_count or not len(column):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    dtype = np.dtype(f"{'f' if pa.types.is_floating(column.type) else 'i'}{column.type.byte_width}")
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)
