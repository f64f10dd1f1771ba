"""Nested dissection, by METIS."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def nested_dissection(start: NDArray[Any], neighbour: NDArray[Any]) -> NDArray[Any]:
    """Return the nodes of a graph in an elimination order. The same graph gives the same order."""
    import pymetis

    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(start.astype(index), neighbour.astype(index))
    order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(seed=0))
    return np.asarray(order)
