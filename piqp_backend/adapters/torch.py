"""The PyTorch adapter: one differentiable function over stacks of problems."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy.sparse as sp
import torch

from ..batch.gradients import GradientLoop, Solved
from ..batch.stack import SparseStack, Stack
from ..batch.stacked import SolveLoop
from ..derivatives import matrix_gradient
from ..problem.data import MATRICES, NATIVE, Data
from ..result import STATUSES, Status
from ..runtime.linearisation import FAILURE, checked_smoothing
from ..runtime.threads import checked_workers
from ..settings import DEFAULTS, Keywords
from .autograd import first_order_only, to_array, to_data, to_tensor, untraced

CLEAR_TRIANGLE = 1e-4  # of P's largest entry; a smaller triangle may be the probe of a finite difference


class _Fields(NamedTuple):
    x: torch.Tensor
    y: torch.Tensor
    z: torch.Tensor
    z_box: torch.Tensor
    objective: torch.Tensor
    status: Any


class Solution(_Fields):
    """The fields of a result as tensors, and the status or an array of statuses.

    `z_cone` is an attribute outside the tuple, which unpacks into six.
    """

    z_cone: torch.Tensor


class NotSolvedError(RuntimeError):
    """An item of a batch did not end SOLVED."""

    def __init__(self, position: int, status: Status) -> None:
        super().__init__(position, status)
        self.position, self.status = position, status

    def __str__(self) -> str:
        return (
            f"problem {self.position} ended {self.status.name}; "
            "with allow_failures=True such a problem gets its status and zero gradients"
        )


def _is_clear_triangle(P: Any) -> bool:
    """Tell whether P is one triangle in all items, as opposed to a matrix that means its symmetric part."""
    if sp.issparse(P):
        P = sp.coo_array(P)
        values, is_upper, is_lower = P.data, P.row < P.col, P.row > P.col
    elif isinstance(P, SparseStack):
        places = P.pattern.tocoo()
        values, is_upper, is_lower = P.values, places.row < places.col, places.row > places.col
    elif P is None or np.ndim(P) < 2 or np.size(P) == 0 or np.asarray(P).dtype.kind not in "fiub":
        return False
    else:
        values = np.asarray(P)
        row, column = np.arange(values.shape[-2])[:, None], np.arange(values.shape[-1])
        is_upper, is_lower = row < column, row > column
        first = values[(0,) * (values.ndim - 2)]
        if first[is_upper].any() and first[is_lower].any():
            return False
    sizes = [np.abs(values[..., side]).max(initial=0.0) for side in (is_upper, is_lower)]
    return bool(min(sizes) == 0.0 and max(sizes) > CLEAR_TRIANGLE * np.abs(values).max(initial=0.0))


class Passes:
    """The keywords of a solve, checked, and the two passes in NumPy's terms."""

    def __init__(
        self,
        smoothing: float = 0.0,
        allow_failures: bool = False,
        workers: int | None = None,
        **settings: Any,
    ) -> None:
        self.smoothing, self.allows_failures = checked_smoothing(smoothing), allow_failures
        self.workers = torch.get_num_threads() if workers is None else checked_workers(workers)
        self.settings = DEFAULTS.changed({"num_threads": 1, **settings})

    def solve(self, stack: Stack, mirrors: bool) -> tuple[list[Any], Solved]:
        """Return x, y, z, z_box, z_cone and the objective, and a copy of what their gradients need."""
        loop = SolveLoop(stack, self.settings, NATIVE._replace(mirrors=mirrors))
        loop.run(self.workers)
        x, y, z, z_box, z_cone, table = loop.outcome
        codes = table["status"].copy()
        if len(failed := np.flatnonzero(codes != Status.SOLVED.value)) and not self.allows_failures:
            raise NotSolvedError(int(failed[0]), STATUSES[codes[failed[0]]])
        solved = Solved(codes, np.concatenate([x, y, z, -z_cone, z_box], axis=1), loop.convention)
        return [x, y, z, z_box, z_cone, table["primal_obj"].copy()], solved

    def backward(self, stack: Stack, solved: Solved, seeds: Sequence[Any]) -> Any:
        """Return the gradients of all items, given those by the six results."""
        loop = GradientLoop(stack, solved, self.settings, self.smoothing)
        gradients = loop.pull_back(seeds, self.workers)
        if len(failed := np.flatnonzero(loop.codes != solved.codes)) and not self.allows_failures:
            raise RuntimeError(f"problem {failed[0]}: {FAILURE}")
        return gradients


def _compress(name: str, matrix: torch.Tensor) -> tuple[torch.Tensor, Any]:
    """Return a sparse tensor's values on a CSC pattern, which is the union of its items' patterns."""
    if name not in MATRICES or matrix.ndim not in (2, 3) or matrix.dense_dim():
        raise ValueError(f"{name} is a sparse tensor of shape {tuple(matrix.shape)}; only matrices may be")
    entries, (rows, columns) = matrix.to_sparse_coo().coalesce(), matrix.shape[-2:]
    *item, row, column = entries.indices()
    keys, place = torch.unique(column * rows + row, return_inverse=True)
    values = (
        entries.values()
        .new_zeros((*matrix.shape[:-2], len(keys)))
        .index_put((*item, place), entries.values())
    )
    column, row = np.divmod(keys.cpu().numpy(), max(rows, 1))
    start = np.searchsorted(column, np.arange(columns + 1))
    return values, sp.csc_array(
        (np.ones(len(row)), row.astype(np.int32), start.astype(np.int32)), (rows, columns)
    )


def _holds_tensors(value: Any) -> bool:
    return (
        any(map(_holds_tensors, value))
        if isinstance(value, list | tuple)
        else isinstance(value, torch.Tensor)
    )


