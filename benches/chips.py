"""Whole chips, ideal and in transistors, in the builtin engine beside ngspice with KLU."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from circuits import builtin, ngspice_name, set_flags
from measure import Bench, Failure, Run, duration, megabytes, table

TRANSISTORS = ["circuit.cell=ota", "process.kit=sky130"]
LINES = {
    "SKY130": [],
    "GF180MCU": ["process.kit=gf180mcu"],
    "SKY130, slow and at 85 °C": ["process.corner=ss", "process.temperature=85"],
    "SKY130, mismatched": ["process.mismatch=true"],
}
# The nets that are compared, and the rms difference that they may have over their swing.
LINE_NETS = {"filters": (r"v\(f", 0.01), "energies": (r"v\(e", 0.02)}
VELOCITY_NETS = {"velocity": (r"v\(v[xy]_", 0.01)}
SAMPLES = 2000


def write_deck(bench: Bench, model: str, frames: int, settings: list[str]) -> str:
    transient = ["--scope", "chip", "--bench", "tran", "--length", str(frames)]
    bench.kinetina("netlist", model, *set_flags(settings), *transient, "-o", "chip.cir")
    return "chip.cir"


def ngspice(bench: Bench, deck: str) -> Run:
    """The program itself, so that nothing of ours stands between it and the deck."""
    text = (bench.folder / deck).read_text()
    (bench.folder / "klu.cir").write_text(text.replace("\n", "\n.options klu\n", 1))
    startup = bench.folder / ".spiceinit"
    startup.write_text("\n".join(["set num_threads=1", *re.findall(r"(?m)^\* ngspice: (.*)", text), ""]))
    run = bench.run(["ngspice", "-b", "-r", "ngspice.raw", "klu.cir"])
    startup.unlink()
    if "Using KLU" not in run.output:
        raise Failure('this ngspice has no KLU; run eval "$(.ci/ngspice-46)" first')
    return run


def read_raw(path: Path) -> dict[str, NDArray[np.float64]]:
    header, _, body = path.read_bytes().partition(b"Binary:\n")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode())
    return dict(zip(names, np.frombuffer(body, "<f8").reshape(-1, len(names)).T, strict=True))


def agreement(bench: Bench, nets: dict[str, tuple[str, float]]) -> str:
    """For each kind of net, the worst rms difference of the engines' last results."""
    ours, theirs = (read_raw(bench.folder / name) for name in ["builtin.raw", "ngspice.raw"])
    times = np.linspace(0, ours["time"][-1], SAMPLES)

    def difference(net: str) -> float:
        found, expected = (np.interp(times, run["time"], run[net]) for run in [ours, theirs])
        return float(np.sqrt(np.mean((found - expected) ** 2)) / np.ptp(expected))

    cells = []
    for kind, (pattern, limit) in nets.items():
        worst = float(np.max([difference(net) for net in theirs if re.match(pattern, net)]))
        if not worst <= limit:
            raise Failure(f"the engines differ by {worst:.2%} at the {kind}, so their times cannot be compared")
        cells.append(f"{kind} {worst:.2%}")
    return ", ".join(cells)


def compared(bench: Bench, name: str, deck: str, nets: dict[str, tuple[str, float]]) -> list[str]:
    cache = bench.folder / "cache"
    os.environ["KINETINA_CACHE"] = str(cache)
    shutil.rmtree(cache / "transistors", ignore_errors=True)
    cold = bench.kinetina("simulate", deck, "-o", "builtin.raw")
    ours, theirs = builtin(bench, deck), ngspice(bench, deck)
    ratio = bench.seconds(theirs) / bench.seconds(ours)
    times = [duration(bench.seconds(run)) for run in [theirs, ours, cold]]
    return [name, *times, f"{ratio:.0f}", agreement(bench, nets)]


def chips(bench: Bench) -> str:
    ideal = write_deck(bench, "chip", 7, ["array.size=[8,8]"])
    rows = [compared(bench, "`chip`, ideal, 8 x 8, 7 frames", ideal, VELOCITY_NETS)]
    for name, settings in LINES.items():
        deck = write_deck(bench, "line-chip", 12, TRANSISTORS + settings)
        rows.append(compared(bench, f"`line-chip`, 24 pixels, 12 frames: {name}", deck, LINE_NETS))
    head = ["Deck", ngspice_name(bench), "`builtin`", "With an empty cache", "Ratio", "rms difference"]
    return table("Whole chips:", head, rows)


def sheets(bench: Bench) -> str:
    rows = []
    # The smallest array fills the cache, and is not reported.
    for side in [2, 8, 16, 24]:
        deck = write_deck(bench, "chip", 12, [*TRANSISTORS, f"array.size=[{side},{side}]"])
        run = bench.kinetina("simulate", deck, "-o", "builtin.raw")
        seconds = bench.seconds(run)
        rows.append([f"{side} x {side}", duration(seconds), duration(seconds / side**2), megabytes(run.peak_bytes)])
    return table("`chip` in SKY130 transistors, 12 frames:", ["Array", "Time", "A pixel", "Peak memory"], rows[1:])


def converging(bench: Bench) -> str:
    five, chip = (
        bench.seconds(ngspice(bench, write_deck(bench, model, 7, ["array.size=[10,10]"])))
        for model in ["five", "chip"]
    )
    rows = [["`five`", duration(five), "1"], ["`chip`", duration(chip), f"{chip / five:.1f}"]]
    return table(f"{ngspice_name(bench)} on ideal chips of 10 x 10, 7 frames:", ["Model", "Time", "Ratio"], rows)
