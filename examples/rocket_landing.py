"""Land a rocket with the least fuel, in CVXPY.

Three kinds of cone bound the thrust, its tilt, and how low the rocket may fly on its way to the pad.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import picture

STEPS, DT, GRAVITY, MOST_THRUST = 60, 0.5, np.array([[0, 0, -9.8]]), 16.0
TILT, GLIDE = np.radians(20), np.radians(35)

position, velocity = cp.Variable((STEPS + 1, 3)), cp.Variable((STEPS + 1, 3))
thrust = cp.Variable((STEPS, 3))  # as an acceleration
burn = cp.norm(thrust, axis=1)
constraints = [
    velocity[1:] == velocity[:-1] + DT * (thrust + GRAVITY.repeat(STEPS, 0)),
    position[1:] == position[:-1] + DT * (velocity[1:] + velocity[:-1]) / 2,
    cp.hstack([position[0], velocity[0]]) == [500, 100, 1500, -55, 10, -40],
    cp.hstack([position[-1], velocity[-1]]) == 0,
    burn <= MOST_THRUST,
    np.cos(TILT) * burn <= thrust[:, 2],
    np.tan(GLIDE) * cp.norm(position[:, :2], axis=1) <= position[:, 2],
]
problem = cp.Problem(cp.Minimize(DT * cp.sum(burn)), constraints)
problem.solve(solver="PIQP")
print(f"{problem.status}: the landing takes {problem.value:.0f} m/s of fuel")


def draw(figure: Any) -> None:
    path, engine = figure.subplots(1, 2)
    (east, _, up), push = np.transpose(position.value), np.transpose(thrust.value)
    path.plot(east, up, label="path")
    path.quiver(
        east[:-1:3], up[:-1:3], -push[0, ::3], -push[2, ::3], color="C1", angles="xy", label="exhaust"
    )
    path.margins(0.08)
    path.set(xlabel="metres east of the pad", ylabel="height, m")
    path.legend()
    engine.stairs(burn.value, DT * np.arange(STEPS + 1), label="thrust")
    engine.axhline(MOST_THRUST, color="grey", linestyle=":", label="its bound")
    engine.set(xlabel="seconds", ylabel="m/s²")
    engine.legend(loc="lower right")


picture.save("rocket_landing.png", draw)
