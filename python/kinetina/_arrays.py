"""From the user's arrays to those that the native module takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._native import InputError

Floats = NDArray[np.float32]
Frames = tuple[Floats, tuple[str, int]]


def real(values: ArrayLike, what: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values: fill them first")
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise InputError(f"{what} is no array: {cause}") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"{what} must hold real numbers, and holds {array.dtype}")
    return array


def packed(array: NDArray[Any], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    result = np.ascontiguousarray(array, dtype)
    return result if result.flags.aligned else result.copy()


def _with_type(array: NDArray[Any]) -> Frames:
    return packed(array), (array.dtype.kind, array.dtype.itemsize)


def one_frame(frame: ArrayLike) -> Frames:
    array = real(frame, "a frame")
    if not 1 <= array.ndim <= 3:
        raise InputError(f"a frame is rows x columns, and this has the shape {array.shape}")
    rows = np.atleast_2d(array)
    return _with_type(rows[None, :, :, None] if rows.ndim == 2 else rows[None])


def many_frames(frames: ArrayLike) -> Frames:
    array = real(frames, "a clip")
    if array.ndim not in (3, 4) or array.size == 0:
        raise InputError(f"a clip is frames x rows x columns, and this has the shape {array.shape}")
    return _with_type(array[..., None] if array.ndim == 3 else array)


def flow_array(flow: ArrayLike) -> Floats:
    array = real(flow, "a flow")
    if array.ndim != 3:
        raise InputError(f"a flow is rows x columns x 2, and this has the shape {array.shape}")
    return packed(array)


def count(value: int, what: str) -> int:
    if not isinstance(value, int | np.integer) or not 0 <= value < 2**64:
        raise InputError(f"{what} must be a whole number, 0 or more, and not {value!r}")
    return int(value)
