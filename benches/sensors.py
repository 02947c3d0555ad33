"""The sensors beside OpenCV, and against threads, frame size and the length of a clip."""

import json
import shutil
import sys
from functools import cache, partial
from pathlib import Path
from statistics import median

import cv2
import numpy as np

from measure import Bench, Failure, Run, duration, in_turns, median_ratio, megabytes, table

Size = tuple[int, int]

MODELS = ["five", "chip", "multiscale"]
PEERS = [("five", "retina"), ("chip", "Farneback"), ("chip", "DIS medium"), ("multiscale", "DeepFlow")]
YOSEMITE: Size = (316, 252)
VGA: Size = (640, 480)
SIZES: list[Size] = [YOSEMITE, VGA, (1280, 720), (1920, 1080)]
FRAMES = 29
# Against a peer, whose start is not timed, the clip is longer.
PEER_FRAMES = 113
LENGTHS = [29, 225]


@cache
def scene(bench: Bench) -> Path:
    """The folder of Yosemite, or of a texture of its size if there are no data."""
    if bench.data is None:
        size = f"{YOSEMITE[0]}x{YOSEMITE[1]}"
        bench.kinetina("stimulus", "texture", "--size", size, "--frames", "15", "-o", "texture")
        return bench.folder / "texture"
    if not (bench.data / "yosemite" / "frames").is_dir():
        raise Failure(f"{bench.data} holds no yosemite/frames")
    return bench.data / "yosemite"


@cache
def clip(bench: Bench, size: Size, count: int) -> Path:
    """The scene as y4m, played to and fro, and mirrored outwards to fill the size."""
    pictures = sorted((scene(bench) / "frames").glob("*.png"))
    frames = [cv2.imread(str(picture), cv2.IMREAD_GRAYSCALE) for picture in pictures]
    frames += frames[-2:0:-1]
    (width, height), (rows, columns) = size, frames[0].shape
    margins = ((0, height - rows), (0, width - columns))
    path = bench.folder / f"{width}x{height}x{count}.y4m"
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F30:1 Cmono\n".encode())
        for index in range(count):
            frame = np.pad(frames[index % len(frames)], margins, mode="symmetric")
            file.write(b"FRAME\n" + frame.tobytes())
    return path


def flow(bench: Bench, model: str, size: Size, count: int, threads: int = 1) -> Run:
    run = bench.kinetina("flow", model, clip(bench, size, count), "-o", "flow", threads=threads)
    if len(list((bench.folder / "flow").glob("*.flo"))) != count - 1:
        raise Failure(f"`flow {model}` did not write a file for each frame")
    shutil.rmtree(bench.folder / "flow")
    return run


def frame_seconds(bench: Bench, model: str, size: Size, count: int) -> float:
    return bench.seconds(flow(bench, model, size, count)) / (count - 1)


def frame_elapsed(bench: Bench, model: str, threads: int) -> float:
    return flow(bench, model, VGA, FRAMES, threads).elapsed / (FRAMES - 1)


def pixel_seconds(bench: Bench, model: str, size: Size) -> float:
    return frame_seconds(bench, model, size, FRAMES) / (size[0] * size[1])


def peer_figures(bench: Bench, peer: str) -> dict[str, float]:
    script = Path(__file__).resolve().with_name("peers.py")
    return json.loads(bench.run([sys.executable, script, peer, scene(bench) / "frames"]).output)


def peer_seconds(bench: Bench, peer: str) -> float:
    return peer_figures(bench, peer)["cpu" if bench.counts_cpu else "elapsed"]


@cache
def angular_error(bench: Bench, model: str) -> str:
    folder = scene(bench)
    truth = ["--at", "frame09", "--truth", folder / "truth.flo"]
    scored = truth if bench.data else ["--truth", folder / "truth"]
    run = bench.kinetina("flow", model, folder / "frames", "-o", "scored", *scored)
    return f"{json.loads(run.output)['aae']:.2f}°"


def sensors(bench: Bench) -> str:
    rows = []
    for model, peer in PEERS:
        ours, theirs = in_turns(
            partial(frame_seconds, bench, model, YOSEMITE, PEER_FRAMES),
            partial(peer_seconds, bench, peer),
        )
        peak = flow(bench, model, YOSEMITE, FRAMES).peak_bytes
        added = peer_figures(bench, peer)["added_bytes"]
        rows.append(
            [f"`{model}`", angular_error(bench, model), duration(median(ours)), megabytes(peak)]
            + [peer, duration(median(theirs)), megabytes(added), f"{median_ratio(ours, theirs):.2f}"]
        )
    name = "Yosemite" if bench.data else "a sliding texture"
    return table(
        f"A frame of {name}, {YOSEMITE[0]} x {YOSEMITE[1]}, beside OpenCV {cv2.__version__}:",
        ["Model", "Error", "Time", "Peak memory", "Peer", "Its time", "Its added memory", "Ratio"],
        rows,
    )


def built(bench: Bench) -> str:
    rows = []
    for count in (FRAMES, PEER_FRAMES):
        ours, ideal = in_turns(*(partial(frame_seconds, bench, model, YOSEMITE, count) for model in ("silicon", "chip")))
        rows.append([str(count), duration(median(ours)), duration(median(ideal)), f"{median_ratio(ours, ideal):.2f}"])
    caption = f"A frame of {YOSEMITE[0]} x {YOSEMITE[1]} as built and with ideal components, start-up included:"
    return table(caption, ["Frames", "`silicon`", "`chip`", "Ratio"], rows)


def threads(bench: Bench) -> str:
    rows = []
    for model in MODELS:
        one, two = in_turns(*(partial(frame_elapsed, bench, model, count) for count in (1, 2)))
        times = [duration(median(seconds)) for seconds in (one, two)]
        rows.append([f"`{model}`", *times, f"{median_ratio(one, two):.2f}"])
    caption = f"The elapsed time of a {VGA[0]} x {VGA[1]} frame:"
    return table(caption, ["Model", "One thread", "Two threads", "Gain"], rows)


def sizes(bench: Bench) -> str:
    rows = []
    for model in MODELS:
        times = in_turns(*(partial(pixel_seconds, bench, model, size) for size in SIZES))
        peaks = [megabytes(flow(bench, model, size, 3).peak_bytes) for size in SIZES]
        cells = [f"{1e9 * median(time):.0f} ns, {peak}" for time, peak in zip(times, peaks)]
        slowest = max(median_ratio(time, times[0]) for time in times)
        rows.append([f"`{model}`", *cells, f"{slowest:.2f}"])
    head = ["Model", *(f"{width} x {height}" for width, height in SIZES), "Slowest over first"]
    return table("The time of a pixel, and peak memory:", head, rows)


def length(bench: Bench) -> str:
    rows = []
    for model in MODELS:
        peaks = [flow(bench, model, YOSEMITE, count).peak_bytes for count in LENGTHS]
        rows.append([f"`{model}`", *(f"{peak / 1e6:.1f} MB" for peak in peaks)])
    head = ["Model", *(f"{count} frames" for count in LENGTHS)]
    return table(f"Peak memory at {YOSEMITE[0]} x {YOSEMITE[1]}:", head, rows)
