"""Design, theory, netlists, simulation and yield."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import count, flow_array, many_frames, packed, real
from ._native import InputError
from ._result import Result, warn
from ._spec import SpecLike, native_spec

_MOST_POINTS = 1 << 23
_MOST_LINES = 8
_UNSTABLE = "the design is unstable, so it never settles to these values"


class Curves(dict[str, NDArray[Any]]):
    """Each filter's array, by its name. A notebook plots one range, or two that broadcast to a grid."""

    _plot: Callable[[], bytes] | None = None

    def _repr_png_(self) -> bytes | None:
        try:
            return self._plot() if self._plot else None
        except InputError:
            return None

    def __reduce__(self) -> tuple[Any, ...]:
        return Curves, (dict(self),)


class Simulation(dict[str, dict[str, NDArray[Any]]]):
    """For each analysis, such as "ac" or "tran", its vectors by name. The first is its frequency or time."""

    def _repr_png_(self) -> bytes | None:
        for analysis, vectors in self.items():
            (scale, x), *rest = vectors.items()
            if len(x) > 1:
                some = rest[:: max(1, len(rest) // _MOST_LINES)][:_MOST_LINES]
                lines = [(name, (abs(y) if analysis == "ac" else y).tolist()) for name, y in some]
                return _native.plot_simulation([scale, f"{len(some)} of {len(rest)} vectors"], x.tolist(), lines)
        return None


def _broadcast(**values: ArrayLike) -> list[NDArray[np.float64]]:
    arrays = [real(value, name) for name, value in values.items()]
    try:
        grid = np.broadcast_arrays(*arrays)
    except ValueError as cause:
        raise InputError(f"{', '.join(values)}: {cause}") from None
    if grid[0].size > _MOST_POINTS:
        raise InputError(f"that is {grid[0].size} points, and the most is {_MOST_POINTS}")
    return [np.array(axis, np.float64, order="C") for axis in grid]


def _curves(
    arrays: Sequence[tuple[str, NDArray[Any]]], grid: list[NDArray[np.float64]], plot: Callable[..., bytes]
) -> Curves:
    curves = Curves((name, values.reshape(grid[0].shape)) for name, values in arrays)

    def draw() -> bytes:
        axes = [np.unique(axis) for axis in grid]
        if np.prod([len(axis) for axis in axes]) != grid[0].size:
            raise InputError("these points are no grid")
        return plot(*(axis.tolist() for axis in axes))

    curves._plot = draw
    return curves


def design(spec: SpecLike) -> Result:
    """The circuit's values and stability."""
    return Result(_native.design(native_spec(spec)))


def response(spec: SpecLike, fx: ArrayLike = 0, fy: ArrayLike = 0, ft: ArrayLike = 0) -> Curves:
    """The exact complex H of each filter and reference sheet, with NumPy's broadcasting.

    Frequencies are in cycles a pixel and cycles a frame. A grating that moves at v has ft = -v fx.
    """
    native, grid = native_spec(spec), _broadcast(fx=fx, fy=fy, ft=ft)
    is_stable, gains = _native.response(native, [packed(axis.ravel(), np.float64) for axis in grid])
    warn([] if is_stable else [_UNSTABLE])
    return _curves(gains, grid, partial(_native.plot_response, native))


def energy(spec: SpecLike, vx: ArrayLike = 0, vy: ArrayLike = 0) -> Curves:
    """Each filter's energy for an impulse or white texture at these velocities: its tuning curve."""
    native, grid = native_spec(spec), _broadcast(vx=vx, vy=vy)
    is_stable, energies = _native.energy(native, grid[0].ravel().tolist(), grid[1].ravel().tolist())
    warn([] if is_stable else [_UNSTABLE])
    return _curves(energies, grid, partial(_native.plot_energy, native))


def netlist(spec: SpecLike, *, scope: str = "bank", bench: str | None = None, frames: ArrayLike | None = None) -> str:
    """A SPICE deck of the "bank" or the whole "chip".

    `bench` is "none", "ac" or "tran"; by default "ac", or "tran" if there are `frames`, whose size the array takes.
    """
    clip = None if frames is None else many_frames(frames)
    return _native.netlist(native_spec(spec), scope, bench or ("ac" if clip is None else "tran"), clip)


def simulate(deck: str | os.PathLike[str], *, engine: str = "builtin") -> Simulation:
    """Run a deck's text, or the file that a Path or a string of one line names."""
    is_file = isinstance(deck, str) and "\n" not in deck
    plots, messages = _native.simulate(Path(deck) if is_file else deck, engine)
    warn(messages)
    simulation = Simulation()
    for analysis, is_complex, vectors in plots:
        repeats = sum(name.split()[0] == analysis for name in simulation)
        simulation[f"{analysis} {repeats + 1}" if repeats else analysis] = {
            name: values if is_complex and index else values.real.copy() for index, (name, values) in enumerate(vectors)
        }
    return simulation


def verify(spec: SpecLike, *, scope: str = "bank", engine: str | None = None) -> Result:
    """Check the theory against the simulated circuit against the behavioural model. See its "pass"."""
    return Result(_native.verify(native_spec(spec), scope, engine))


def chip_yield(
    spec: SpecLike,
    frames: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    *,
    chips: int = 100,
    seed: int | None = None,
    min_yield: float | None = None,
    scenes: Sequence[str] = (),
    speeds: Sequence[float] = (),
    length: int = 12,
) -> Result:
    """The fraction of mismatched chips that meet the spec's limits, as `kinetina yield` finds it.

    They see `frames`, whose last pair has the flow `truth`; or else each of `scenes` at each of `speeds`, for `length`
    frames.
    """
    if frames is None and truth is not None:
        raise InputError("a truth needs its frames")
    if frames is not None and len(scenes) + len(speeds):
        raise InputError("give frames, or scenes and speeds, and not both")
    batch = count(chips, "chips"), None if seed is None else count(seed, "seed"), min_yield
    generated = [scenes] if isinstance(scenes, str) else list(scenes), list(speeds), count(length, "length")
    clip = None if frames is None else many_frames(frames)
    known = None if truth is None else flow_array(truth)
    return Result(_native.chip_yield(native_spec(spec), batch, generated, clip, known))
