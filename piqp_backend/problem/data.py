"""The record that carries a problem's data from a public call to `engine.store`."""

from typing import Any, NamedTuple

from ..jit import Array, view_of
from ..settings import NAMES
from ..settings.hints import suggest


class Data(NamedTuple):
    """The arguments of `solve`, as the user gave them. None is absent or, in an update, kept."""

    P: Any = None
    c: Any = None
    A: Any = None
    b: Any = None
    G: Any = None
    h: Any = None
    lb: Any = None
    ub: Any = None
    h_lower: Any = None
    F: Any = None
    g: Any = None
    cones: Any = None
    integrality: Any = None


new_record: Any = tuple.__new__  # `new_record(Data, values)` is twice as fast as `Data(*values)`
MATRICES = ("P", "A", "G", "F")
CONSTRAINTS = tuple(name for name in Data._fields if name not in ("P", "c", "cones", "integrality"))


def unknown_argument(name: str) -> TypeError:
    """Return the error for a name that is no field of `Data`."""
    known = ", ".join(Data._fields)
    hint = "Settings go to a solve." if name in NAMES else suggest(name, Data._fields)
    return TypeError(f"unknown name {name!r}; a problem holds {known}. {hint}".rstrip())


class Convention(NamedTuple):
    """How a caller means the data: what differs between the native interface and a modelling language."""

    mirrors: bool  # one triangle stands for both
    least_eigenvalue: float  # P counts as semidefinite down to this, whatever its size
    is_single: bool = False  # the constraints were in single precision before they were converted


# The eigenvalue is that of CVXPY's test of a constant, doubled as in x'Px/2.
NATIVE = Convention(mirrors=True, least_eigenvalue=-2.5e-10)


class Compressed(NamedTuple):
    """The parts of a CSR or CSC matrix, unchecked."""

    values: Any
    indices: Any
    start: Any
    rows: int
    columns: int
    is_by_rows: bool


@view_of(Compressed)
class Block:
    """A matrix as compiled code sees it. A dense or an absent one has only `values`."""

    values: Array
    indices: Array
    start: Array
    rows: int
    columns: int
    is_by_rows: bool


@view_of(Data)
class DataView:
    """`Data` as compiled code sees it."""

    P: Block
    c: Array
    A: Block
    b: Array
    G: Block
    h: Array
    lb: Array
    ub: Array
    h_lower: Array
    F: Block
    g: Array
    cones: Array
    integrality: Array
