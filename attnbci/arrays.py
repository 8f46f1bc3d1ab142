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


def each_times(frames: FloatArray, matrix: FloatArray) -> FloatArray:
    """`frames @ matrix`, as a product for each frame. One for the whole block would round by the block's size.

    Here and below, a single frame takes `dot`, which has the same result and starts much more quickly.
    """
    product: FloatArray
    if frames.ndim == 2:
        product = frames.dot(matrix) if len(frames) == 1 else (frames[:, None] @ matrix)[:, 0]
    else:
        product = frames[0].dot(matrix)[None] if len(frames) == 1 else frames @ matrix
    return product


def moving_sum(rows: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted sum of each `len(weights)` neighbouring rows of a contiguous matrix."""
    shape = (len(rows) - len(weights) + 1, len(weights), rows.shape[1])
    if shape[0] == 1:
        return np.asarray(weights.dot(rows))[None]
    windows: FloatArray = np.ndarray(shape, rows.dtype, rows, 0, (rows.strides[0], *rows.strides))
    return weights @ windows


def aligned(values: FloatArray) -> FloatArray:
    """A copy in doubles that starts on a cache line, which a wide vector load then does not straddle."""
    room = np.empty(values.size + _CACHE_LINE // 8)
    start = -room.ctypes.data % _CACHE_LINE // 8
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy
