"""Pools: zeroed arrays cut from a few heap blocks, and freed all at once.

Numba's runtime is switched off, so a pool is the only way for a kernel to allocate.
"""

import numpy as np

from .decorators import interpreted_as, kernel
from .language import Floats, Ints, Longs, struct
from .primitives import calloc, floats_at, free, ints_at, longs_at, out_of_memory_if

ALIGNMENT = 64  # a cache line, and the widest vector
BLOCK = 16384  # bytes; small enough to zero in passing, large enough for a small problem


@struct
class Pool:
    """A chain of heap blocks, each starting with the address of the one before."""

    last_block: int
    cursor: int
    end: int
    size: int  # bytes held


@kernel
def _new_block(pool: Pool, size: int) -> int:
    block = calloc(size + 2 * ALIGNMENT)
    out_of_memory_if(block == 0)
    longs_at(block, 1)[0] = pool.last_block
    pool.last_block = block
    pool.size += size
    return (block + 8 + ALIGNMENT - 1) & -ALIGNMENT


@kernel
def _reserve(pool: Pool, size: int) -> int:
    size = (size + ALIGNMENT - 1) & -ALIGNMENT
    if pool.cursor + size > pool.end:
        if size > BLOCK // 4:
            return _new_block(pool, size)
        pool.cursor = _new_block(pool, BLOCK)
        pool.end = pool.cursor + BLOCK
    pool.cursor += size
    return pool.cursor - size


@interpreted_as(lambda pool, count: np.zeros(count))
@kernel
def floats(pool: Pool, count: int) -> Floats:
    """Allocate `count` zero doubles."""
    return floats_at(_reserve(pool, 8 * count), count)


@interpreted_as(lambda pool, count: np.zeros(count, np.int64))  # loads widen when compiled
@kernel
def ints(pool: Pool, count: int) -> Ints:
    """Allocate `count` zero 32-bit integers."""
    return ints_at(_reserve(pool, 4 * count), count)


@interpreted_as(lambda pool, count: np.zeros(count, np.int64))
@kernel
def longs(pool: Pool, count: int) -> Longs:
    """Allocate `count` zero 64-bit integers."""
    return longs_at(_reserve(pool, 8 * count), count)


@kernel
def release(pool: Pool) -> None:
    """Free every array of the pool, which can then be used again."""
    while pool.last_block != 0:
        block = pool.last_block
        pool.last_block = longs_at(block, 1)[0]
        free(block)
    pool.cursor = pool.end = pool.size = 0
