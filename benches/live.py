"""The Python package's `Sensor.step`, and the live page, each beside the program."""

import importlib
import subprocess
import time
import urllib.request
from functools import partial
from itertools import count
from statistics import median

import numpy as np

from measure import Bench, duration, in_turns, median_ratio, table

FRAMES = 2000


def step(bench: Bench) -> str:
    kinetina = importlib.import_module("kinetina")
    frames = kinetina.stimulus("texture", frames=FRAMES).frames
    np.save(bench.folder / "steps.npy", frames)

    def stepping(model: str) -> float:
        sensor, start = kinetina.Sensor(model, 64, 64), time.perf_counter()
        for frame in frames:
            sensor.step(frame)
        return (time.perf_counter() - start) / FRAMES

    def in_rust(model: str) -> float:
        command = [str(bench.program), "flow", model, "steps.npy", "--stream", "--threads", "1"]
        start = time.perf_counter()
        subprocess.run(command, cwd=bench.folder, check=True, capture_output=True)
        return (time.perf_counter() - start) / FRAMES

    rows = []
    for model in ("five", "chip", "silicon"):
        ours, theirs = in_turns(partial(stepping, model), partial(in_rust, model))
        times = [f"{1e6 * median(seconds):.0f} µs" for seconds in (ours, theirs)]
        rows.append([f"`{model}`", *times, f"{median_ratio(ours, theirs):.2f}"])
    return table("A frame of 64 x 64:", ["Model", "`Sensor.step`", "`flow --stream`", "Ratio"], rows)


def slider(bench: Bench) -> str:
    positions = count(1)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def answer(url: str) -> float:
        start = time.perf_counter()
        opener.open(f"{url}?dv={8 + next(positions) / 10}").read()
        return time.perf_counter() - start

    def whole_job() -> float:
        return bench.kinetina("run", "chip", "-o", "job", threads=2).elapsed

    with subprocess.Popen([bench.program, "explore", "--threads", "2"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().strip()
            job, *answers = in_turns(whole_job, *(partial(answer, address + path) for path in ("design", "flow")))
        finally:
            server.terminate()
    names = ["Values and plots", "The film"]
    rows = [[name, duration(median(it)), f"{median_ratio(it, job):.3f}"] for name, it in zip(names, answers, strict=True)]
    return table(f"After a slider moves; `run chip` takes {duration(median(job))}:", ["Answer", "Time", "Ratio"], rows)
