"""The memory of differentiation, and its scaled copy of the problem.

It takes no presolve, so a limit that a solve has dropped or merged has its derivative like any other. Cones
appear in it as the rows of their frames: see `edges`.
"""

import math

from ..active_set.state import ActiveSet, allocate_active_set
from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, release, struct, unset_floats
from ..jit.primitives import power_of_two
from ..kkt.refinement import Refinement, allocate_refinement
from ..kkt.system import System, allocate_system
from ..linalg.cones import part_of
from ..linalg.matrix import Matrix, dot_row, entries, row_values
from ..linalg.tiles import SLACK
from ..linalg.vectors import TINY, copy, norm, rescale, size_without_outliers
from ..optimality.tuning import FAR_BOUND
from ..presolve.boosts import ORDINARY, STALE, balancing, boost_pair, boost_two_rows, is_rotated
from ..presolve.residues import Residues, choose_residues, drop_residues, find_residues
from ..presolve.scaling import equilibrate, typical_curvature
from ..problem.answer import Answer, allocate_answer, multiply_out
from ..problem.canonical import Problem, allocate_vectors
from ..problem.framing import lay_out_system
from ..problem.vectors import NO_LIMIT
from . import tuning


@struct
class Sensitivity:
    """With w = (x, Cx), each multiplier changes by its weight times the change of w less that of its limit.

    The weight is DECOUPLED for an active limit, zero for an inactive one, and z / s on the central path.
    """

    pool: Pool
    is_built: bool  # for the present pattern, with a back end
    problem: Problem  # without cones
    conic: Problem  # the same before its cones are turned; only its size is set if there are none
    difference: Floats  # s - z of each cone, which gives it its frame
    first_difference: Floats  # that at the solution
    boost: Floats  # of each cone, or 0: see `presolve.boosts`
    is_too_lopsided: bool  # for the rounding of its multipliers to be undone
    is_open: Ints  # of each cone: its curvature differs between the solution's multipliers
    turned: Floats  # a vector of the user's, in the frames
    scale: Floats
    inverse_scale: Floats
    unit: float  # by which the cost is divided
    system: System
    refinement: Refinement
    point: Answer  # at which the conditions are linearised
    active: ActiveSet  # that makes it exact
    least_x: float  # the size of the data, if x is only their rounding, and else 0
    x_size: float
    gradient_size: float
    weight: Floats
    share: Floats  # of the upper limit in the weight
    slack: Floats  # on the central path: of the lower and the upper limit of each quantity in turn
    pull: Floats  # and their multipliers
    solution: Floats  # from which the path is sought: v, and then z_box
    touched: Floats  # 1 or -1 for an upper or lower limit that has no room, or no multiplier
    is_in_doubt: bool  # whether the point and the weights are right
    is_singular: bool
    on_rho: float  # the share of an arbitrary force that the penalty bears
    filters: int  # that project on the null space...
    projection_error: float  # ...with this error
    knows_metric: bool
    has_metric: bool  # the user's norm differs from the scaled one on the null space
    metric: Floats
    rho: float
    delta: float
    penalty: Floats  # what the factor adds to the diagonal
    error: float  # the backward error of the last solution
    force: Floats  # the right-hand side of the gradient's equations...
    target: Floats  # ...and the changes of the limits
    change: Answer  # the solution
    rhs: Floats
    residual: Floats
    step: Floats
    null: Floats
    projected: Floats
    spare: Floats
    search: Floats  # three vectors of conjugate gradients


@inline
def scaled_problem(state: Sensitivity) -> Problem:
    """Return the copy that has the rows of the problem as given."""
    return state.conic if state.conic.cones.count > 0 else state.problem


@inline
def _share_matrix(problem: Problem, source: Matrix, value: Floats) -> None:
    matrix = problem.matrix
    matrix.rows, matrix.columns, matrix.start, matrix.index = (
        source.rows,
        source.columns,
        source.start,
        source.index,
    )
    matrix.value = value


@kernel
def _allocate_turned(state: Sensitivity) -> None:
    problem, conic, frames, pool = state.problem, state.conic, state.system.frames, state.pool
    allocate_vectors(problem, conic.n, conic.p, frames.matrix.rows, pool)
    _share_matrix(problem, frames.matrix, frames.matrix.value)
    problem.diagonal, problem.c, state.active.mirror = frames.diagonal, conic.c, frames.mirror
    state.difference, state.first_difference = floats(pool, conic.size), floats(pool, conic.size)
    state.boost = floats(pool, conic.cones.count)
    state.turned, state.is_open = floats(pool, problem.size + conic.n + 1), ints(pool, conic.cones.count)


