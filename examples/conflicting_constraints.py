"""Find the constraints that make a production plan infeasible, using the solver's Farkas certificate."""

from typing import Any

import numpy as np
import picture

import piqp_backend

rules = {  # name: (coefficients of chairs and tables, upper bound)
    "wood": ([1, 3], 90),
    "labour": ([2, 1], 80),
    "storage": ([1, 1], 70),
    "tables ordered": ([0, -1], -25),
    "chairs ordered": ([-1, 0], -20),
}
G, h = np.array([row for row, _ in rules.values()]), np.array([limit for _, limit in rules.values()])
profit = np.array([30, 70])
result = piqp_backend.solve(None, -profit, G=G, h=h)
print(result.status.name)

# Adding up the rules with the weights z gives the contradiction 0 <= h'z < 0. The certificate may involve
# more rules than one conflict needs. So try leaving out each rule, starting with the smallest weight, and
# drop it if the remaining rules are still infeasible.
conflict = [i for i in np.argsort(result.z) if result.z[i] > 0]
for rule in conflict.copy():
    rest = [i for i in conflict if i != rule]
    if piqp_backend.solve(None, 0 * profit, G=G[rest], h=h[rest]).status is result.status:
        conflict = rest
print("in conflict:", ", ".join(name for i, name in enumerate(rules) if i in conflict))


def draw(figure: Any) -> None:
    plane, weights = figure.subplots(1, 2)
    chairs, tables = np.meshgrid(np.linspace(0, 50, 200), np.linspace(0, 50, 200))
    colours = [f"C{i}" if i in conflict else "0.75" for i in range(len(h))]
    for i, colour in enumerate(colours):
        excess = G[i, 0] * chairs + G[i, 1] * tables - h[i]
        plane.contour(chairs, tables, excess, [0], colors=colour)
        plane.contourf(chairs, tables, excess, [0, 1e9], colors=colour, alpha=0.15 * (i in conflict))
    plane.set(xlabel="chairs", ylabel="tables", title="Shaded: ruled out")
    weights.barh(list(rules), result.z, color=colours)
    weights.set(title="Weight in the certificate")


picture.save("conflicting_constraints.png", draw)
