"""How a solve can end."""

import enum

# The C++ solver's numbers, where they differ from ours
CPP_VALUES = {"MAX_ITER_REACHED": -1, "PRIMAL_INFEASIBLE": -2, "DUAL_INFEASIBLE": -3, "NUMERICS": -8}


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

    @classmethod
    def _missing_(cls, value: object) -> "Status | None":
        """Also take the value of a status that came through CVXPY or qpsolvers."""
        return next((cls[name] for name, number in CPP_VALUES.items() if number == value), None)