@kernel
def allocate_sensitivity(state: Sensitivity, given: Problem, must_be_dense: bool, scratch: Pool) -> bool:
    """Make room for a problem of this pattern, which is shared. Tell whether the dense back end suits it."""
    pool, problem, cones = state.pool, state.problem, state.conic.cones
    release(pool)
    cones.count, cones.start, cones.end = given.cones.count, given.cones.start, given.cones.end
    cones.role, state.conic.size = given.cones.role, given.size
    scaled = scaled_problem(state)
    allocate_vectors(scaled, given.n, given.p, given.size, pool)
    _share_matrix(scaled, given.matrix, unset_floats(pool, entries(given.matrix) + SLACK))
    is_dense = lay_out_system(state.system, scaled, must_be_dense, pool, scratch)
    if cones.count > 0:
        _allocate_turned(state)
    size = problem.size
    allocate_system(state.system, problem.matrix, problem.diagonal, given.p, given.size, pool)
    allocate_refinement(state.refinement, size, pool)
    allocate_answer(state.point, problem, pool)
    allocate_answer(state.change, problem, pool)
    state.scale, state.inverse_scale = floats(pool, size), floats(pool, size)
    state.weight, state.share, state.penalty = floats(pool, size), floats(pool, size), floats(pool, size)
    state.slack, state.pull = floats(pool, 2 * size), floats(pool, 2 * size)
    state.force, state.target, state.rhs = floats(pool, given.n), floats(pool, size), floats(pool, size)
    state.residual, state.step = floats(pool, size), floats(pool, size)
    state.touched, state.metric = floats(pool, size), unset_floats(pool, size)
    state.search, state.solution = unset_floats(pool, 3 * size), unset_floats(pool, size + given.n)
    state.null, state.projected, state.spare = floats(pool, size), floats(pool, size), floats(pool, size)
    allocate_active_set(state.active, scaled, pool)
    state.active.rhs, state.active.step = state.rhs[: given.size], state.step[: given.size]
    return is_dense


@inline
def is_release(state: Sensitivity, i: int) -> bool:
    """Tell whether entry i is the free variable of a lifted cone, which stands among the rows."""
    return i > state.conic.size and (i - state.conic.size) % 2 == 1


@inline
def is_primal(state: Sensitivity, i: int) -> bool:
    """Tell whether entry i is a variable rather than a multiplier."""
    return i < state.problem.n or is_release(state, i)


@inline
def unit_of_value(state: Sensitivity, i: int) -> float:
    """Return what turns a scaled variable, or the value of a scaled row, into the user's."""
    return state.scale[i] if i < state.problem.n else state.inverse_scale[i]


@inline
def multipliers_of(point: Answer, i: int) -> Floats:
    """Return the vector that holds the multiplier of quantity i."""
    return point.z_box if i < len(point.z_box) else point.v


@inline
def value_at(point: Answer, i: int) -> float:
    """Return quantity i at a point that has been multiplied out."""
    return point.v[i] if i < len(point.z_box) else point.sums.high[i] + point.sums.low[i]


@kernel
def measure_point(state: Sensitivity) -> None:
    """Multiply the point out, and find its sizes."""
    point, n = state.point, state.problem.n
    multiply_out(point, state.problem, True, True)
    x = max(size_without_outliers(point.v[:n]), state.least_x)
    terms = size_without_outliers(point.sums.terms[:n])
    state.x_size = max(x, tuning.VANISHED * terms) + TINY
    state.gradient_size = max(terms, max(tuning.VANISHED * x, state.least_x))


@kernel
def _least_size_of_data(state: Sensitivity, given: Problem, curvature: float, smoothing: float) -> float:
    """Return the least size that a limit or the cost could give x, or 1 if none could.

    A far limit could only if a barrier is all the cost that there is.
    """
    cost = norm(state.problem.c)
    least = cost / curvature if min(cost, curvature) > TINY else math.inf
    for i in range(given.size):
        lower, upper = abs(given.lower[i]), abs(given.upper[i])
        nearer = min(lower if lower > 0.0 else math.inf, upper if upper > 0.0 else math.inf)
        least = min(least, nearer / unit_of_value(state, i))
    is_barrier_alone = smoothing > 0.0 and max(cost, curvature) < TINY
    return least if least < (NO_LIMIT if is_barrier_alone else FAR_BOUND) else 1.0


