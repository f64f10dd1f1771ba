"""Solve one small portfolio problem twice: with CVXPY, and with qpsolvers.

Both find the solver by its name, so the program does not need to import piqp_backend.
"""

import cvxpy as cp
import numpy as np
import qpsolvers

returns = np.array([0.03, 0.06, 0.10])
covariance = np.array([[0.01, 0.002, 0.0], [0.002, 0.04, 0.018], [0.0, 0.018, 0.09]])

weights = cp.Variable(3)
risk = cp.quad_form(weights, covariance)
cp.Problem(cp.Minimize(risk - returns @ weights), [cp.sum(weights) == 1, weights >= 0]).solve(solver="PIQP")
print("CVXPY:    ", weights.value.round(4))

x = qpsolvers.solve_qp(
    2 * covariance, -returns, A=np.ones((1, 3)), b=np.ones(1), lb=np.zeros(3), solver="piqp"
)
print("qpsolvers:", x.round(4))
