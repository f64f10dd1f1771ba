"""Draw the efficient frontier with at most ten assets beside the free one, in CVXPY.

A boolean variable switches each asset on, and an asset that is held has at least 1% of the wealth.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import picture

ASSETS = 30
rng = np.random.default_rng(1)
loadings = rng.normal(0.03, 0.05, (ASSETS, 3))
covariance = loadings @ loadings.T + np.diag(rng.uniform(0.02, 0.08, ASSETS))
returns = rng.uniform(0.02, 0.12, ASSETS)

weights, is_held, wanted = cp.Variable(ASSETS, nonneg=True), cp.Variable(ASSETS, boolean=True), cp.Parameter()
variance, free = cp.quad_form(weights, covariance), [cp.sum(weights) == 1, returns @ weights == wanted]
few = [*free, weights <= is_held, weights >= 0.01 * is_held, cp.sum(is_held) <= 10]

gains, risks, counts = np.linspace(0.06, 0.115, 23), dict[str, list[float]](), dict[str, list[Any]]()
for name, constraints in (("any number of assets", free), ("at most ten", few)):
    problem, risks[name], counts[name] = cp.Problem(cp.Minimize(variance), constraints), [], []
    for wanted.value in gains:
        risks[name].append(np.sqrt(problem.solve(solver="PIQP")))
        counts[name].append(np.count_nonzero(np.asarray(weights.value) > 1e-9))
    print(f"{name}: the least risk is {min(risks[name]):.1%}, with up to {max(counts[name])} assets")


def draw(figure: Any) -> None:
    frontier, sizes = figure.subplots(1, 2, sharey=True)
    for name in risks:
        frontier.plot(risks[name], gains, ".-", label=name)
        sizes.plot(counts[name], gains, ".-")
    frontier.set(xlabel="standard deviation", ylabel="expected return")
    frontier.legend(loc="lower right")
    sizes.set(xlabel="assets held")


picture.save("few_assets.png", draw)
