"""The checked settings, sorted by who reads them."""

from dataclasses import dataclass

from ..problem.options import Options


@dataclass(frozen=True, slots=True)
class Controls:
    """`options` goes to compiled code, and the rest is for the Python around it."""

    options: Options
    structural: dict[str, object]  # the settings that are used up when a problem is set up
    kkt_solver: str
    time_limit: float | None
    verbose: bool
    num_threads: int
    is_plain: bool  # there is neither a log nor a time limit
