"""Lets helper threads share the tasks of a kernel.

The thread that owns the team publishes a job of numbered tasks and works on it too, so it finishes
whether or not anyone helps. Helpers are Python threads that sit in `serve` without the GIL.
"""

from .decorators import brief_entry, entry, kernel
from .language import Floats, Ints, Longs, Routine, struct
from .memory import Pool, ints, longs, unset_floats
from .primitives import add_shared, advance_shared, give_way, load_shared, run

TAKEN, PUBLISHED, DONE, DISMISSALS = 0, 8, 16, 24  # counters, each in a cache line of its own
SPINS = 2000  # looks at a counter before a waiting thread gives way


@struct
class Team:
    """The counters only ever grow, so a late helper cannot take a task of a finished job."""

    counters: Longs
    job: Routine  # takes a `Task`
    first: int  # the count of tasks before this job
    scratch: Floats  # the owner's; each helper brings as much
    indices: Ints
    helpers: int


@struct
class Task:
    """One piece of a job, and memory of the thread that does it."""

    number: int
    scratch: Floats
    indices: Ints


@kernel
def allocate_team(team: Team, scratch: int, indices: int, pool: Pool) -> None:
    """Make a team whose tasks need this many doubles and integers of scratch."""
    team.counters, team.scratch = longs(pool, DISMISSALS + 1), unset_floats(pool, scratch)
    team.indices = ints(pool, indices)


@kernel
def _work(team: Team, scratch: Floats, indices: Ints) -> None:
    task, counters = Task(), team.counters
    task.scratch, task.indices, ticket = scratch, indices, load_shared(counters, TAKEN)
    while ticket < load_shared(counters, PUBLISHED):
        if advance_shared(counters, TAKEN, ticket):
            task.number = ticket - team.first
            run(team.job, task)
            add_shared(counters, DONE, 1)
        ticket = load_shared(counters, TAKEN)


@kernel
def share(team: Team, tasks: int) -> None:
    """Have the tasks of `team.job` done, in any order and by any thread."""
    if team.helpers == 0 or tasks < 2:
        task = Task()
        task.scratch, task.indices = team.scratch, team.indices
        for number in range(tasks):
            task.number = number
            run(team.job, task)
        return
    team.first, spins = load_shared(team.counters, PUBLISHED), 0
    add_shared(team.counters, PUBLISHED, tasks)
    _work(team, team.scratch, team.indices)
    while load_shared(team.counters, DONE) < team.first + tasks:
        spins += 1
        if spins > SPINS:
            give_way()


@entry
def serve(team: Team, scratch: Floats, indices: Ints, dismissals: int) -> None:
    """Help until the team has been dismissed more often than this."""
    counters, spins = team.counters, 0
    while load_shared(counters, DISMISSALS) == dismissals:
        if load_shared(counters, TAKEN) < load_shared(counters, PUBLISHED):
            _work(team, scratch, indices)
            spins = 0
        spins += 1
        if spins > SPINS:
            give_way()


@brief_entry
def dismiss(team: Team) -> int:
    """Make all helpers return. The result is what to tell new ones."""
    add_shared(team.counters, DISMISSALS, 1)
    return load_shared(team.counters, DISMISSALS)
