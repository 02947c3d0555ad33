"""Laying out arrays of several sizes, beside Magic's DRC of a small one."""

import os
import shutil
from pathlib import Path

from measure import Bench, Failure, Run, duration, megabytes, table

SIDES = [4, 8, 16, 32]
DRC = """gds read mask/sensor.gds
load sensor
select top cell
expand
drc euclidean on
drc style drc(full)
drc check
drc catchup
drc count total
quit -noprompt
"""


def magic_drc(bench: Bench) -> Run:
    folders = os.walk(os.environ.get("PDK_ROOT", ""), followlinks=True)
    rules = next((Path(folder, "sky130A.tech") for folder, _, names in folders if "sky130A.tech" in names), None)
    if not rules or not shutil.which("magic"):
        raise Failure("this needs Magic on the PATH, and sky130A.tech under PDK_ROOT")
    (bench.folder / "drc.tcl").write_text(DRC)
    run = bench.run(["magic", "-dnull", "-noconsole", "-rcfile", "/dev/null", "-T", rules.resolve(), "drc.tcl"])
    if "Total DRC errors found: 0" not in run.output:
        raise Failure("Magic did not find the layout clean")
    return run


def layout(bench: Bench) -> str:
    rows = []
    for model in ("five", "silicon"):
        for side in SIDES:
            run = bench.kinetina("layout", model, "--set", f"array.size=[{side},{side}]", "-o", "mask")
            if side == SIDES[0]:
                peer = bench.seconds(magic_drc(bench))
                rows.append([f"Magic's DRC of `{model}`, {side} x {side}", duration(peer), "1", "", ""])
            seconds, size = bench.seconds(run), (bench.folder / "mask/sensor.gds").stat().st_size
            figures = [duration(seconds), f"{seconds / peer:.2f}", megabytes(size), megabytes(run.peak_bytes)]
            rows.append([f"`layout {model}`, {side} x {side}", *figures])
    return table("In SKY130:", ["Work", "Time", "Ratio", "GDSII", "Peak memory"], rows)
