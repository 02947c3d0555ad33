"""Plots each filter's energy against speed, for three velocity bandwidths, into tuning.png."""

import matplotlib.pyplot as plt
import numpy as np

import kinetina

speeds = np.linspace(-10, 10, 161)
figure, panels = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
for panel, dv in zip(panels, (1.5, 3, 9), strict=True):
    spec = kinetina.Spec.load("line").set({"filter.dv": dv})
    for name, energy in kinetina.energy(spec, vx=speeds).items():
        panel.plot(speeds, energy, label=name)
    panel.set(title=f"ΔV = {dv} pixels a frame", xlabel="speed (pixels/frame)")
panels[0].set(ylabel="energy")
panels[0].legend(title="filter")
figure.savefig("tuning.png")
