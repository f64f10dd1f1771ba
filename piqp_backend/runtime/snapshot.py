"""A copy of a problem's data, from which it can be set up again: for roll-backs, other rows and pickles."""

import numpy as np

from ..engine.solve import set_guess
from ..engine.workspace import Start
from ..jit import to_numpy
from ..problem import conversion
from ..problem.data import Compressed, Data
from ..settings import Settings
from .compiled_problem import CompiledProblem
from .mixed_problem import set_up

_NOTHING = Data()


class Snapshot:
    """Taking one only copies arrays; the work of unpacking them is left to `restore`."""

    def __init__(self, compiled: CompiledProblem) -> None:
        given, answer = compiled.engine.given, compiled.engine.answer
        self.n, self.p, self.m, self.k = compiled.n, compiled.p, compiled.m, compiled.k
        self.cones, self.integrality = to_numpy(compiled.staging.sizes), compiled.integrality
        self.matrix = [
            to_numpy(part) for part in (given.matrix.value, given.matrix.index, given.matrix.start)
        ]
        self.vectors = [to_numpy(part) for part in (given.diagonal, given.c, given.lower, given.upper)]
        self.singles, self.labels = set(compiled.singles), compiled.labels
        has_point = compiled.engine.start != Start.NONE
        self.point = (to_numpy(answer.v), to_numpy(answer.z_box)) if has_point else None

    def _data(self) -> Data:
        """A side of G with no limit is None, so that G may be resized, and so is a g of zeros."""
        (value, index, start), (diagonal, c, lower, upper) = self.matrix, self.vectors
        n, rows, size = self.n, self.n + self.p, len(lower) - self.k

        def block(first: int, last: int) -> Compressed:
            span, starts = slice(start[first], start[last]), start[first : last + 1] - start[first]
            return Compressed(value[span], index[span], starts, last - first, n, True)

        below, places = block(0, n), np.arange(n + 1, dtype=start.dtype)
        values = np.insert(below.values, below.start[1:], diagonal[:n])
        indices = np.insert(below.indices, below.start[1:], places[:n])
        P = Compressed(values, indices, below.start + places, n, n, True)
        g, lower, upper = -lower[size:], lower[:size], upper[:size]
        cones = block(size, size + self.k), g if g.any() else None, self.cones, self.integrality
        h_lower = None if np.all(lower[rows:] == -np.inf) else lower[rows:]
        h = None if h_lower is not None and np.all(upper[rows:] == np.inf) else upper[rows:]
        A, b, G = block(n, rows), upper[n:rows], block(rows, size)
        return Data._make(
            (P, c, A, b if self.p else None, G, h if self.m else None, lower[:n], upper[:n], h_lower, *cones)
        )

    def restore(self, settings: Settings, changes: Data = _NOTHING) -> CompiledProblem:
        """Set up a problem of these data, overlaid with the changes. Old data repeat no warning."""
        conversion.vector("c", changes.c, self.n, f"the problem has {self.n} variables", finite=True)
        kept = self._data()
        if changes.h_lower is not None and kept.h is not None and np.all(kept.h == np.inf):
            kept = kept._replace(h=None)
        data = Data(*(old if new is None else new for old, new in zip(kept, changes, strict=True)))
        compiled = set_up(data, settings, warns=changes is not _NOTHING)
        compiled.singles, compiled.labels = set(self.singles), self.labels
        compiled.note_forms(changes)
        if self.point is not None and (compiled.p, compiled.m, compiled.k) == (self.p, self.m, self.k):
            set_guess(compiled.engine, *self.point)
        return compiled
