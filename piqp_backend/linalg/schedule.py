"""Cuts the tree of a factor's blocks into tasks, and those into stages whose tasks are independent.

Blocks whose subtrees are heavy form chains between the points where such subtrees meet. A chain is a
task, one stage after the last chain below it. The light subtrees are gathered into tasks of the first
stage, unless they are mere side branches of a long chain. Nothing here depends on the number of threads.
"""

import math

from ..jit import Floats, Ints, Pool, floats, ints, kernel, struct
from .etree import ROOT
from .vectors import accumulate, copy_ints, fill_ints

NONE = -1
PARTS = 64  # a subtree is heavy from this share of the work on: four tasks for each of 16 threads
LEAST_TASK = 3e4  # rough nanoseconds; a smaller task does not repay its hand-over
SIDE_BRANCHES = 3.0  # a chain keeps light subtrees of up to so many times its own work


@struct
class Schedule:
    """Task t has the scalar blocks from `scalars[t]` and the panels from `panels[t]`, up to the next's."""

    stages: Ints  # the first task of each, and then the number of tasks
    scalars: Ints
    panels: Ints
    work: Floats


@kernel
def _find_chains(parent: Ints, own: Floats, subtree: Floats, heavy: float, chain: Ints, stage: Ints) -> int:
    """Number the chains, find the stage of each, and return how many there are."""
    count = 0
    fill_ints(chain, NONE)
    for block in range(len(parent)):
        subtree[block] += own[block]
        above = parent[block]
        if above != ROOT:
            subtree[above] += subtree[block]
        if subtree[block] <= heavy:
            continue
        if chain[block] < 0:  # no heavy child, or several, whose latest stage is coded here
            stage[count], chain[block], count = NONE - chain[block], count, count + 1
        if above != ROOT and chain[above] == NONE:
            chain[above] = chain[block]
        elif above != ROOT:
            other = stage[chain[above]] + 1 if chain[above] >= 0 else NONE - chain[above]
            chain[above] = NONE - max(other, stage[chain[block]] + 1)
    return count


@kernel
def _assign_light(
    parent: Ints, own: Floats, subtree: Floats, heavy: float, task: Ints, stage: Ints, chains: int, pool: Pool
) -> int:
    """Give every light block a task, and return how many tasks there are."""
    balance, count, filled = floats(pool, chains), chains, math.inf
    for block in range(len(parent)):
        if task[block] != NONE:
            balance[task[block]] += SIDE_BRANCHES * own[block] if parent[block] != ROOT else -math.inf
        elif parent[block] != ROOT and task[parent[block]] != NONE:
            balance[task[parent[block]]] -= subtree[block]
    delay = 0
    for block in range(len(parent) - 1, -1, -1):
        if task[block] != NONE:
            continue
        above = NONE if parent[block] == ROOT else task[parent[block]]
        if above != NONE and (above >= chains or balance[above] > 0.0):
            task[block] = above
            continue
        if filled > heavy:
            stage[count], count, filled = -1, count + 1, 0.0
        task[block], filled, delay = count - 1, filled + subtree[block], 1
    for t in range(count):
        stage[t] += delay
    return count


@kernel
def _rank_tasks(schedule: Schedule, stage: Ints, work: Floats, rank: Ints, pool: Pool) -> None:
    """Order by stage, and within one the longest first."""
    count, stages = len(rank), 0
    for t in range(count):
        stages = max(stages, stage[t] + 1)
    schedule.stages, schedule.work = ints(pool, stages + 1), floats(pool, count)
    for t in range(count):
        schedule.stages[stage[t]] += 1
        for u in range(count):
            is_longer = work[u] > work[t] or (work[u] == work[t] and u < t)
            rank[t] += stage[u] < stage[t] or (stage[u] == stage[t] and is_longer)
        schedule.work[rank[t]] = work[t]
    accumulate(schedule.stages)


@kernel
def schedule_as_one(schedule: Schedule, scalar: int, blocks: int, pool: Pool) -> None:
    """Make all blocks one task, in their present order."""
    schedule.stages, schedule.scalars, schedule.panels = ints(pool, 2), ints(pool, 2), ints(pool, 2)
    schedule.stages[1], schedule.scalars[1], schedule.panels[0] = 1, scalar, scalar
    schedule.panels[1] = blocks
    schedule.work = floats(pool, 1)


@kernel
def schedule_blocks(
    schedule: Schedule, parent: Ints, own: Floats, scalar: int, pool: Pool, scratch: Pool
) -> Ints:
    """Schedule blocks of this much work. Return each block's new number."""
    blocks, whole = len(parent), 0.0
    for block in range(blocks):
        whole += own[block]
    heavy = max(whole / PARTS, LEAST_TASK)
    task, subtree, stage = ints(scratch, blocks), floats(scratch, blocks), ints(scratch, 3 * PARTS + 2)
    chains = _find_chains(parent, own, subtree, heavy, task, stage)
    count = _assign_light(parent, own, subtree, heavy, task, stage, chains, scratch)
    work, rank = floats(scratch, count), ints(scratch, count)
    for block in range(blocks):
        work[task[block]] += own[block]
    _rank_tasks(schedule, stage, work, rank, pool)
    starts, cursor = ints(pool, 2 * count + 1), ints(scratch, 2 * count)
    for block in range(blocks):
        task[block] = rank[task[block]] + (0 if block < scalar else count)
        starts[task[block]] += 1
    accumulate(starts)
    schedule.scalars, schedule.panels = starts[: count + 1], starts[count:]
    copy_ints(cursor, starts)
    for block in range(blocks):
        number = cursor[task[block]]
        cursor[task[block]], task[block] = number + 1, number
    return task
