"""A guess of the active limits, and the point that it leads to, in the reduced and scaled problem."""

import enum
import math

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct, unset_floats
from ..optimality.sizes import Sizes
from ..problem.answer import Answer, allocate_answer
from ..problem.canonical import Problem
from . import tuning


class Shrinking(enum.IntEnum):
    """The part of a solution for which a smaller one is sought, while the other stays."""

    NEITHER = 0
    X = 1
    MULTIPLIERS = 2


@struct
class Block:
    """The variables or the multipliers."""

    size: float  # of x, or of the largest terms of the gradient, without outliers
    first_size: float
    doubt: float  # what the last correction may have left of its own error


@struct
class ActiveSet:
    """An equality counts as active at its upper limit."""

    side: Floats  # of each quantity: 1 at its upper limit, -1 at its lower, 0 if free
    face: Ints  # of each cone, whose rows count as equalities otherwise
    mirror: Floats  # the system's
    s_length: Floats  # of the tails on the boundary, when the frames were chosen
    z_length: Floats
    turning_error: float  # the least `error` at which new frames were asked for
    exchanged: Ints  # 1 for a quantity that has entered or left since the guess
    point: Answer
    origin: Floats  # v at the guess
    is_from_zero: bool  # the origin is zero or moderate, so that the solution is the least one
    shrinking: Shrinking
    anchor: Floats  # that part of a solution: the set's multipliers, or the values of all quantities
    rhs: Floats
    step: Floats
    primal: Block
    dual: Block
    moved: float  # x, by the last correction
    is_homogeneous: bool  # c and all finite limits count as zero, so that the solutions are certificates
    added: int  # limits, by the last exchange
    unit: float  # the expected ratio of multipliers to variables
    rho: float
    delta: float
    error: float  # of the worst residual, over one rounding
    noise_error: float  # and over what is accepted


@kernel
def allocate_active_set(active: ActiveSet, problem: Problem, pool: Pool) -> None:
    """Make room for the problem's quantities. `rhs` and `step` are left to borrow from another method."""
    active.side, active.exchanged = floats(pool, problem.size), ints(pool, problem.size)
    active.origin, active.anchor = unset_floats(pool, problem.size), unset_floats(pool, problem.size)
    active.face, active.s_length = ints(pool, problem.cones.count), floats(pool, problem.cones.count)
    active.z_length = floats(pool, problem.cones.count)
    allocate_answer(active.point, problem, pool)


@inline
def limit_on(active: ActiveSet, problem: Problem, i: int, side: float) -> float:
    """Return the upper limit of quantity i for a positive side, and else the lower."""
    limit = problem.upper[i] if side > 0.0 else problem.lower[i]
    return 0.0 if active.is_homogeneous and abs(limit) < math.inf else limit


@inline
def is_equality(active: ActiveSet, problem: Problem, i: int) -> bool:
    """Tell whether the two limits of quantity i are one."""
    return limit_on(active, problem, i, -1.0) == limit_on(active, problem, i, 1.0)


@inline
def is_far(active: ActiveSet, problem: Problem, i: int, expected: Sizes) -> bool:
    """Tell whether quantity i is at a limit far beyond the expected size, which then bears little cost."""
    side = active.side[i]
    return side != 0.0 and abs(limit_on(active, problem, i, side)) > tuning.FAR * expected.x


@inline
def allowance(active: ActiveSet, block: Block, i: int, terms: float) -> float:
    """Return up to which size a violation or a wrong sign of quantity i proves nothing."""
    size = tuning.RELUCTANCE * block.size if active.exchanged[i] else block.size
    return tuning.NOISE * (terms + tuning.NOISE_SHARE * size) + block.doubt
