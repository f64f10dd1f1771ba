"""Find the constraints that make a production plan infeasible, and the least change that mends it."""

from typing import Any

import cvxpy as cp
import numpy as np
import picture

import piqp_backend

chairs, tables = cp.Variable(name="chairs"), cp.Variable(name="tables")
rules = {
    "wood": chairs + 3 * tables <= 90,
    "labour": 2 * chairs + tables <= 80,
    "storage": chairs + tables <= 70,
    "tables ordered": tables >= 25,
    "chairs ordered": chairs >= 20,
}
report = piqp_backend.explain(cp.Problem(cp.Maximize(30 * chairs + 70 * tables), list(rules.values())))
print(report, end="\n\n")
print(report.repair(hold=[rules["tables ordered"], rules["chairs ordered"]]), end="\n\n")

weight_of = {member.constraint.id: member.weight for member in report.members}
weights = {name: weight_of.get(rule.id, 0.0) for name, rule in rules.items()}
print("in conflict:", ", ".join(name for name in rules if weights[name] > 0))


def excess(rule: Any, x: float, y: float) -> float:
    chairs.value, tables.value = x, y
    return float(rule.expr.value)


def draw(figure: Any) -> None:
    plane, bars = figure.subplots(1, 2)
    colours, edges = [f"C{i}" if w > 0 else "0.75" for i, w in enumerate(weights.values())], [0, 50]
    for (name, rule), colour in zip(rules.items(), colours, strict=True):
        corners = np.array([[excess(rule, x, y) for x in edges] for y in edges])  # the rule is linear
        plane.contour(edges, edges, corners, [0], colors=colour)
        plane.contourf(edges, edges, corners, [0, 1e9], colors=colour, alpha=0.15 * (weights[name] > 0))
    plane.set(xlabel="chairs", ylabel="tables", title="Shaded: ruled out")
    bars.barh(list(rules), list(weights.values()), color=colours)
    bars.set(title="Weight in the conflict")


picture.save("conflicting_constraints.png", draw)
