"""A solver for cvxpylayers' `CvxpyLayer`, on the PyTorch adapter's batches."""

import functools
import inspect
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpylayers.interfaces.base import SolverInterface
from cvxpylayers.torch import CvxpyLayer

from ..batch.stack import SparseStack, Stack
from ..derivatives import matrix_gradient
from ..problem.data import Data
from ..result import STATUSES
from ..runtime.complaints import warn
from ..settings import NAMES, describe_unknown
from .autograd import first_order_only, to_array, to_data, to_tensor, untraced
from .torch import Passes


class _Rows:
    """Some rows of a CSC matrix whose entries the layer lists, and their constants in the last column."""

    def __init__(self, reduced: Any, first: int, rows: int, n: int) -> None:
        index, start, _ = reduced.problem_data_index or (np.zeros(0, int), [0], None)
        row, column = index - first, np.repeat(np.arange(len(start) - 1), np.diff(start))
        is_inside = (row >= 0) & (row < rows)
        self.entries, self.constants = (
            np.flatnonzero(is_inside & side) for side in (column < n, column == n)
        )
        self.places, self.constant_rows = (row[self.entries], column[self.entries]), row[self.constants]
        parts = self.places[0], np.searchsorted(self.places[1], np.arange(n + 1))
        self.pattern = sp.csc_array(
            (np.ones(len(self.entries)), *(v.astype(np.int32) for v in parts)), (rows, n)
        )

    def limits(self, values: Any) -> Any:
        limits = np.zeros((len(values), self.pattern.shape[0]))
        limits[:, self.constant_rows] = values[:, self.constants]
        return limits


class _Form(CLARABEL):
    """Has CVXPY make Clarabel's form. For "PIQP" it would set bounds aside, and the layer would lose them."""

    def name(self) -> str:
        return "PIQP_LAYER"


def _constructor_options() -> dict[str, Any]:
    """Return the `solver_args` of the layer that is being made, which cvxpylayers passes to no plug-in."""
    frame: Any = sys._getframe()
    while frame is not None and frame.f_code is not CvxpyLayer.__init__.__code__:
        frame = frame.f_back
    given = dict(frame.f_locals.get("solver_args") or {}) if frame is not None else {}
    given.pop("use_quad_obj", None)  # CVXPY has read it
    for name in given.keys() - NAMES - inspect.signature(Passes).parameters.keys():
        warn(describe_unknown(name) + " It is ignored.")
        del given[name]
    return given


def _refuse_second_derivatives() -> None:
    """Wrap the layer's `forward`, since a plug-in never sees the graph. Other solvers pass through."""
    forward = CvxpyLayer.forward

    @untraced
    def guarded(layer: Any, *parameters: Any, **named: Any) -> Any:
        return first_order_only(forward(layer, *parameters, **named), parameters)

    @functools.wraps(forward)
    def choose(layer: Any, *parameters: Any, **named: Any) -> Any:
        is_ours = isinstance(layer.ctx.solver, LayerSolver)
        return (guarded if is_ours else forward)(layer, *parameters, **named)

    CvxpyLayer.forward = choose


class LayerSolver(SolverInterface):
    """Pass an instance as `CvxpyLayer(..., solver=)`. It serves PyTorch layers, also with cones.

    Its options are the keywords of `piqp_backend.torch.solve`. A layer's `solver_args` override them.

    Example:
        >>> import cvxpy as cp, torch
        >>> from cvxpylayers.torch import CvxpyLayer
        >>> from piqp_backend.torch import LayerSolver
        >>> x, target = cp.Variable(2), cp.Parameter(2)
        >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 1])
        >>> CvxpyLayer(problem, [target], [x], solver=LayerSolver())(torch.tensor([3.0, 0.0]))[0].tolist()
        [3.0, 1.0]
    """

    canon_solver = "CLARABEL"
    supports_quad_obj = True

    def __init__(self, **options: Any) -> None:
        Passes(**options)
        self.options, self.layers = options, list[tuple[Any, list[_Rows], dict[str, Any]]]()
        self.status: Any = None
        """The statuses of the items of the last call."""

    @property
    def canon_solver_name(self) -> Any:
        """A new object is a new key of CVXPY's cache, whose matrices other layers reorder in place."""
        return _Form()

    def setup(self, ctx: Any) -> None:
        """Take a layer's patterns. Its rows Mx + m are zero, then nonnegative, and then in cones."""
        cones, n = ctx.cone_dims, ctx.q.shape[0] - 1
        p, m, k = cones.zero, cones.nonneg, sum(cones.soc)
        if (
            ctx.reduced_A.problem_data_index is not None
            and ctx.reduced_A.problem_data_index[2][0] != p + m + k
        ):
            raise ValueError("the problem needs cones other than second-order ones, which piqp-backend lacks")
        blocks = [
            _Rows(ctx.reduced_P, 0, n, n),
            _Rows(ctx.reduced_A, 0, p, n),
            _Rows(ctx.reduced_A, p, m, n),
            _Rows(ctx.reduced_A, p + m, k, n),
        ]
        own = _constructor_options()
        Passes(**self.options | own)
        self.layers.append((cones, blocks, own))

    def solve_torch_batch(self, P: Any, q: Any, A: Any, dims: Any, solver_args: Any, needs_grad: bool) -> Any:
        """Return x, the rows' multipliers, and what the derivative needs."""
        _, blocks, own = next(layer for layer in self.layers if layer[0] is dims)
        passes, rows = Passes(**self.options | own | solver_args), to_data(A)
        cost, equalities, inequalities, cones = blocks
        data = Data(
            P=None if P is None else SparseStack(to_array(P), cost.pattern),
            c=to_array(q)[:, :-1],
            A=SparseStack(-rows[:, equalities.entries], equalities.pattern),
            b=equalities.limits(rows),
            G=SparseStack(-rows[:, inequalities.entries], inequalities.pattern),
            h=inequalities.limits(rows),
        )
        if dims.soc:
            F = SparseStack(rows[:, cones.entries], cones.pattern)
            data = data._replace(F=F, g=cones.limits(rows), cones=dims.soc)
        stack = Stack(data)
        (x, y, z, _, z_cone, _), solved = passes.solve(stack, False)
        self.status = STATUSES[solved.codes]
        primal, dual = (to_tensor(part, q.dtype, q.device) for part in (x, np.hstack([y, z, z_cone])))
        return primal, dual, (passes, stack, solved, blocks, P is not None, rows.shape)

    @untraced
    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> Any:
        """Return the gradients by the entries of P, q and A."""
        passes, stack, solved, blocks, has_cost, shape = saved_state
        by_y, by_z, by_z_cone = np.split(to_array(ddual), [stack.p, stack.p + stack.m], axis=1)
        found = passes.backward(stack, solved, [to_array(dprimal), by_y, by_z, 0.0, by_z_cone, 0.0])
        by_rows = np.zeros(shape)
        for name, block, by_limits in zip("AGF", blocks[1:], (found.b, found.h, found.g), strict=True):
            by_rows[:, block.entries] = (1 if name == "F" else -1) * matrix_gradient(
                found, name, block.places
            )
            by_rows[:, block.constants] = by_limits[:, block.constant_rows]
        by_cost = matrix_gradient(found, "P", blocks[0].places) if has_cost else None
        parts = by_cost, np.pad(found.c, ((0, 0), (0, 1))), by_rows
        return tuple(
            None if part is None else to_tensor(part, dprimal.dtype, dprimal.device) for part in parts
        )


_refuse_second_derivatives()
