"""Holds a camera on a scene that sways, with the sensor's flow as its only input."""

import numpy as np
from numpy.typing import NDArray

import kinetina

SIDE = 64
# The fractions of the measured slip, and of its sum, that the camera takes up in a frame.
RATE_GAIN, POSITION_GAIN = 0.7, 0.15

world = kinetina.stimulus("texture", size=(256, 256), frames=2).frames[0]
spectrum, frequencies = np.fft.fft2(world), np.fft.fftfreq(len(world))


def view(offset: NDArray[np.float64]) -> NDArray[np.float64]:
    """The middle of the world, moved by a fraction of a pixel or more."""
    phase = np.exp(-2j * np.pi * (frequencies[None, :] * offset[0] + frequencies[:, None] * offset[1]))
    return np.fft.ifft2(spectrum * phase).real[96 : 96 + SIDE, 96 : 96 + SIDE]


sensor = kinetina.Sensor(kinetina.Spec.load("chip"), width=SIDE, height=SIDE)
camera, velocity, drift = np.zeros((3, 2))
sway, left = [], []
for frame in range(200):
    scene = np.array([30, 15]) * (1 - np.cos(frame / np.array([20, 13])))
    estimate = sensor.step(view(scene - camera))
    if estimate is not None:
        motion = estimate.motion
        slip = np.array([motion["vx"], motion["vy"]])
        drift += slip
        velocity += RATE_GAIN * slip + POSITION_GAIN * drift
    sway.append(np.hypot(*scene))
    left.append(np.hypot(*(scene - camera)))
    camera += velocity
print(f"The scene swayed by up to {max(sway):.1f} pixels, and its image by {max(left):.1f}")