@kernel
def _tail_force(given: Problem, k: int, v: Floats) -> float:
    """Return the largest term that the rows after the first two of cone k add to the gradient."""
    force = 0.0
    for i in range(given.cones.start[k] + 2, given.cones.end[k]):
        force = max(force, abs(v[i]) * norm(row_values(given.matrix, i)))
    return force


@kernel
def _boost_rows(state: Sensitivity, given: Problem, v: Floats) -> bool:
    """Balance the rotated cones that are lopsided at x, and tell whether there are any.

    A square that vanishes and bears no cost is left alone: a boost would make it look like the apex.
    """
    is_boosted, rows, state.is_too_lopsided = False, state.step, False
    gradient = 0.0
    for j in range(given.n if given.cones.count > 0 else 0):
        gradient = max(gradient, abs(given.c[j]) + abs(given.diagonal[j] * v[j]))
    for k in range(given.cones.count):
        for i in range(given.cones.start[k], given.cones.end[k]):
            rows[i] = dot_row(given.matrix, i, v) - given.lower[i]
        least = 0.0 if _tail_force(given, k, v) > tuning.BEARING * gradient else ORDINARY
        factor = balancing(part_of(given.cones, k, rows), least) if is_rotated(given, k) else 0.0
        mismatch = max(factor, 1.0 / factor) if factor > 0.0 else 1.0
        state.is_too_lopsided |= mismatch > tuning.SURE_BOOST
        is_lopsided = STALE < mismatch < tuning.MOST_BOOST
        state.boost[k], is_boosted = power_of_two(factor) if is_lopsided else 0.0, is_boosted or is_lopsided
        boost_two_rows(state.conic.matrix, given.cones.start[k], state.boost[k])
    return is_boosted


@kernel
def copy_matrix(state: Sensitivity, given: Problem, was_presolved: bool) -> None:
    """Take the problem's entries, with zeros for the residues that its solve has taken for zeros."""
    matrix, residues = scaled_problem(state).matrix, Residues()
    copy(matrix.value[: entries(given.matrix)], given.matrix.value)
    find_residues(residues, given)
    choose_residues(residues, given, was_presolved, state.active.exchanged)
    for i in range(given.n, given.size if residues.are_dropped else 0):
        drop_residues(residues, matrix, i, given.matrix, i)


@kernel
def load_problem(state: Sensitivity, given: Problem, v: Floats, z_box: Floats, smoothing: float) -> None:
    """Scale the data, whose matrix has been copied, and a solution. The back end is yet to load them."""
    problem, point, n = scaled_problem(state), state.point, given.n
    copy(problem.diagonal, given.diagonal)
    is_boosted = _boost_rows(state, given, v)
    scale, inverse_scale = state.scale[: given.size], state.inverse_scale[: given.size]
    equilibrate(problem, scale, inverse_scale, tuning.SCALING_PASSES, state.refinement.scratch, is_boosted)
    for j in range(n):
        problem.c[j], point.v[j] = given.c[j] * state.scale[j], v[j] * state.inverse_scale[j]
    unit, x_size = typical_curvature(problem), norm(point.v[:n])
    data_size = _least_size_of_data(state, given, unit, smoothing)
    state.least_x = data_size if x_size < tuning.AT_ORIGIN * data_size else 0.0
    if unit < TINY:
        x_size = max(x_size, data_size if smoothing > 0.0 else state.least_x)
        unit = max(norm(problem.c), smoothing / x_size) / x_size
    state.unit = power_of_two(unit) if unit > TINY else 1.0
    rescale(problem.matrix.value[: problem.matrix.start[n]], 1.0 / state.unit)
    rescale(problem.diagonal, 1.0 / state.unit)
    rescale(problem.c, 1.0 / state.unit)
    for i in range(given.size):
        own = unit_of_value(state, i)
        problem.lower[i], problem.upper[i] = given.lower[i] / own, given.upper[i] / own
        multipliers_of(point, i)[i] = (z_box[i] if i < n else v[i]) * own / state.unit
    for k in range(given.cones.count if is_boosted else 0):
        if state.boost[k] > 0.0:
            head = given.cones.start[k]
            boost_pair(problem.lower, head, head + 1, state.boost[k])
            boost_pair(problem.upper, head, head + 1, state.boost[k])
            boost_pair(point.v, head, head + 1, 1.0 / state.boost[k])
