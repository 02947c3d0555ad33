"""The shipped sensors beside DIS, on Yosemite as a poor camera would give it."""

import json
from collections.abc import Callable
from pathlib import Path

import cv2  # type: ignore[import-not-found]
import numpy as np
from numpy.typing import NDArray

from measure import Bench, Failure, table

Frames = NDArray[np.float64]

# The index of frame09, which the truth belongs to.
SCORED = 7
SEED = 0


def offsets(*shape: int) -> Frames:
    return np.random.default_rng(SEED).normal(size=shape)


def compressed(bench: Bench, frames: Frames) -> Frames:
    (_, rows, columns), raw, video = frames.shape, bench.folder / "clip.gray", bench.folder / "clip.mp4"
    raw.write_bytes(np.round(255 * frames).astype(np.uint8).tobytes())
    ffmpeg, grey = ["ffmpeg", "-v", "error", "-y"], ["-f", "rawvideo", "-pix_fmt", "gray"]
    h264 = ["-c:v", "libx264", "-crf", "23", "-pix_fmt", "yuv420p"]
    bench.run([*ffmpeg, *grey, "-s", f"{columns}x{rows}", "-i", raw, *h264, video])
    bench.run([*ffmpeg, "-i", video, *grey, raw])
    return np.fromfile(raw, np.uint8).reshape(frames.shape) / 255


def errors(bench: Bench, frames: Frames, truth: Path, has_16_bits: bool) -> list[str]:
    """Those of `chip`, `multiscale` and DIS, which takes 8 bits only."""
    words = np.round(65535 * frames.clip(0, 1)).astype(np.uint16)
    octets = np.round(255 * frames.clip(0, 1)).astype(np.uint8)
    np.save(bench.folder / "clip.npy", words if has_16_bits else octets)
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    cv2.writeOpticalFlow(str(bench.folder / "dis.flo"), dis.calc(octets[SCORED], octets[SCORED + 1], None))
    runs = [
        bench.kinetina("flow", model, "clip.npy", "-o", model, "--at", str(SCORED), "--truth", truth)
        for model in ("chip", "multiscale")
    ]
    runs.append(bench.kinetina("score", "dis.flo", truth))
    return [f"{json.loads(run.output)['aae']:.1f}" for run in runs]


def camera(bench: Bench) -> str:
    if bench.data is None:
        raise Failure("the part `camera` needs Yosemite: give --data")
    pictures = sorted((bench.data / "yosemite" / "frames").glob("*.png"))
    clean = np.array([cv2.imread(str(picture), cv2.IMREAD_GRAYSCALE) for picture in pictures]) / 255
    count, rows, columns = clean.shape
    defects: dict[str, Callable[[], Frames]] = {
        "Clean": lambda: clean,
        "2% fixed pattern": lambda: clean + 0.02 * offsets(rows, columns),
        "2% by column": lambda: clean + 0.02 * offsets(columns),
        "5% noise": lambda: clean + 0.05 * offsets(count, rows, columns),
        "H.264, CRF 23": lambda: compressed(bench, clean),
        "1000:1 lighting": lambda: clean * np.geomspace(1e-3, 1, columns),
    }
    truth = bench.data / "yosemite" / "truth.flo"
    found = [errors(bench, spoil(), truth, "lighting" in name) for name, spoil in defects.items()]
    names = ["`chip`", "`multiscale`", "DIS medium"]
    lines = [[name, *cells] for name, *cells in zip(names, *found, strict=True)]
    return table("The angular error on Yosemite, in degrees:", ["", *defects], lines)
