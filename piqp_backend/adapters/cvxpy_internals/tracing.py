"""Traces the rows and columns of CVXPY's standard form back to the user's constraints and variables.

CVXPY carries multipliers back to constraints. So it is handed the rows' numbers as multipliers, and then
each constraint holds the numbers of its rows. A probe `v == 0` for each variable shows its columns.
"""

import contextlib
import warnings
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints.cones import Cone

from ...diagnosis.model import Model
from ...diagnosis.names import NOBODY, Names, Owner
from ...optimality.status import Status
from ...problem.data import Convention, Data
from ..cvxpy import LEAST_EIGENVALUE, NAME
from .integers import BINARY, MASK
from .parameters import CONE_KEYS

LONGEST_TEXT = 48  # characters of an expression
OTHER_CONES = "the problem has cone constraints other than second-order ones, which explain does not handle"


@contextlib.contextmanager
def _without_values(variables: list[Any]) -> Iterator[None]:
    """CVXPY derives values for its auxiliary variables from these, and fails at that for some atoms."""
    values = [variable._value for variable in variables]
    try:
        for variable in variables:
            variable._value = None
        yield
    finally:
        for variable, value in zip(variables, values, strict=True):
            variable._value = value


def _standard_form(objective: Any, constraints: list[Any]) -> tuple[Any, dict[int, Any]]:
    """Return the data, and by constraint the numbers of its rows in its shape."""
    problem = cp.Problem(objective, constraints)
    with warnings.catch_warnings(action="ignore"), _without_values(problem.variables()):
        data, chain, inverse = problem.get_problem_data(NAME, ignore_dpp=True)
    ends = np.cumsum([len(data[keys.B]), len(data[keys.G]), len(data.get(CONE_KEYS[1], ()))])
    y, z, z_cone = np.split(np.arange(ends[-1], dtype=float), ends[:-1])
    info = SimpleNamespace(solve_time=0.0, run_time=0.0, iter=0)
    result = SimpleNamespace(
        status=Status.SOLVED, x=np.zeros(len(data[keys.Q])), y=y, z=z, z_cone=z_cone, objective=0.0, info=info
    )
    numbers = chain.invert(SimpleNamespace(result=result), inverse).dual_vars
    return data, {c.id: _rows_of(c, numbers[c.id]) for c in constraints}


def _rows_of(constraint: Any, numbers: Any) -> Any:
    """Each cone counts as its head."""
    if isinstance(constraint, cp.SOC):
        return np.ravel(numbers).astype(int).reshape(constraint.num_cones(), -1)[:, 0]
    return np.reshape(abs(numbers), constraint.shape, order="F").astype(int).ravel()


def _short(expression: Any) -> str:
    text = " ".join(str(expression).split())
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def _owner(constraint: Any, position: int) -> tuple[Owner, bool]:
    """Return a constraint's names, and whether it limits the negative of its rows."""
    label = getattr(constraint, "label", None) or f"constraints[{position}]"
    if isinstance(constraint, cp.SOC):
        head, text = constraint.args[0], f"norm({_short(constraint.args[1])})"
        limits, text = (head.value, text) if head.is_constant() else (0.0, f"{text} - ({_short(head)})")
        shape = () if head.size == 1 else (head.size,)
        return Owner(constraint, label, shape, np.broadcast_to(np.ravel(limits), head.size), text), True
    if len(constraint.args) == 1:
        is_flipped, limits = isinstance(constraint, cp.constraints.NonNeg), np.zeros(constraint.size)
        return Owner(constraint, label, constraint.shape, limits, _short(constraint.args[0])), is_flipped
    is_flipped = constraint.args[0].is_constant() and not constraint.args[1].is_constant()
    limited, limit = constraint.args[::-1] if is_flipped else constraint.args
    if not limit.is_constant():
        limited, limit = constraint.expr, cp.Constant(0.0)
    value = limit.value.toarray() if sp.issparse(limit.value) else limit.value
    return Owner(
        constraint, label, constraint.shape, np.broadcast_to(value, constraint.shape).ravel(), _short(limited)
    ), is_flipped


