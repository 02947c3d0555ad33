import doctest
import multiprocessing
import os
import pickle
import re
import resource
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import kinetina

FRAMES = (255 * kinetina.stimulus(size=(24, 20), frames=3).frames).astype(np.uint8)


def last_flow(frames):
    sensor = kinetina.Sensor("five", width=24, height=20)
    return [sensor.step(frame) for frame in frames][-1].flow


@pytest.mark.parametrize(
    "change",
    [
        np.asfortranarray,
        lambda it: it[:, ::-1].copy()[:, ::-1],
        lambda it: np.repeat(it, 3, axis=2)[:, :, ::3],
        lambda it: np.broadcast_to(it[..., None], (*it.shape, 3)),
        lambda it: np.frombuffer(b"\0" + it.astype("f4").tobytes(), "f4", offset=1).reshape(it.shape),
        lambda it: it.tolist(),
        lambda it: it / 255,
        *(lambda it, dtype=dtype: it.astype(dtype) for dtype in ["u2", ">u2", "i2", "i4", "u8", "f2", ">f8"]),
    ],
)
def test_any_type_and_stride_gives_the_same_flow(change):
    assert abs(last_flow(change(FRAMES)) - last_flow(FRAMES)).max() < 1e-3


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (np.ones((24, 20)), "the frame is 20 x 24, and the sensor is 24 x 20"),
        (np.ones((2, 20, 24)), "up to four channels"),
        (np.ones((1, 1, 20, 24)), "rows x columns"),
        (np.ones((0, 24)), "empty"),
        (np.where(np.eye(20, 24, 3), np.nan, 1), r"\(3, 0\) is NaN"),
        (np.full((20, 24), np.inf), "finite"),
        (np.ones((20, 24), complex), "real numbers"),
        ("frame.png", "real numbers"),
        ([[1, 2], [3]], "no array"),
        (np.ma.masked_equal(np.eye(20, 24), 1), "masked"),
    ],
)
def test_a_bad_frame_is_refused_and_leaves_the_sensor_as_it_was(frame, cause):
    sensor = kinetina.Sensor("five", width=24, height=20)
    for good in FRAMES:
        with pytest.raises(kinetina.InputError, match=cause):
            sensor.step(frame)
        estimate = sensor.step(good)
    assert np.array_equal(estimate.flow, last_flow(FRAMES))
    sensor.reset()
    assert sensor.step(FRAMES[0]) is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kinetina.Spec.load("chp"), "chip"),
        (lambda: kinetina.design(kinetina.Spec.load("chip").set({"filter.dbx": 7})), "filter.dbx"),
        (lambda: kinetina.Spec.load("chip").set({"filter.dv": None}), "filter.dv"),
        (lambda: kinetina.Sensor("chip", 10**6, 10**6), "past the limit"),
        (lambda: kinetina.Sensor("chip", -1, 8), "whole number"),
        (lambda: kinetina.Sensor("heeger", 32, 32), "no circuit"),
        (lambda: kinetina.response("line", fx=[0.1, np.nan]), "fx is NaN"),
        (lambda: kinetina.response("line", fx=[1, 2], ft=[1, 2, 3]), "fx, fy, ft"),
        (lambda: kinetina.stimulus(size=(4096, 4096), frames=9999), "at most"),
        (lambda: kinetina.stimulus("textur"), "texture"),
        (lambda: kinetina.flow("chip", FRAMES[:1]), "at least 2"),
        (lambda: kinetina.score(np.ones((4, 4, 2)), np.ones((4, 5, 2))), "5"),
        (lambda: kinetina.score(np.ones((4, 4, 3)), np.ones((4, 4, 2))), "x 2"),
        (lambda: kinetina.simulate("title\nR1 a\n.op\n.end\n"), "line 2"),
        (lambda: kinetina.verify("line", engine="hspice"), "builtin"),
    ],
)
def test_bad_input_is_a_value_error_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        call()
    assert raised.type is kinetina.InputError


def test_ten_thousand_steps_do_not_grow_the_memory():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    if not sys.platform.startswith("linux"):
        pytest.skip("needs /proc")
    frames, sensor = kinetina.stimulus(frames=20).frames, kinetina.Sensor("five", 64, 64)
    for index in range(10_200):
        sensor.step(frames[index % 20])
        if index == 200:
            before = resident()
    assert resident() - before < 1e6


def test_ctrl_c_from_another_thread_stops_long_work_and_the_next_call_runs():
    # The timer can only fire if the GIL is free, and the whole yield would take hours.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        kinetina.chip_yield("silicon", chips=1_000_000)
    assert kinetina.design("line")["stable"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_specs_and_results_cross_to_a_forked_process():
    spec = kinetina.Spec.load("five").set({"filter.v0": 2})
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(kinetina.design, [spec]).get(60) == kinetina.design(spec)
        assert np.array_equal(pool.apply_async(last_flow, [FRAMES]).get(60), last_flow(FRAMES))
    assert pickle.loads(pickle.dumps(kinetina.energy(spec))).keys() == kinetina.energy(spec).keys()


def test_results_draw_themselves_and_text_stays_text():
    line, steps = kinetina.Spec.load("line").set({"array.size": [8]}), np.linspace(-0.4, 0.4, 9)
    results = [
        kinetina.stimulus(frames=2),
        kinetina.flow("five", FRAMES)[-1],
        kinetina.response(line, fx=0.1, ft=steps),
        kinetina.response(line, fx=steps[:, None], ft=steps),
        kinetina.energy(line, vx=steps),
        kinetina.simulate(kinetina.netlist(line)),
    ]
    assert all(result._repr_png_().startswith(b"\x89PNG") for result in results)
    assert kinetina.response(line, fx=steps, ft=steps)._repr_png_() is None
    assert kinetina.Result(("{}", "<b>"))._repr_html_() == "<pre>&lt;b&gt;</pre>"


def test_the_examples_run_and_the_loop_holds_its_camera(tmp_path):
    def run(name):
        script = Path(__file__).parents[2] / "examples" / name
        return subprocess.run([sys.executable, script], cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    sway, left = map(float, re.findall(r"\d+\.\d", run("closed_loop.py")))
    assert sway > 50 and left < sway / 20
    pytest.importorskip("matplotlib")
    run("tuning_curves.py")
    assert (tmp_path / "tuning.png").stat().st_size > 10_000
    assert doctest.testmod(kinetina) == (0, 4)
