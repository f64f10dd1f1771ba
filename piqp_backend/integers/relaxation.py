"""Solves the present node without integrality: by a few steps of the dual method, or else by the engine."""

import math

from ..active_set.dual.cost import take_cost
from ..active_set.dual.holding import update_product
from ..active_set.dual.method import Step, begin_dual, begin_round, rough_step
from ..active_set.dual.refinement import find_size
from ..active_set.dual.state import Cost, allocate_dual
from ..engine.workspace import Engine, Stale, outdate
from ..jit import inline, kernel
from ..jit.primitives import run
from ..linalg.vectors import all_finite, clip, copy, fill
from ..optimality.status import Status
from ..presolve.record import allocate_presolve
from ..problem.canonical import Problem
from . import tuning
from .proofs import meets_rows, prove_bound, proves_conflict
from .state import Ending, Search, allowed_gap, cutoff


@inline
def _range(search: Search, j: int) -> float:
    width = search.root.upper[j] - search.root.lower[j]
    size = max(abs(search.root.lower[j]), 1.0) if width < math.inf else 1.0
    return width if tuning.WHOLE * size < width < math.inf else size


@kernel
def prepare_dual(search: Search, engine: Engine) -> None:
    """Give the search a dual method if that suits. Its shift holds linear variables by the cost's range."""
    problem, dual, settings = engine.given, search.dual, engine.ipm.settings
    is_small = engine.suits_dual or (problem.n <= tuning.MOST_DENSE and problem.size <= 8 * tuning.MOST_DENSE)
    if not (is_small and settings.allows_dual and problem.cones.count == 0) or search.has_row_of_residues:
        return
    allocate_dual(dual, problem, search.pool)
    allocate_presolve(search.presolve, problem, search.pool)
    dual.most_linear, dual.budget = problem.n, tuning.PATIENCE * engine.dual.budget + tuning.FULL_SOLVE
    dual.keeps_factor = problem.n <= tuning.MOST_KEPT
    take_cost(dual, problem.matrix, problem.diagonal)
    if dual.linear == problem.n and problem.matrix.start[problem.n] == 0:
        dual.cost = Cost.SEMIDEFINITE
    search.has_dual, cost = dual.cost >= Cost.SEMIDEFINITE, 0.0
    for j in range(problem.n):
        width = _range(search, j)
        cost += (abs(problem.c[j]) + problem.diagonal[j] * width) * width / problem.n
    for j in range(problem.n):
        if not problem.diagonal[j] > 0.0:
            dual.unit[j] = _range(search, j) / math.sqrt(tuning.PROXIMAL * cost if cost > 0.0 else 1.0)


@kernel
def _pose(search: Search, problem: Problem) -> None:
    """Other bounds than the integers' follow from the rows, and would only make those dependent."""
    for j in range(problem.n):
        box = (
            search.box if search.is_integer[j] or search.box.lower[j] == search.box.upper[j] else search.given
        )
        problem.lower[j], problem.upper[j] = box.lower[j], box.upper[j]


@kernel
def _is_tight(search: Search, engine: Engine, needs_point: bool) -> bool:
    """Take the dual method's point, and tell whether it proves enough."""
    problem, dual, x = engine.given, search.dual, search.point.v[: engine.given.n]
    for j in range(problem.n):
        dual.x[j] = clip(dual.x[j], dual.lower[j], dual.upper[j])
    update_product(dual, problem)
    find_size(dual)
    prove_bound(search, problem, dual.x, dual.px, dual.multiplier)
    copy(x, dual.x)
    copy(search.point.v[problem.n :], dual.multiplier[problem.n :])
    copy(search.point.z_box, dual.multiplier)
    if search.proved >= cutoff(search):
        return True
    allowed = allowed_gap(search, search.value)
    if needs_point:
        search.is_feasible = search.value - search.proved <= tuning.LOOSENESS * allowed and meets_rows(
            engine, x
        )
        return search.is_feasible
    way = cutoff(search) - search.value if search.objective < math.inf else 0.0
    return search.value - search.proved <= tuning.LOOSENESS * max(way, allowed)


@kernel
def _relax_quickly(search: Search, engine: Engine, needs_point: bool) -> bool:
    """Tell whether the dual method has settled the node."""
    problem, dual, rounds = engine.given, search.dual, 0
    step = begin_dual(dual, problem, search.presolve, search.point, search.nodes > 0)
    dual.is_likely_feasible = False
    find_size(dual)
    while step != Step.GIVES_WAY and dual.work < dual.budget and rounds < tuning.MOST_ROUNDS:
        step = rough_step(dual, problem) if step == Step.GOES_ON else step
        if step == Step.SETTLED:
            if _is_tight(search, engine, needs_point):
                dual.has_solution = True
                return True
            step, rounds = begin_round(dual, problem), rounds + 1
    search.proved = math.inf
    return all_finite(dual.multiplier) and proves_conflict(search, engine, dual.multiplier)


@kernel
def _relax_fully(search: Search, engine: Engine) -> None:
    problem, errors = engine.given, engine.errors
    search.least_whole = tuning.INTERIOR_WHOLE
    outdate(engine, Stale.LIMITS)
    run(search.solve_fully, search)
    status = engine.progress.status if search.ending == Ending.NONE else Status.TIME_LIMIT
    search.is_feasible = status == Status.SOLVED or (
        status == Status.INACCURATE and engine.scores.primal <= 1.0
    )
    search.full_solves += 1
    search.work += tuning.FULL_SOLVE + engine.dual.budget
    search.proved = search.value = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
    fill(search.reduced_cost, 0.0)
    if status == Status.DUAL_INFEASIBLE:
        search.ending = Ending.UNBOUNDED
    elif status != Status.PRIMAL_INFEASIBLE and all_finite(engine.answer.v):
        copy(search.point.v, engine.answer.v)
        copy(search.point.z_box, engine.answer.z_box)
    if search.is_feasible:
        search.value = errors.objective + search.constant
    if status == Status.SOLVED:
        search.proved = min(errors.objective, errors.dual_objective) + search.constant
        for j in range(problem.n):
            search.reduced_cost[j] = -engine.answer.z_box[j] * search.is_integer[j]


@kernel
def relax(search: Search, engine: Engine, needs_point: bool) -> None:
    """Bound the node of `search.box`, and find a point if it is needed. A failure proves minus infinity."""
    _pose(search, engine.given)
    search.is_feasible, search.dual_rest = False, search.dual_rest - 1
    if search.has_dual and search.dual_rest < 0:
        is_settled = _relax_quickly(search, engine, needs_point)
        search.work += search.dual.work + 10.0 * engine.given.size
        search.dual_failures = 0 if is_settled else search.dual_failures + 1
        if is_settled:
            search.least_whole = tuning.LEAST_WHOLE
            return
        search.dual_rest = (search.dual_failures - 1) * (search.dual_failures - 1) // 4
    _relax_fully(search, engine)
