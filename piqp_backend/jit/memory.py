"""Pools: zeroed arrays cut from a few heap blocks, and freed all at once.

Numba's runtime is switched off, so a pool is the only way for a kernel to allocate.
"""

import numpy as np

from .decorators import interpreted_as, kernel
from .language import Floats, Ints, Longs, struct
from .primitives import calloc, floats_at, free, ints_at, longs_at, malloc, out_of_memory_if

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
def _new_block(pool: Pool, size: int, zeroed: bool) -> int:
    block = calloc(size + 2 * ALIGNMENT) if zeroed else malloc(size + 2 * ALIGNMENT)
    out_of_memory_if(block == 0)
    longs_at(block, 1)[0] = pool.last_block
    pool.last_block = block
    pool.size += size
    return (block + 8 + ALIGNMENT - 1) & -ALIGNMENT


@kernel
def _reserve(pool: Pool, size: int, zeroed: bool) -> int:
    size = (size + ALIGNMENT - 1) & -ALIGNMENT
    if size > BLOCK // 4:
        return _new_block(pool, size, zeroed)
    if pool.cursor + size > pool.end:
        pool.cursor = _new_block(pool, BLOCK, True)
        pool.end = pool.cursor + BLOCK
    pool.cursor += size
    return pool.cursor - size


@interpreted_as(lambda pool, count: np.zeros(count))
@kernel
def floats(pool: Pool, count: int) -> Floats:
    """Allocate `count` zero doubles."""
    return floats_at(_reserve(pool, 8 * count, True), count)


@interpreted_as(lambda pool, count: np.full(count, np.nan))
@kernel
def unset_floats(pool: Pool, count: int) -> Floats:
    """Allocate `count` doubles that will be written before they are read."""
    return floats_at(_reserve(pool, 8 * count, False), count)


@interpreted_as(lambda pool, count: np.zeros(count, np.int64))  # loads widen when compiled
@kernel
def ints(pool: Pool, count: int) -> Ints:
    """Allocate `count` zero 32-bit integers."""
    return ints_at(_reserve(pool, 4 * count, True), count)


@interpreted_as(lambda pool, count: np.zeros(count, np.int64))
@kernel
def longs(pool: Pool, count: int) -> Longs:
    """Allocate `count` zero 64-bit integers."""
    return longs_at(_reserve(pool, 8 * count, True), count)


@kernel
def release(pool: Pool) -> None:
    """Free every array of the pool, which can then be used again."""
    while pool.last_block != 0:
        block = pool.last_block
        pool.last_block = longs_at(block, 1)[0]
        free(block)
    pool.cursor = pool.end = pool.size = 0


@kernel
def replace(pool: Pool, successor: Pool) -> None:
    """Free the pool's arrays, and move those of its successor to it."""
    release(pool)
    pool.last_block, pool.cursor = successor.last_block, successor.cursor
    pool.end, pool.size = successor.end, successor.size
    successor.last_block = successor.cursor = successor.end = successor.size = 0
