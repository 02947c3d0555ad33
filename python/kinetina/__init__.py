"""Co-design of Torralba and Hérault's analogue motion sensor.

>>> import kinetina
>>> spec = kinetina.Spec.load("chip").set({"filter.dv": 9})
>>> scene = kinetina.stimulus("texture", velocity=(1, 0), frames=6)
>>> kinetina.score(kinetina.flow(spec, scene.frames)[-1], scene.truth[-1])["aae"] < 5
True

Units are pixels and frames. x points right and y down. Long calls release the GIL, and Ctrl-C stops them.
"""

from . import _native
from ._circuit import Curves, Simulation, chip_yield, design, energy, netlist, response, simulate, verify
from ._motion import Estimate, Scene, Sensor, flow, read_flow, read_frames, score, stimulus
from ._native import InputError, MissingToolError, SimulationError, UnstableError
from ._result import Result
from ._spec import Spec

__version__: str = _native.VERSION

__all__ = [
    "Curves",
    "Estimate",
    "InputError",
    "MissingToolError",
    "Result",
    "Scene",
    "Sensor",
    "Simulation",
    "SimulationError",
    "Spec",
    "UnstableError",
    "chip_yield",
    "design",
    "energy",
    "flow",
    "netlist",
    "read_flow",
    "read_frames",
    "response",
    "score",
    "simulate",
    "stimulus",
    "verify",
]