def _as_argument(value: Any, pattern: Any) -> Any:
    if not isinstance(value, torch.Tensor):
        return value
    if pattern is None:
        return to_data(value)
    if value.ndim == 2:
        return SparseStack(to_data(value), pattern)
    return sp.csc_array((to_data(value), pattern.indices, pattern.indptr), pattern.shape)


def _as_constant(value: Any) -> Any:
    """Return a checked argument in a form that can be pickled."""
    return value if value is None or sp.issparse(value) else np.asarray(value)


def _gradient(gradients: Any, name: str, given: torch.Tensor, pattern: Any, mirrors: bool) -> torch.Tensor:
    """Return the gradient by an argument, summed over whatever it was broadcast along."""
    if name not in MATRICES:
        summed = torch.from_numpy(getattr(gradients, name)).sum_to_size(given.shape)
        return to_tensor(summed.numpy(), given.dtype, given.device)
    places = None if pattern is None else pattern.tocoo().coords
    is_shared = given.ndim < (3 if pattern is None else 2) or len(given) == 1
    values = matrix_gradient(gradients, name, places, is_shared)
    if name == "P" and mirrors:  # an entry of a triangle stands for two
        values *= 2.0 - (np.eye(given.shape[-1]) if places is None else places[0] == places[1])
    return to_tensor(values, given.dtype, given.device).reshape(given.shape)


class _Solve(torch.autograd.Function):
    """All that the backward pass reads is among the saved tensors: what is no tensor, as bytes."""

    @staticmethod
    def forward(context: Any, passes: Passes, patterns: Sequence[Any], *given: Any) -> Any:
        tensors = [value if isinstance(value, torch.Tensor) else None for value in given]
        floating = [tensor.dtype for tensor in tensors if tensor is not None and tensor.is_floating_point()]
        dtype = max(floating, key=lambda kind: kind.itemsize, default=torch.float64)
        matrices = [getattr(Data(*tensors), name) for name in MATRICES]
        device = next((tensor.device for tensor in matrices + tensors if tensor is not None), "cpu")
        data = Data(*map(_as_argument, given, patterns))
        stack = Stack(data)
        results, solved = passes.solve(stack, _is_clear_triangle(data.P))
        if any(context.needs_input_grad):
            constants = [None if isinstance(value, torch.Tensor) else _as_constant(value) for value in given]
            rest = bytearray(pickle.dumps((constants, patterns, solved), pickle.HIGHEST_PROTOCOL))
            context.passes = passes
            context.save_for_backward(torch.frombuffer(rest, dtype=torch.uint8), *tensors)
        return *(to_tensor(part, dtype, device) for part in results), (solved.codes, stack.has_batch)

    @staticmethod
    @untraced
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *seeds: Any) -> Any:
        rest, *tensors = context.saved_tensors
        constants, patterns, solved = pickle.loads(rest.cpu().contiguous().numpy().data)
        given = [own if own is not None else other for own, other in zip(tensors, constants, strict=True)]
        stack = Stack(Data(*map(_as_argument, given, patterns)))
        gradients = context.passes.backward(stack, solved, [*map(to_array, seeds[:-1])])
        found = [
            _gradient(gradients, name, value, pattern, solved.convention.mirrors) if is_needed else None
            for name, value, pattern, is_needed in zip(
                Data._fields, given, patterns, context.needs_input_grad[2:], strict=True
            )
        ]
        return None, None, *found


@untraced
def solve(
    P: Any, c: Any, A: Any = None, b: Any = None, G: Any = None, h: Any = None,
    lb: Any = None, ub: Any = None,
    *, h_lower: Any = None, F: Any = None, g: Any = None, cones: Any = None,
    smoothing: float = 0.0, allow_failures: bool = False, workers: int | None = None,
    **settings: Unpack[Keywords],
) -> Solution:  # fmt: skip
    """Solve as `solve_stacked` does, with gradients for every argument that is a tensor.

    If no argument has a batch axis, neither have the results.

    Args:
        smoothing: As in `Solver.backward`. It changes the gradients alone.
        allow_failures: Whether an item that does not end SOLVED just gets zero gradients.
        workers: The most threads to use, by default as many as PyTorch does.
        **settings: Those of `piqp_backend.solve`, for all items.

    Raises:
        NotSolvedError: An item did not end SOLVED, and failures are not allowed.

    Example:
        >>> import torch
        >>> from piqp_backend.torch import solve
        >>> c = torch.tensor([-1.0, 2.0], requires_grad=True)
        >>> solve(torch.eye(2), c, lb=0).x.sum().backward()
        >>> round(c.grad[0].item(), 6)
        -1.0
    """
    passes = Passes(smoothing, allow_failures, workers, **settings)
    cones = cones.tolist() if isinstance(cones, torch.Tensor) else cones
    given = list(Data(P, c, A, b, G, h, lb, ub, h_lower, F, g, cones))
    patterns: list[Any] = [None] * len(given)
    for k, (name, value) in enumerate(zip(Data._fields, given, strict=True)):
        if isinstance(value, list | tuple) and _holds_tensors(value):
            raise TypeError(f"{name} is a sequence of tensors, which would get no gradients; use torch.stack")
        if isinstance(value, torch.Tensor) and value.layout != torch.strided:
            given[k], patterns[k] = _compress(name, value)
    *outputs, (codes, has_batch) = _Solve.apply(passes, patterns, *given)
    results = *first_order_only(outputs, given), STATUSES[codes]
    x, y, z, z_box, z_cone, objective, status = results if has_batch else (part[0] for part in results)
    solution = Solution(x, y, z, z_box, objective, status)
    solution.z_cone = z_cone
    return solution
