from pathlib import Path

import numpy as np
import pytest

import kinetina

SCENE = kinetina.stimulus("layers", size=(48, 40), frames=6)


def test_design_verification_and_yield(program):
    spec = kinetina.Spec.load("five").set({"filter.dv": np.float64(4.5), "array.size": (6, 5), "circuit.frame": "2 ms"})
    flags = "five --set filter.dv=4.5 --set array.size=[6,5] --set circuit.frame=2ms"
    assert kinetina.design(spec) == program(f"design {flags}")
    assert kinetina.verify(spec) == program(f"verify {flags}")
    found = kinetina.chip_yield("silicon", chips=3, scenes=["texture"], speeds=[1, 2])
    assert found == program("yield silicon --chips 3 --scene texture --speeds 1,2")


def test_response_and_energy_broadcast(program):
    gains = kinetina.response("chip", fx=np.array([[0.05], [0.2]]), fy=0.1, ft=[-0.3, 0, 0.15])
    theirs = program("response chip --fx 0.2 --fy 0.1 --ft -0.3")
    assert {it["name"]: complex(*it["exact"]) for it in theirs["filters"] + theirs["references"]} == {
        name: gain[1, 0] for name, gain in gains.items()
    }
    energies = kinetina.energy("five", vx=[0, 1], vy=0.5)
    assert [it["exact_energy"] for it in program("response five --vx 1 --vy 0.5")["filters"]] == [
        energy[1] for energy in energies.values()
    ]


def test_netlist_and_simulation(program):
    program("netlist line --set array.size=[8] -o line.cir")
    deck = kinetina.netlist(kinetina.Spec.load("line").set({"array.size": [8]}))
    assert deck == Path("line.cir").read_text()
    program("simulate line.cir -o line.raw")
    ac = kinetina.simulate(deck)["ac"]
    theirs = np.frombuffer(Path("line.raw").read_bytes().split(b"Binary:\n")[1], complex).reshape(-1, len(ac))
    assert np.array_equal(np.column_stack(list(ac.values())), theirs)
    assert kinetina.simulate("line.cir")["ac"].keys() == ac.keys()


@pytest.mark.parametrize(
    ("model", "frames"),
    [
        ("chip", SCENE.frames),
        ("five", (255 * SCENE.frames).astype(np.uint8)),
        ("silicon", (4095 * SCENE.frames).astype(np.uint16)),
        ("multiscale", 255.0 * SCENE.frames.astype(float)),
        ("line", (255 * SCENE.frames[..., None] ** [1, 2, 0.5]).astype(np.uint8)),
    ],
)
def test_flow_to_the_last_bit(program, model, frames):
    np.save("clip.npy", frames)
    program(f"flow {model} clip.npy -o out --maps")
    sensor = kinetina.Sensor(model, width=48, height=40)
    first, *steps = map(sensor.step, frames)
    assert first is None
    rows = np.genfromtxt("out/motion.csv", delimiter=",", names=True)
    for index, (step, whole) in enumerate(zip(steps, kinetina.flow(model, frames), strict=True)):
        assert step.flow.tobytes() == whole.flow.tobytes() == kinetina.read_flow(f"out/{index:06}.flo").tobytes()
        assert np.array_equal(step.confidence, np.load(f"out/{index:06}.confidence.npy"))
        assert step.motion["divergence"] == rows["divergence"][index]
    assert abs(steps[-1].flow).mean() > 0.1


def test_stimulus_and_score(program):
    program("stimulus layers -o scene --size 48x40 --frames 6")
    assert abs(kinetina.read_frames("scene/frames") - SCENE.frames).max() < 1e-2
    assert np.array_equal(kinetina.read_flow("scene/truth/frame03.flo"), SCENE.truth[3])
    theirs = program("score scene/truth/frame00.flo scene/truth/frame03.flo")
    ours = kinetina.score(SCENE.truth[0], SCENE.truth[3])
    assert ours["aae"] > 1 and ours.items() <= theirs.items()
