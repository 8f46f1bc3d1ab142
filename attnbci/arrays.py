"""Names for array types, and arrays that are quick to multiply."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

AnyArray = NDArray[Any]
BoolArray = NDArray[np.bool_]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]

_CACHE_LINE = 64  # bytes


def windows(rows: FloatArray, length: int) -> FloatArray:
    """A view (windows, length, ...) of a contiguous array. NumPy's `sliding_window_view` takes ten times as long."""
    shape = (len(rows) - length + 1, length, *rows.shape[1:])
    return np.ndarray(shape, rows.dtype, rows, 0, (rows.strides[0], *rows.strides))


def aligned(values: FloatArray) -> FloatArray:
    """A copy in doubles that starts on a cache line, which a wide vector load then does not straddle."""
    room = np.empty(values.size + _CACHE_LINE // 8)
    start = -room.ctypes.data % _CACHE_LINE // 8
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy
