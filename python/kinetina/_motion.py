"""Scenes, sensors, flow and scores."""

import os
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, count, flow_array, many_frames, one_frame, packed
from ._result import Result, warn
from ._spec import SpecLike, native_spec


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a sensor sees between one frame and the next. A line's arrays have one row."""

    flow: Floats
    """Rows x columns x 2: pixels a frame, to the right and downwards."""
    confidence: Floats
    """Rows x columns, from 0 to 1."""
    aperture: Floats
    """Rows x columns: 1 where only the motion across a contour can be seen."""
    _doubts: tuple[bool, bool, list[int] | None]
    _motion: list[float]

    @property
    def doubts(self) -> dict[str, Any]:
        """Reasons to distrust it: `unexplained`, `brightness_jump`, and the first `hot_pixel`."""
        return dict(zip(("unexplained", "brightness_jump", "hot_pixel"), self._doubts, strict=True))

    @property
    def motion(self) -> dict[str, float]:
        """The whole frame's `vx`, `vy`, `divergence`, `rotation` and `confidence`, as `flow --stream` gives them."""
        return dict(zip(("vx", "vy", "divergence", "rotation", "confidence"), self._motion, strict=True))

    def _repr_png_(self) -> bytes:
        return _native.overlay(flow_array(self.flow), None)


@dataclass(frozen=True, eq=False)
class Scene:
    """A generated clip."""

    frames: Floats
    """Frames x rows x columns, with 0 for black and 1 for white."""
    truth: Floats
    """The flow from each frame that has a successor; NaN where it has no meaning."""

    def _repr_png_(self) -> bytes:
        middle = len(self.truth) // 2
        return _native.overlay(flow_array(self.truth[middle]), packed(self.frames[middle]))


class Sensor:
    """A lattice sensor that takes one frame at a time, and keeps its state between them."""

    def __init__(self, spec: SpecLike, width: int, height: int = 1) -> None:
        """For frames of `width` columns and `height` rows. A line sensor reads their middle row."""
        self._native = _native.Sensor(native_spec(spec), count(width, "width"), count(height, "height"))

    def step(self, frame: ArrayLike) -> Estimate | None:
        """Take the next frame, and give the motion into it: None for the first.

        A frame is rows x columns, of any real type, perhaps with RGB or RGBA last. Its levels are read as those
        of a .npy clip are. One that is refused, with InputError, leaves the sensor as it was.
        """
        parts = self._native.step(one_frame(frame))
        return None if parts is None else Estimate(*parts)

    def reset(self) -> None:
        """Forget all that it has seen."""
        self._native.reset()


def flow(spec: SpecLike, frames: ArrayLike) -> list[Estimate]:
    """Run any model on frames x rows x columns. n frames give n - 1 estimates."""
    return [Estimate(*parts) for parts in _native.flow(native_spec(spec), many_frames(frames))]


def score(flow: Estimate | ArrayLike, truth: ArrayLike) -> Result:
    """The angular error `aae` in degrees, the end-point error `epe` and more, where `truth` is not NaN."""
    return Result(_native.score(flow_array(flow.flow if isinstance(flow, Estimate) else flow), flow_array(truth)))


def stimulus(
    kind: str = "texture",
    *,
    size: tuple[int, int] = (64, 64),
    frames: int = 24,
    velocity: tuple[float, float] | None = None,
    spin: float | None = None,
    growth: float | None = None,
    contrast: float | None = None,
    noise: float = 0.0,
    seed: int = 1,
    angle: float | None = None,
    extent: float | None = None,
    fixed_pattern: float = 0.0,
    column_pattern: float = 0.0,
    shot_noise: float = 0.0,
    exposure: float = 0.0,
    blur: float = 0.0,
    lighting: float = 1.0,
) -> Scene:
    """A scene with its true motion, as `kinetina stimulus` makes it. `size` is columns and rows."""
    shape = {"size": [count(side, "a size") for side in size], "frames": count(frames, "frames")}
    motion = {"velocity": velocity, "spin": spin, "growth": growth, "angle": angle, "extent": extent}
    look = {"kind": kind, "contrast": contrast, "noise": noise, "seed": count(seed, "seed")}
    patterns = {"fixed_pattern": fixed_pattern, "column_pattern": column_pattern}
    camera = {"shot_noise": shot_noise, "exposure": exposure, "blur": blur, "lighting": lighting}
    return Scene(*_native.stimulus({**shape, **motion, **look, **patterns, **camera}))


def read_frames(path: str | os.PathLike[str], *, scale: float | None = None) -> Floats:
    """A folder of pictures, a video or a stack, as grey frames from 0 to 1."""
    frames, messages = _native.read_frames(path, scale)
    warn(messages)
    return frames


def read_flow(path: str | os.PathLike[str]) -> Floats:
    """A .flo, KITTI or .npy file, as rows x columns x 2, with NaN where it is unknown."""
    return _native.read_flow(path)
