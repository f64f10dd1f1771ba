"""Learn a controller's cost weights by gradient descent, from the forces that another controller chose."""

from typing import Any

import cvxpy as cp
import numpy as np
import picture

HORIZON, DYNAMICS, PUSH = 8, np.array([[1, 0.3], [0, 1]]), np.array([[0.05], [0.3]])
states, forces = cp.Variable((2, HORIZON + 1)), cp.Variable((1, HORIZON), bounds=[-1, 1])
start, weights = cp.Parameter(2), cp.Parameter(2, nonneg=True)  # of position and speed
cost = (
    weights[0] * cp.sum_squares(states[0]) + weights[1] * cp.sum_squares(states[1]) + cp.sum_squares(forces)
)
motion = [states[:, 0] == start, states[:, 1:] == DYNAMICS @ states[:, :-1] + PUSH @ forces]
controller = cp.Problem(cp.Minimize(cost), motion)


def plan(state: Any) -> Any:
    start.value = state
    controller.solve(solver="PIQP", requires_grad=True)
    return forces.value


weights.value = np.array([4.0, 0.5])
lessons = [(state, plan(state)) for state in np.random.default_rng(0).normal(0, 0.8, (8, 2))]

logarithms, losses = np.zeros(2), []  # of the weights, which keeps them positive
for _ in range(100):
    weights.value, loss, gradient = np.exp(logarithms), 0.0, np.zeros(2)
    for state, shown in lessons:
        miss = plan(state) - shown
        forces.gradient, states.gradient = miss, np.zeros(states.shape)
        controller.backward()
        loss, gradient = loss + np.sum(miss**2) / 2, gradient + weights.gradient
    logarithms -= 0.6 * gradient * weights.value
    losses.append(loss)
print(f"learnt weights {weights.value[0]:.2f} and {weights.value[1]:.2f}; the loss fell to {losses[-1]:.0e}")


def draw(figure: Any) -> None:
    axes = figure.subplots()
    axes.semilogy(losses)
    axes.set(xlabel="step of gradient descent", ylabel="loss")


picture.save("learning_a_controller.png", draw)