def _name_variables(names: Names, variables: list[Any], probes: list[Any]) -> None:
    """Bounds belong to their variable, and so do rows of one entry that no constraint owns."""
    model, table = names.model, names.variables
    for variable, probe in zip(variables, probes, strict=True):
        table.assign(Owner(variable, variable.name(), variable.shape), probe.indices, probe.nonzero()[0])
    model.is_named = table.owner != NOBODY
    rows = model.quantities
    limits = np.flatnonzero(np.repeat(np.diff(rows.indptr) == 1, 2) & (names.limits.owner == NOBODY))
    limits = limits[limits < 2 * model.first_cone]
    columns, values = (part[rows.indptr[limits // 2]] for part in (rows.indices, rows.data))
    is_attribute = model.is_named[columns] & (abs(values) == 1)
    limits, columns = limits[is_attribute], columns[is_attribute]
    names.limits.owner[limits] = len(names.limits.owners) + table.owner[columns]
    names.limits.place[limits], names.is_flipped[limits] = table.place[columns], values[is_attribute] < 0
    names.limits.owners += table.owners


def _hides_constraints(expression: Any) -> bool:
    is_hiding = type(expression).__name__ in ("indicator", "PartialProblem")
    return is_hiding or any(map(_hides_constraints, expression.args))


def _check(problem: Any) -> None:
    leaves = problem.variables() + problem.parameters() + problem.constants()
    has_sets = any(isinstance(constraint, cp.FiniteSet) for constraint in problem.constraints)
    if has_sets or any(leaf.is_complex() for leaf in leaves):
        raise ValueError("explain handles neither FiniteSet nor complex numbers")
    if any(isinstance(c, Cone) and not isinstance(c, cp.SOC) for c in problem.constraints):
        raise ValueError(OTHER_CONES)
    if any(map(_hides_constraints, [problem.objective, *problem.constraints])):
        raise ValueError(
            "explain cannot name constraints inside indicator or partial_optimize; list them instead"
        )
    for parameter in problem.parameters():
        if parameter.value is None:
            raise ValueError(f"the parameter {parameter.name()} has no value")


def _constraints_alone(constraints: list[Any]) -> tuple[Any, dict[int, Any]]:
    try:
        return _standard_form(cp.Minimize(0), constraints)
    except cp.SolverError:
        raise ValueError(OTHER_CONES) from None


def trace(problem: Any) -> Names:
    """Return the model of a CVXPY problem for the present values of its parameters, with its names."""
    _check(problem)
    variables = [v for v in problem.variables() if v.size] or [cp.Variable()]
    own = {c.id: (position, c) for position, c in reversed([*enumerate(problem.constraints)]) if c.size}
    probes, has_cost = [cp.constraints.Zero(v) for v in variables], True
    constraints = [constraint for _, constraint in own.values()] + probes
    try:
        data, numbers = _standard_form(problem.objective, constraints)
    except (cp.SolverError, cp.DCPError):
        (data, numbers), has_cost = _constraints_alone(constraints), False

    A, (F, g, cones) = sp.csr_array(data[keys.A]), (data.get(key) for key in CONE_KEYS)
    is_kept = np.ones(len(data[keys.B]) + len(data[keys.G]) + (0 if g is None else len(g)), bool)
    A.eliminate_zeros()
    is_kept[np.concatenate([numbers[probe.id] for probe in probes])] = False
    kept = np.flatnonzero(is_kept[: A.shape[0]])
    bounds = data.get(keys.LOWER_BOUNDS), data.get(keys.UPPER_BOUNDS)
    rows = A[kept], data[keys.B][kept], data[keys.F], data[keys.G]
    convention = Convention(mirrors=False, least_eigenvalue=LEAST_EIGENVALUE)
    model = Model.of(Data(data[keys.P], data[keys.Q], *rows, *bounds, None, F, g, cones), convention)
    model.integrality = data.get(MASK)
    model.is_rigid[: 2 * model.n] = np.repeat(data.get(BINARY, False), 2 if BINARY in data else 2 * model.n)
    names, quantity = Names(model), model.n + np.cumsum(is_kept) - 1
    for position, constraint in own.values():
        owner, is_flipped = _owner(constraint, position)
        limits = (2 * quantity[numbers[constraint.id], None] + [0, 1]).ravel()
        names.limits.assign(owner, limits, np.arange(len(limits)) // 2)
        names.is_flipped[limits] = is_flipped
    _name_variables(names, variables, [A[numbers[probe.id]] for probe in probes])
    model.has_cost, model.is_counted = has_cost, names.limits.owner != NOBODY
    return names
