"""Closes a duality gap that is only the rounding of an answer's vectors.

With a large objective, that rounding exceeds a fine absolute tolerance, and no iteration removes it. A
multiplier that changes by d changes the gap by d times its limit, and the dual residual by far less.
"""

from ..jit import kernel
from ..linalg.cones import is_conic
from ..linalg.matrix import row_values
from ..linalg.vectors import TINY, clip, norm
from ..optimality.tolerances import Errors, Tolerances, find_tolerances
from ..problem.answer import Answer
from ..problem.canonical import Problem
from ..settings import CompiledSettings
from . import tuning


@kernel
def close_gap(errors: Errors, answer: Answer, problem: Problem, settings: CompiledSettings) -> bool:
    """Move the last digits of multipliers if only the gap fails, and tell whether to measure again."""
    allowed, matrix, gap = Tolerances(), problem.matrix, errors.signed_gap
    find_tolerances(allowed, errors, settings)
    room = allowed.dual - errors.dual
    if not (
        errors.primal <= allowed.primal and room > 0.0 and errors.gap <= tuning.CLOSABLE * errors.gap_scale
    ):
        return False
    for i in range(problem.size):
        multipliers = answer.z_box if i < problem.n else answer.v
        old, limit = multipliers[i], problem.upper[i] if multipliers[i] > 0.0 else problem.lower[i]
        if old == 0.0 or limit == 0.0 or abs(gap) < tuning.CLOSED * allowed.gap or is_conic(problem.cones, i):
            continue
        length = 1.0 if i < problem.n else norm(row_values(matrix, i)) + TINY
        most = min(tuning.CLOSED * room / length, abs(old))
        multipliers[i] = old - clip(gap / limit, -most, most)
        gap += (multipliers[i] - old) * limit
    return True
