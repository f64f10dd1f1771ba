"""Everything that the iteration reads and writes, all in the reduced and scaled problem.

Each finite limit that is no equality is a *pair* (s, z), with sign * w[quantity] + s = limit for
w = (x, Cx). Rows and bounds, lower and upper, share these vectors. A cone is another kind of pair, whose s
and z are vectors at the places of its rows.
"""

import math

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct, unset_floats
from ..kkt.refinement import Refinement, allocate_refinement
from ..kkt.system import System, allocate_system
from ..linalg.shared_products import Product, prepare_product
from ..linalg.vectors import copy, fill
from ..optimality.tolerances import Errors
from ..presolve.record import Reduction
from ..problem.canonical import Problem
from ..settings import CompiledSettings

SEGMENT = 2048  # quantities, whose vectors fit the second cache
TOTALS = 16  # doubles that a segment can report: whole cache lines


@struct
class Pairs:
    """The limits of the pairs, those of the bounds first, and the equalities."""

    count: int
    degree: int  # with the cones, each of which counts once in mu
    bounds: int
    start: Ints  # the first pair of each segment, and then the count
    quantity: Ints
    sign: Floats
    limit: Floats
    has_equal_limits: bool  # some row of G is an equality
    is_equality: Floats  # 1 or 0 for each quantity


@struct
class Point:
    """An iterate or a step. v holds x and then the multiplier of every row."""

    v: Floats
    s: Floats
    z: Floats
    cone_s: Floats
    cone_z: Floats  # of a step. The iterate's is -v.


@struct
class Residuals:
    """What the iterate misses of the optimality conditions."""

    w: Floats  # x times P without its diagonal, and then Cx
    cty: Floats  # C'y
    z_box: Floats
    linear: Floats  # minus the Lagrangian's gradient, then b - Cx on the equalities
    slack: Floats  # limit - sign * w - s
    primal: float  # the paper's p
    dual: float  # the paper's d
    violation: float  # p without the slacks, whose rounding at far limits says nothing
    mu: float
    x_size: float
    multiplier_size: float
    errors: Errors  # estimates, in the user's units


@struct
class Penalty:
    """rho or delta."""

    value: float
    floor: float  # falls when the penalty holds its residual up, and rises when the factor fails
    least: float
    holds: bool  # its term is what keeps its residual from falling
    has_held: bool
    harm: float  # its term's part in the errors, over their tolerances


@struct
class Proximal:
    """The centre (xi, lambda, nu) and the penalties that tie the iterate to it."""

    v: Floats
    z: Floats
    rho: Penalty
    delta: Penalty
    unit: float  # multipliers over variables: rho scales with it and delta against it
    x_unit: float  # the expected size of x
    curvature: float  # a typical entry of P's diagonal


@struct
class Lengths:
    """How far a step can go before s or z reaches zero, up to a little beyond 1."""

    primal: float
    dual: float


@struct
class Newton:
    """The Newton system with the pairs eliminated."""

    theta: Floats  # 1 / (s / z + delta)
    inverse_s: Floats
    inverse_z: Floats
    target: Floats  # the paper's r^s
    rhs: Floats
    error: float  # of the solves since the last factorisation, over what is acceptable
    first_error: float  # and before their refinement
    refining: bool
    step: Point  # a view of the one that is being found
    lengths: Lengths  # of the predictor, or of a step that is being tried
    mu: float  # what the products aim at
    second_order: float  # the share of the last step's that they allow for


@struct
class Scaling:
    """The cones' part of the Newton system, in their frames."""

    point: Floats  # Wz
    inverse_root: Floats  # of each cone's determinant there
    stretch: Floats  # the eigenvalues of W
    residual: Floats
    target: Floats  # the change that is wanted in the product


@struct
class State:
    """The method's memory."""

    problem: Problem
    reduction: Reduction
    settings: CompiledSettings
    system: System
    scaling: Scaling
    by_c: Product  # with the rows as they are in the problem
    refinement: Refinement
    pairs: Pairs
    point: Point
    step: Point
    trial: Point
    residuals: Residuals
    proximal: Proximal
    newton: Newton
    totals: Floats  # of each segment
    convexifying: float  # the rho that the last factorisation needed for a slightly indefinite P
    worst_row: float  # the judge's last primal score, which holds each row to its own size
    worst_column: float  # and its dual score
    relative_error: float  # how far the iterate is from the solution, in terms that no unit changes
    depth: float  # the `relative_error` to go on to when the tests hold before it; 0 for none
    primal_step: float
    dual_step: float
    sigma: float  # the last centring parameter
    retries: int  # of factorisations, in this solve


