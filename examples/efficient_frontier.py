"""Compute an efficient frontier with CVXPY.

The risk aversion is a parameter, so each solve reuses the set-up and starts from the previous solution.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import picture

rng = np.random.default_rng(3)
loadings = rng.normal(0.05, 0.08, (12, 3))
covariance = loadings @ loadings.T + np.diag(rng.uniform(0.005, 0.04, 12))
returns = 0.35 * np.sqrt(covariance.diagonal()) + rng.normal(0, 0.015, 12)

weights, aversion = cp.Variable(12), cp.Parameter(nonneg=True)
gain, variance = returns @ weights, cp.quad_form(weights, covariance)
problem = cp.Problem(cp.Maximize(gain - aversion * variance), [cp.sum(weights) == 1, weights >= 0])

risks, gains, portfolios, iterations = [], [], [], 0
for aversion.value in np.logspace(2, -1.5, 60):
    problem.solve(solver="PIQP")
    risks.append(np.sqrt(variance.value))
    gains.append(gain.value)
    portfolios.append(weights.value)
    iterations += problem.solver_stats.num_iters
print(f"60 portfolios in {iterations} iterations; the risk runs from {risks[0]:.1%} to {risks[-1]:.1%}")


def draw(figure: Any) -> None:
    frontier, shares = figure.subplots(1, 2)
    frontier.plot(risks, gains, label="frontier")
    frontier.plot(np.sqrt(covariance.diagonal()), returns, "o", label="single assets")
    frontier.set(xlabel="standard deviation", ylabel="expected return")
    frontier.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)  # above the plot
    shares.stackplot(risks, np.transpose(portfolios))
    shares.set(xlabel="standard deviation", ylabel="weights", xlim=(risks[0], risks[-1]), ylim=(0, 1))


picture.save("efficient_frontier.png", draw)
