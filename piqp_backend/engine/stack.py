"""The compiled entry point that solves one item of a stack after another."""

from ..jit import Floats, Longs, entry, inline
from .setup import Need, make_room, prepare, refresh
from .solve import NEEDS_STRUCTURE, STATISTICS, UNFINISHED, Command, solve
from .update import Leave, restack, stage_dense_cost, update
from .workspace import Engine


@inline
def _item(values: Floats, k: int, size: int) -> Floats:
    """What all items share is absent here, and stays as the engine has it."""
    return values[k * size : (k + 1) * size] if len(values) > 0 else values


@entry
def solve_items(
    engine: Engine, first: int, work: float, codes: Longs,
    P: Floats, A: Floats, G: Floats, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats,
    x: Floats, y: Floats, z: Floats, z_box: Floats, statistics: Floats,
) -> int:  # fmt: skip
    """Solve cold from item `first` up to the length of `codes`, which receives the statuses' values.

    Returns the first item that needs Python, or more than `work` flops. Its code is then the `Need`.
    """
    n, p, staged = engine.given.n, engine.given.p, int(len(P) > 0)
    m = engine.given.size - n - p
    for k in range(first, len(codes)):
        a, g, cost, right = _item(A, k, p * n), _item(G, k, m * n), _item(c, k, n), _item(b, k, p)
        below, above, least, most = _item(h_lower, k, m), _item(h, k, m), _item(lb, k, n), _item(ub, k, n)
        need = stage_dense_cost(engine, _item(P, k, n * n)) if staged else Need.NOTHING
        if need == Need.NOTHING:
            need = update(engine, Leave.TO_FAIL, staged, a, g, cost, right, below, above, least, most)
        if need == Need.NEW_PATTERN or (need == Need.NOTHING and engine.padded != 0):
            need = restack(engine, staged, a, g, cost, right, below, above, least, most)
        if need == Need.PREPARING:
            make_room(engine)
            need = prepare(engine)
        code, command = UNFINISHED, Command.COLD
        while need == Need.NOTHING:
            code = solve(
                engine, command, work, _item(x, k, n), _item(y, k, p), _item(z, k, m), _item(z_box, k, n),
                _item(statistics, k, STATISTICS),
            )  # fmt: skip
            if code != NEEDS_STRUCTURE:
                break
            need, command = refresh(engine), Command.CONTINUE
        if code <= UNFINISHED:
            codes[k] = need
            return k
        codes[k] = code
    return len(codes)