@inline
def _allocate_point(point: Point, size: int, pool: Pool) -> None:
    point.cone_s = point.cone_z = point.v[:0]
    point.v, point.s, point.z = floats(pool, size), unset_floats(pool, 2 * size), unset_floats(pool, 2 * size)


@kernel
def copy_point(target: Point, source: Point, pairs: int) -> None:
    """target = source."""
    copy(target.v, source.v)
    copy(target.s[:pairs], source.s)
    copy(target.z[:pairs], source.z)


@kernel
def _allocate_scaling(state: State, pool: Pool) -> None:
    scaling, problem, size = state.scaling, state.problem, state.problem.size
    scaling.point, scaling.stretch = unset_floats(pool, size), unset_floats(pool, size)
    scaling.residual, scaling.target = unset_floats(pool, size), unset_floats(pool, size)
    scaling.inverse_root, state.point.cone_s = unset_floats(pool, problem.cones.count), floats(pool, size)
    state.step.cone_s, state.step.cone_z = unset_floats(pool, size), unset_floats(pool, size)
    state.trial.cone_s, state.trial.cone_z = unset_floats(pool, size), unset_floats(pool, size)
    prepare_product(state.by_c, problem.matrix, problem.n, size, pool)


@kernel
def allocate_state(state: State, pool: Pool) -> None:
    """Make room for two pairs per quantity, so that no update of the limits allocates. Frames come first."""
    problem, pairs, residuals, newton = state.problem, state.pairs, state.residuals, state.newton
    n, size, most = problem.n, problem.size, 2 * problem.size
    pairs.quantity, pairs.sign = ints(pool, most), unset_floats(pool, most)
    pairs.limit = unset_floats(pool, most)
    pairs.is_equality = unset_floats(pool, size)
    segments = max((size + SEGMENT - 1) // SEGMENT, 1)
    pairs.start, state.totals = ints(pool, segments + 1), floats(pool, segments * TOTALS)
    _allocate_point(state.point, size, pool)
    _allocate_point(state.step, size, pool)
    _allocate_point(state.trial, size, pool)
    residuals.cty, residuals.z_box = unset_floats(pool, n), unset_floats(pool, n)
    residuals.w, residuals.linear = unset_floats(pool, size), unset_floats(pool, size)
    residuals.slack, newton.theta = unset_floats(pool, most), unset_floats(pool, most)
    newton.inverse_s, newton.inverse_z = unset_floats(pool, most), unset_floats(pool, most)
    newton.rhs, newton.target = unset_floats(pool, size), unset_floats(pool, most)
    state.proximal.v, state.proximal.z = unset_floats(pool, size), unset_floats(pool, most)
    if problem.cones.count > 0:
        _allocate_scaling(state, pool)
        allocate_system(
            state.system, state.system.frames.matrix, state.system.frames.diagonal, problem.p, size, pool
        )
    else:
        allocate_system(state.system, problem.matrix, problem.diagonal, problem.p, size, pool)
    allocate_refinement(state.refinement, state.system.lower.rows, pool)


@inline
def _add_pair(pairs: Pairs, i: int, sign: float, limit: float) -> None:
    k = pairs.count
    if limit < math.inf:
        pairs.quantity[k], pairs.sign[k], pairs.limit[k] = i, sign, limit
        pairs.count = k + 1


@kernel
def list_pairs(state: State) -> None:
    """Sort the problem's limits into pairs and equalities."""
    problem, pairs = state.problem, state.pairs
    pairs.count, pairs.bounds, pairs.has_equal_limits = 0, 0, False
    fill(pairs.is_equality, 0.0)
    for i in range(problem.size):
        if i % SEGMENT == 0:
            pairs.start[i // SEGMENT] = pairs.count
        if i >= problem.n and problem.lower[i] == problem.upper[i]:
            pairs.is_equality[i] = 1.0
            pairs.has_equal_limits |= i >= problem.n + problem.p
            continue
        _add_pair(pairs, i, -1.0, -problem.lower[i])
        _add_pair(pairs, i, 1.0, problem.upper[i])
        if i < problem.n:
            pairs.bounds = pairs.count
    pairs.start[len(pairs.start) - 1], pairs.degree = pairs.count, pairs.count + problem.cones.count


@inline
def unit_of(state: State, k: int) -> float:
    """Return what turns a violation of pair k into the user's units."""
    scale = state.reduction.scale if k < state.pairs.bounds else state.reduction.inverse_scale
    return scale[state.pairs.quantity[k]]
