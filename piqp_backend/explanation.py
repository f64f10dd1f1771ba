"""What `explain` returns, and how it prints."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .diagnosis.curved import least_right_side
from .diagnosis.deletion import rests_on_cost, with_definitions
from .diagnosis.model import Clock, OutOfTime
from .diagnosis.names import Names
from .diagnosis.repair import find_repair
from .diagnosis.verdict import Verdict
from .solver import Solver

__all__ = ["Change", "Explanation", "Member", "Repair", "Runaway"]

MOST_LINES = 12  # of a printed table


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    """A bound in a conflict. `side` is "lower" or "upper", and for an equality the half that conflicts."""

    constraint: Any
    index: Any
    side: str
    weight: float
    limit: float


@dataclass(frozen=True, slots=True, eq=False)
class Change:
    """A bound that a repair moves from `old` to `new`."""

    constraint: Any
    index: Any
    side: str
    old: float
    new: float


@dataclass(frozen=True, slots=True, eq=False)
class Runaway:
    """An entry of a variable, and how fast it moves along the direction of unbounded descent."""

    variable: Any
    index: Any
    direction: float


def start_clock(time_limit: Any) -> Clock:
    """Check a time limit, and start to count."""
    if time_limit is not None and (isinstance(time_limit, bool) or not isinstance(time_limit, numbers.Real)):
        raise TypeError(f"time_limit must be a number of seconds or None, not {type(time_limit).__name__}")
    if time_limit is not None and not float(time_limit) >= 0:
        raise ValueError(f"time_limit must be at least 0, not {time_limit}")
    return Clock(Solver, None if time_limit is None else float(time_limit))


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]], count: int, attribute: str) -> str:
    widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
    lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in (heads, *rows)]
    return "\n".join(
        ["", *lines] + [f"  ... and {count - len(rows)} more, in .{attribute}"] * (count > len(rows))
    )


def _identity(names: Names, limit: int) -> tuple[Any, Any, str]:
    owner, place = names.limits[limit]
    return owner.thing, owner.index(place), "upper" if names.is_upper(limit) else "lower"


def _cells(names: Names, limit: int) -> list[str]:
    (owner, place), model = names.limits[limit], names.model
    relation, number = "<=" if names.is_upper(limit) else ">=", f"{names.number(limit):.12g}"
    is_equality = model.n <= limit // 2 < model.n + model.p
    says = f"== {number} (as {relation})" if is_equality else f"{relation} {number}"
    return [owner.entry(place), f"{names.expression(limit)} {says}"]


def _lines_to_show(names: Names, limits: Any) -> Any:
    """Return the positions of the first limits of each constraint, so that a long one hides no other."""
    owners = names.limits.owner[limits]
    order = np.argsort(owners, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return np.sort(order[np.lexsort((order, rank))[:MOST_LINES]])


def _pairs(hold: Any) -> Iterator[tuple[Any, Any]]:
    """Yield a constraint and an index for everything in `hold`."""
    if isinstance(hold, Member | Change):
        yield hold.constraint, hold.index
    elif isinstance(hold, tuple) and len(hold) == 2 and _is_index(hold[1]):
        yield hold
    elif isinstance(hold, Iterable) and not isinstance(hold, str) and not hasattr(hold, "is_dcp"):
        for item in hold:
            yield from _pairs(item)
    elif hold is not None:
        yield hold, ...


def _is_index(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_index, value))
    return isinstance(value, numbers.Integral | slice | np.ndarray)


def _limits(count: int) -> str:
    return "this bound" if count == 1 else f"these {count} bounds"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Repair:
    """`status` is "repaired", "infeasible" if the held bounds conflict by themselves, or "undecided"."""

    status: str
    changes: list[Change]
    _text: str

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Explanation:
    """`status` is "infeasible", "unbounded", "solvable" or "undecided". Printing it gives a table."""

    status: str
    members: list[Member]
    """The bounds that conflict, the heaviest first."""
    irreducible: bool
    """Whether it was shown that without any one member, the others can be met."""
    runaways: list[Runaway]
    """The variables that run away, the fastest first."""
    _text: str
    _names: Names

    def __repr__(self) -> str:
        return self._text

    def repair(self, hold: Any = (), norm: int = 1, time_limit: float | None = None) -> Repair:
        """Find the least change of the bounds that makes the whole problem feasible.

        Args:
            hold: What must stay: members, their constraints, or pairs of a constraint and an index.
            norm: 1 minimises the sum of the changes, which moves few bounds, and 2 that of their squares.
            time_limit: Seconds, after which the repair is undecided.
        """
        if norm not in (1, 2):
            raise ValueError(f"norm must be 1 or 2, not {norm!r}")
        names, clock = self._names, start_clock(time_limit)
        held = names.select(_pairs(hold))
        try:
            status, right = find_repair(names.model, clock, held, norm)
        except OutOfTime:
            return Repair("undecided", [], "No repair was found: the time limit ran out.")
        if status == "PRIMAL_INFEASIBLE":
            return Repair(
                "infeasible", [], "There is no repair: the bounds that are held conflict by themselves."
            )
        if status != "SOLVED":
            return Repair("undecided", [], f"No repair was found: its solve ends {status}.")
        moved = np.flatnonzero(right != names.model.right)
        moved = moved[np.argsort(names.model.right[moved] - right[moved], kind="stable")]
        changes = [
            Change(*_identity(names, k), names.number(k), names.number(k, right[k])) for k in moved.tolist()
        ]
        rows = [[*_cells(names, moved[k]), f"{changes[k].new:.12g}"] for k in _lines_to_show(names, moved)]
        table = _table(["Bound", "Says", "Move to"], rows, len(moved), "changes")
        text = f"Move {_limits(len(moved))} to make the problem feasible:\n{table}"
        return Repair("repaired", changes, text if changes else "The problem is feasible as it is.")


def _least_move(names: Names, limit: int, right: float) -> str:
    if names.model.right[limit] == -np.inf:
        return "a finite number"
    if not np.isfinite(right):
        return "no number will do" if right == np.inf else "unknown"
    return f"{names.number(limit, right):.{9 if names.model.is_cone.any() else 12}g}"


def _describe_conflict(verdict: Verdict, names: Names, clock: Clock) -> Explanation:
    assert verdict.conflict is not None
    (limits, weights, is_irreducible, tails), model = verdict.conflict, names.model
    whole = with_definitions(model, limits) if model.is_cone.any() else limits
    shortfall, order = -weights @ model.right[limits] - tails, np.argsort(-weights, kind="stable")
    order = order[model.is_counted[limits[order]]]
    limits, weights = limits[order], weights[order]
    members = [
        Member(*_identity(names, k), float(weight / weights[0]), names.number(k))
        for k, weight in zip(limits, weights, strict=True)
    ]
    rows = []
    for line in _lines_to_show(names, limits):
        k = limits[line]
        right = float(model.right[k]) + float(shortfall / weights[line])
        if model.is_cone[whole].any():
            right = np.fmax(right, least_right_side(model, clock, whole, k))
        rows.append([*_cells(names, k), f"{members[line].weight:.3g}", _least_move(names, k, right)])
    relaxed = "" if model.integrality is None else " even with fractions for its integers"
    text = f"The problem is infeasible{relaxed}, because of {_limits(len(members))}:\n"
    text += _table(["Bound", "Says", "Weight", "Must move at least to"], rows, len(members), "members")
    text += (
        "\n\nEach one is needed for the conflict."
        if is_irreducible
        else "\n\nSome may not be needed for the conflict."
    )
    if model.is_cone[whole].any() and rests_on_cost(model, verdict.conflict.limits):
        text += " The objective's domain takes part."
    text += " There may be others; .repair() mends all at once."
    return Explanation(verdict.status, members, is_irreducible, [], text, names)


def _describe_ray(verdict: Verdict, names: Names) -> Explanation:
    ray = np.where(names.model.is_named, verdict.ray, 0.0)
    moving = np.argsort(-abs(ray), kind="stable")[: np.count_nonzero(ray)]
    runaways, rows = list[Runaway](), list[list[str]]()
    for j in moving:
        (owner, place), speed = names.variables[j], float(ray[j] / abs(ray[moving[0]]))
        runaways.append(Runaway(owner.thing, owner.index(place), speed))
        if len(rows) < MOST_LINES:
            rows.append([owner.entry(place), "+inf" if speed > 0 else "-inf", f"{abs(speed):.3g}"])
    text = "The problem is unbounded. The objective improves without end as these variables move together:\n"
    text += _table(["Variable", "Goes to", "Speed"], rows, len(moving), "runaways")
    return Explanation(verdict.status, [], False, runaways, text, names)


def describe(verdict: Verdict, names: Names, clock: Clock) -> Explanation:
    """Put a verdict in the user's terms."""
    if verdict.status == "infeasible" and verdict.conflict is None:
        text = "The problem is infeasible, but only because of its integers: with fractions, all constraints "
        return Explanation(verdict.status, [], False, [], text + "can be met. Try .repair().", names)
    if verdict.status == "infeasible":
        return _describe_conflict(verdict, names, clock)
    if verdict.status == "unbounded":
        return _describe_ray(verdict, names)
    advice = (
        "" if "can be met" in verdict.reason else " Try .repair(), which looks for bounds that are too tight."
    )
    text = (
        "The problem is solvable."
        if verdict.status == "solvable"
        else f"Undecided: {verdict.reason}." + advice
    )
    return Explanation(verdict.status, [], False, [], text, names)
