"""Fit a curve to noisy data with qpsolvers, requiring that it never falls and stays between 0 and 1."""

from typing import Any

import numpy as np
import picture
import qpsolvers

rng = np.random.default_rng(1)
t = np.linspace(0, 1, 120)
truth = 1 / (1 + np.exp(-14 * (t - 0.5)))
data = truth + rng.normal(0, 0.15, len(t))

knots = np.linspace(0, 1, 25)  # the curve is piecewise linear; the unknowns are its values at the knots
R = np.transpose([np.interp(t, knots, unit) for unit in np.eye(len(knots))])
falls = -np.diff(np.eye(len(knots)), axis=0)  # each row gives the fall from one knot to the next
limits = {"G": falls, "h": np.zeros(len(falls)), "lb": np.zeros(len(knots)), "ub": np.ones(len(knots))}

free = qpsolvers.solve_ls(R, data, solver="piqp")
rising = qpsolvers.solve_ls(R, data, **limits, solver="piqp")
errors = [np.sqrt(np.mean((R @ fit - truth) ** 2)) for fit in (free, rising)]
print(f"error against the true curve: {errors[0]:.3f} free, {errors[1]:.3f} constrained")


def draw(figure: Any) -> None:
    axes = figure.subplots()
    axes.plot(t, data, ".", color="0.7", label="data")
    axes.plot(knots, free, label="free")
    axes.plot(knots, rising, linewidth=2.5, label="rising, within [0, 1]")
    axes.legend()


picture.save("least_squares.png", draw)
