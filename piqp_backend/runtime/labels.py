"""Data are read by position. This warns where the labels of pandas objects show that to be a mistake."""

import collections
import itertools
import sys
from typing import Any, NamedTuple

from ..problem.data import MATRICES, Data
from .complaints import warn

# All else runs over the variables.
_ROWS_OF = {"A": "A", "b": "A", "G": "G", "h": "G", "h_lower": "G", "F": "F", "g": "F", "cones": "cones"}


class Axis(NamedTuple):
    """A labelled axis of an argument."""

    runs_over: str  # "P" for the variables, the matrix whose rows it counts, or "batch"
    words: str
    labels: Any


Labels = dict[str, list[Axis]]  # by argument


def _axes(name: str, value: Any, pandas: Any) -> list[Axis]:
    if not isinstance(value, pandas.Series | pandas.DataFrame):
        return []
    over = _ROWS_OF.get(name, "P")
    if value.ndim == 1:
        return [Axis("P" if name in MATRICES else over, f"the entries of {name}", value.index)]
    rows = Axis(over, f"the rows of {name}", value.index)
    columns = Axis("P" if name in MATRICES else over, f"the columns of {name}", value.columns)
    if name in MATRICES:
        return [rows, columns]
    return [rows] if value.shape[1] == 1 else [rows._replace(runs_over="batch"), columns]


def overlaid(old: Labels, data: Data) -> Labels:
    """Return the labels of a problem after an update."""
    if (pandas := sys.modules.get("pandas")) is None:
        return old
    new = {name: _axes(name, v, pandas) for name, v in zip(Data._fields, data, strict=True) if v is not None}
    return {name: axes for name, axes in (old | new).items() if axes}


def _is_permutation(first: Any, second: Any) -> bool:
    if len(first) != len(second) or first.equals(second):
        return False
    return collections.Counter(map(str, first)) == collections.Counter(map(str, second))  # NaN equals itself


def check(old: Labels, data: Data) -> None:
    """Warn if an argument that is given has another's labels in a different order.

    Its own earlier labels count too, as long as the matrix that they belonged with stays.
    """
    given = {name for name, value in zip(Data._fields, data, strict=True) if value is not None}
    axes = [(name in given, axis) for name, own in overlaid(old, data).items() for axis in own]
    replaced = [axis for name in old if name in given for axis in old[name] if axis.runs_over not in given]
    axes += [(False, axis._replace(words=f"{axis.words} before the update")) for axis in replaced]
    for (is_new, first), (is_also_new, second) in itertools.combinations(axes, 2):
        is_compared = (is_new or is_also_new) and first.runs_over == second.runs_over
        if is_compared and _is_permutation(first.labels, second.labels):
            warn(
                f"{first.words} and {second.words} have the same labels in a different order. The solver "
                "reads by position, so they do not match. Put them in one order with .reindex or .loc."
            )
            return
