"""Works down from what is stale, until the method that a solve would begin with is ready."""

from ..active_set.dual.cost import take_cost
from ..active_set.dual.state import Cost, allocate_dual
from ..ipm.state import allocate_state
from ..jit import entry, kernel, release
from ..jit.primitives import run
from ..kkt.frames import load_frames
from ..linalg.vectors import same_ints
from ..presolve.parallel_rows import find_parallel_rows
from ..presolve.reduced_problem import build_pattern, load_matrix
from ..presolve.residues import choose_residues, find_residues
from ..presolve.rules import Rules, run_presolve
from ..problem.convexity import Convexity
from ..problem.framing import lay_out_system
from ..problem.reply import Refusal, Request, clear
from .convexity_check import check_convexity
from .shortcut import uses_dual, wants_dual
from .workspace import Engine, Stale, allocate_reduced_points, outdate, return_to_presolve


@kernel
def _structure_serves(engine: Engine) -> bool:
    presolve, reduction = engine.presolve, engine.ipm.reduction
    return (
        engine.stale < Stale.STRUCTURE
        and same_ints(presolve.kept, reduction.kept)
        and same_ints(presolve.root, reduction.root)
    )


@kernel
def _presolve(engine: Engine) -> None:
    problem, presolve, reduction = engine.given, engine.presolve, engine.ipm.reduction
    if engine.stale >= Stale.VALUES:
        find_parallel_rows(problem, presolve.leader, presolve.ratio, presolve.kept, presolve.variable)
        find_residues(presolve.residues, problem)
    did_drop = presolve.residues.are_dropped
    choose_residues(presolve.residues, problem, not engine.progress.is_as_given, presolve.column)
    if presolve.residues.are_dropped != did_drop:
        outdate(engine, Stale.VALUES)
    rules = Rules.THOROUGH if reduction.is_thorough or not engine.is_resolving else Rules.PLAIN
    run_presolve(presolve, problem, Rules.FIXED_VARIABLES if engine.progress.is_as_given else rules)
    if engine.is_resolving and presolve.is_thorough and not _structure_serves(engine):
        run_presolve(presolve, problem, Rules.PLAIN)  # or each update might need a new structure


@entry
def build(engine: Engine, must_be_dense: bool) -> bool:
    """Allocate the structure for what presolve kept, and tell whether the dense back end suits it."""
    state = engine.ipm
    if engine.convexity == Convexity.FOR_NOW and not engine.progress.is_as_given:
        engine.convexity = Convexity.UNCHECKED
    release(engine.pool)
    build_pattern(state.reduction, state.problem, engine.given, engine.presolve, engine.pool, engine.scratch)
    is_dense = lay_out_system(state.system, state.problem, must_be_dense, engine.pool, engine.scratch)
    release(engine.scratch)
    allocate_state(state, engine.pool)
    allocate_reduced_points(engine, engine.pool)
    return is_dense


@entry
def complete(engine: Engine) -> None:
    """Bring a structure that has its back end up to date with the matrices, and check a new P."""
    state, passes = engine.ipm, engine.ipm.settings.preconditioner_iter
    clear(engine.reply)
    release(engine.scratch)
    if engine.stale >= Stale.VALUES:
        load_matrix(
            state.reduction, state.problem, engine.given, engine.presolve, passes, state.refinement.scratch
        )
        if state.problem.cones.count > 0:
            load_frames(
                state.system.frames, state.problem.matrix, state.problem.diagonal, state.problem.cones
            )
        run(state.system.load, state.system)
    if engine.convexity == Convexity.UNCHECKED:
        check_convexity(engine)
    engine.stale = Stale.STRUCTURE if engine.reply.refusal == Refusal.NOT_CONVEX else Stale.NOTHING


@entry
def refresh(engine: Engine) -> None:
    """Get the interior-point method ready, or ask for a new structure."""
    clear(engine.reply)
    _presolve(engine)
    if _structure_serves(engine):
        complete(engine)
    else:
        engine.stale, engine.reply.request = Stale.STRUCTURE, Request.BUILD


@entry
def make_room(engine: Engine) -> bool:
    """Allocate for the dual method if it is wanted, and tell whether it is."""
    if engine.suits_dual and engine.ipm.settings.allows_dual and len(engine.dual.x) == 0:
        allocate_dual(engine.dual, engine.given, engine.lasting)
    return wants_dual(engine)


@entry
def prepare(engine: Engine) -> None:
    """Get the dual method ready if it suits, and else the interior-point method."""
    clear(engine.reply)
    return_to_presolve(engine)
    if wants_dual(engine) and engine.dual.cost == Cost.UNSEEN:
        take_cost(engine.dual, engine.given.matrix, engine.given.diagonal)
    if not uses_dual(engine) and engine.stale != Stale.NOTHING:
        refresh(engine)
