"""The compiled entry points that solve, or differentiate, one item of a stack after another.

They get `Data` whose arrays all have a batch axis. What the items share is absent, and stays as it is.
"""

from ..engine.differentiate import linearise, respond
from ..engine.outcome import OutcomeView, Statistics
from ..engine.prepare import make_room, prepare, refresh
from ..engine.solve import Command, solve
from ..engine.store import Intent, store
from ..engine.workspace import Engine, Stage
from ..jit import Array, Floats, Longs, entry, inline, kernel
from ..jit.primitives import write_row
from ..optimality.status import Status
from ..problem.data import Block, DataView
from ..problem.reply import Refusal, is_empty


@inline
def _row(values: Floats, k: int, size: int) -> Floats:
    return values[k * size : (k + 1) * size]


@kernel
def _select(item: Array, stack: Array, k: int) -> None:
    size = len(stack.floats) // max(stack.rows, 1)
    item.form, item.axes, item.floats = stack.form, stack.axes - 1, _row(stack.floats, k, size)
    item.rows, item.columns = stack.columns, size // max(stack.columns, 1)


@inline
def _share(item: Array, indices: Array) -> None:
    item.form, item.axes, item.ints = indices.form, indices.axes, indices.ints


@kernel
def _select_matrix(item: Block, stack: Block, k: int) -> None:
    _select(item.values, stack.values, k)
    _share(item.indices, stack.indices)
    _share(item.start, stack.start)
    item.rows, item.columns, item.is_by_rows = stack.rows, stack.columns, stack.is_by_rows


@kernel
def _store_item(engine: Engine, stack: DataView, k: int) -> bool:
    """Update the engine with item k, and tell whether that was taken."""
    item = DataView()
    _select_matrix(item.P, stack.P, k)
    _select_matrix(item.A, stack.A, k)
    _select_matrix(item.G, stack.G, k)
    _select_matrix(item.F, stack.F, k)
    _select(item.g, stack.g, k)
    _select(item.c, stack.c, k)
    _select(item.b, stack.b, k)
    _select(item.h, stack.h, k)
    _select(item.lb, stack.lb, k)
    _select(item.ub, stack.ub, k)
    _select(item.h_lower, stack.h_lower, k)
    store(engine, item, Intent.AFRESH)
    return engine.reply.refusal == Refusal.NONE


@kernel
def _solve_item(engine: Engine, work: float, outcomes: OutcomeView, k: int, statistics: Statistics) -> bool:
    outcome, command = OutcomeView(), Command.COLD
    _select(outcome.x, outcomes.x, k)
    _select(outcome.y, outcomes.y, k)
    _select(outcome.z, outcomes.z, k)
    _select(outcome.z_box, outcomes.z_box, k)
    _select(outcome.z_cone, outcomes.z_cone, k)
    make_room(engine)
    prepare(engine)
    while is_empty(engine.reply):
        if solve(engine, command, work, outcome, statistics):
            return True
        if engine.progress.stage != Stage.WAITING:
            break
        refresh(engine)
        command = Command.CONTINUE
    return False


@entry
def solve_items(
    engine: Engine, stack: DataView, first: int, last: int, work: float, outcomes: OutcomeView, table: Floats
) -> int:
    """Solve items cold, and write their statistics to the table.

    Returns `last`, or the first item that needs Python, as `engine.reply` says, or more than `work` flops.
    """
    statistics = Statistics()
    for k in range(first, last):
        if not (_store_item(engine, stack, k) and _solve_item(engine, work, outcomes, k, statistics)):
            return k
        write_row(table, k, statistics)
    return last


@entry
def differentiate_items(
    engine: Engine, stack: DataView, first: int, smoothing: float, codes: Longs, doubts: Longs,
    points: Floats, shares: Floats, vectors: Floats,
) -> int:  # fmt: skip
    """Linearise and respond for the solved items from `first` on. One that fails gets the code NUMERICS.

    One that is inaccurate is marked in `doubts`.
    Returns the first item that needs a new structure or whose data are unsound, or the length of `codes`.
    """
    size, length = engine.given.size, engine.given.size + engine.given.n
    for k in range(first, len(codes)):
        if codes[k] != Status.SOLVED:
            continue
        if not (_store_item(engine, stack, k) and engine.sensitivity.is_built):
            return k
        if not linearise(engine, smoothing, _row(points, k, length), _row(shares, k, size)):
            codes[k] = Status.NUMERICS  # type: ignore[call-overload]
        elif not respond(engine, _row(vectors, k, length + 1)):
            doubts[k] = 1
    return len(codes)
