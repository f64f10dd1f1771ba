"""How a solve can end."""

import enum


class Status(enum.Enum):
    """How a solve ended."""

    SOLVED = 1
    """The primal, dual and gap tests hold for the returned vectors on the data as given."""
    INACCURATE = 2
    """Progress stopped close to the tolerances. The best iterate is returned."""
    PRIMAL_INFEASIBLE = 3
    """No point satisfies the constraints. `y`, `z` and `z_box` hold a Farkas certificate."""
    DUAL_INFEASIBLE = 4
    """The cost is unbounded below. `x` holds a ray along which it falls."""
    MAX_ITER_REACHED = 5
    """`max_iter` iterations did not suffice. The best iterate is returned."""
    TIME_LIMIT = 6
    """`time_limit` ran out. The best iterate is returned."""
    NUMERICS = 7
    """Progress stopped far from the tolerances. The best iterate is returned."""
