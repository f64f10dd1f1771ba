"""Turns the rows of each cone into a frame in which its block of the KKT matrix is diagonal.

That block has one eigenvalue along each of two opposite edges of the cone, and a third across them. A
dense block would lose the smallest, so the back ends get the rows in those directions: edge, edge, across.

Turning mixes the rows. Where that would fill them in, the cone is *lifted* instead. Its tail stays as it
is, with the third eigenvalue, and two nodes are added behind all rows: the second edge's row, and a free
variable that releases the tail along the edges.
"""

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct, unset_floats
from ..linalg.cones import HALF_ROOT, Cones, part_of, reflect
from ..linalg.matrix import Matrix, entries, reserve, row_values, transpose
from ..linalg.tiles import SLACK
from ..linalg.vectors import copy, copy_ints, fill

LIFTING_COST = 1.5  # of an entry of a lifted cone, in those of a turned one
RELEASE = 1e-15  # of the tail's weight: the pivot of the free variable, which is never eliminated first


@struct
class Frames:
    """The matrix that the back end sees, and how it follows from the problem's."""

    matrix: Matrix
    diagonal: Floats
    spans: Matrix  # a row for each cone, with the columns that any of its rows has
    slot: Ints  # of each entry from the first cone on: its place in that row
    node: Ints  # of each cone: the first of its two nodes, or 0 if it is not lifted
    mirror: Floats  # of each cone, at its quantities; see `aim_mirror`
    rhs: Floats
    solution: Floats


@inline
def _width(frames: Frames, k: int) -> int:
    return frames.spans.start[k + 1] - frames.spans.start[k]


@kernel
def find_spans(frames: Frames, source: Matrix, cones: Cones, pool: Pool, scratch: Pool) -> None:
    """Unite the patterns of each cone's rows."""
    base, unsorted, flipped, place = (
        source.start[cones.start[0]],
        Matrix(),
        Matrix(),
        ints(scratch, source.columns),
    )
    reserve(unsorted, scratch, cones.count, source.columns, entries(source) - base + 1)
    count = 0
    for k in range(cones.count):
        for q in range(source.start[cones.start[k]], source.start[cones.end[k]]):
            unsorted.index[count], unsorted.value[count] = source.index[q], 0.0
            count, place[source.index[q]] = count + (place[source.index[q]] != k + 1), k + 1
        unsorted.start[k + 1] = count
    transpose(flipped, unsorted, scratch)
    spans = frames.spans
    spans.start, spans.index = spans.start[:0], spans.index[:0]
    transpose(spans, flipped, pool)
    frames.slot, frames.node = ints(pool, entries(source) - base), ints(pool, cones.count)
    frames.mirror = unset_floats(pool, source.rows)
    for k in range(cones.count):
        for p in range(spans.start[k], spans.start[k + 1]):
            place[spans.index[p]] = p - spans.start[k]
        for q in range(source.start[cones.start[k]], source.start[cones.end[k]]):
            frames.slot[q - base] = place[source.index[q]]


@kernel
def choose_lifted(frames: Frames, source: Matrix, cones: Cones, may_lift: bool) -> float:
    """Decide which cones are lifted, and return how many entries the matrix will have at most."""
    count, frames.matrix.rows = float(entries(source)), source.rows
    for k in range(cones.count):
        size, width = cones.end[k] - cones.start[k], float(_width(frames, k))
        lifted = source.start[cones.end[k]] - source.start[cones.start[k]] + 2.0 * width + size
        is_lifted = may_lift and size * width > LIFTING_COST * lifted
        frames.node[k] = frames.matrix.rows if is_lifted else 0
        frames.matrix.rows += 2 * is_lifted
        count += lifted if is_lifted else size * width
    return count


@inline
def _append(matrix: Matrix, i: int, source: Matrix, row: int) -> None:
    at, first, last = matrix.start[i], source.start[row], source.start[row + 1]
    copy_ints(matrix.index[at : at + last - first], source.index[first:])
    matrix.start[i + 1] = at + last - first


@kernel
def lay_out_frames(frames: Frames, source: Matrix, cones: Cones, count: int, pool: Pool) -> None:
    """Write the pattern of the matrix."""
    matrix, k = frames.matrix, 0
    matrix.start, matrix.index = matrix.start[:0], matrix.index[:0]
    reserve(matrix, pool, matrix.rows, source.columns, count + SLACK)
    for i in range(source.rows):
        k += k + 1 < cones.count and i >= cones.end[k]
        if i == cones.start[k] or (cones.start[k] < i < cones.end[k] and frames.node[k] == 0):
            _append(matrix, i, frames.spans, k)
        else:
            _append(matrix, i, source, i)
    for k in range(cones.count):
        if frames.node[k] > 0:
            _append(matrix, frames.node[k], frames.spans, k)
            at = matrix.start[frames.node[k] + 1]
            for i in range(cones.start[k] + 1, cones.end[k]):
                matrix.index[at], at = i, at + 1
            matrix.start[frames.node[k] + 2] = at
    frames.diagonal = floats(pool, matrix.rows)
    frames.rhs, frames.solution = unset_floats(pool, matrix.rows), unset_floats(pool, matrix.rows)


@inline
def _scatter(row: Floats, factor: float, source: Matrix, i: int, slot: Ints, base: int) -> None:
    for q in range(source.start[i], source.start[i + 1]):
        row[slot[q - base]] += factor * source.value[q]


@kernel
def turn_rows(frames: Frames, source: Matrix, cones: Cones) -> None:
    """Write the cones' rows in the frames of their mirrors."""
    matrix, slot, base = frames.matrix, frames.slot, source.start[cones.start[0]]
    for k in range(cones.count):
        first, last, mirror, node = cones.start[k], cones.end[k], frames.mirror, frames.node[k]
        head, along, sign = (
            row_values(matrix, first),
            row_values(matrix, node if node > 0 else first + 1),
            mirror[first],
        )
        for j in range(len(head)):
            head[j] = along[j] = 0.0
        for i in range(first + 1, last):
            _scatter(along, -sign * mirror[i], source, i, slot, base)
        for i in range(first + 2, last if node == 0 else first):
            row = row_values(matrix, i)
            for j in range(len(row)):
                row[j] = mirror[i] * along[j]
            _scatter(row, sign, source, i, slot, base)
        for j in range(len(head)):
            along[j] *= mirror[first + 1]
        _scatter(along, sign, source, first + 1, slot, base)
        _scatter(head, 1.0, source, first, slot, base)
        for j in range(len(head)):
            head[j], along[j] = HALF_ROOT * (head[j] + along[j]), HALF_ROOT * (head[j] - along[j])
        if node > 0:
            direction = row_values(matrix, node + 1)
            for i in range(len(direction)):
                direction[i] = sign * ((i == 0) - mirror[first + 1] * mirror[first + 1 + i])


@kernel
def load_frames(frames: Frames, source: Matrix, diagonal: Floats, cones: Cones) -> None:
    """Copy what no turn changes, and turn the rest to any frame."""
    matrix = frames.matrix
    copy(frames.diagonal[: source.rows], diagonal)
    for i in range(source.rows):
        if len(row_values(matrix, i)) == len(row_values(source, i)):
            copy(row_values(matrix, i), row_values(source, i))
    fill(frames.mirror[cones.start[0] :], 0.0)
    for k in range(cones.count):
        frames.mirror[cones.start[k]] = 1.0
    turn_rows(frames, source, cones)


@kernel
def lift_shifts(frames: Frames, cones: Cones, shifts: Floats) -> None:
    """Move the shifts of the lifted cones, which are in the order of their frames, to their nodes."""
    for k in range(cones.count if len(shifts) > len(frames.mirror) else 0):
        node, shift = frames.node[k], part_of(cones, k, shifts)
        if node > 0:
            shifts[node], shift[1] = shift[1], shift[2]
            shifts[node + 1] = -RELEASE / shift[2] if shift[2] < 0.0 else 0.0


@kernel
def lift(frames: Frames, cones: Cones, rhs: Floats) -> None:
    """Make `frames.rhs` of a right-hand side whose cones are in their frames."""
    copy(frames.rhs[: len(rhs)], rhs)
    for k in range(cones.count if len(frames.rhs) > len(rhs) else 0):
        node, part = frames.node[k], part_of(cones, k, frames.rhs)
        if node > 0:
            frames.rhs[node], frames.rhs[node + 1], part[1] = part[1], 0.0, 0.0
            reflect(part, part_of(cones, k, frames.mirror))


@kernel
def lower(frames: Frames, cones: Cones, solution: Floats) -> None:
    """The reverse, for `frames.solution`."""
    if cones.count > 0:
        copy(solution, frames.solution)
    for k in range(cones.count if len(frames.solution) > len(solution) else 0):
        if frames.node[k] > 0:
            reflect(part_of(cones, k, solution), part_of(cones, k, frames.mirror))
            solution[cones.start[k] + 1] = frames.solution[frames.node[k]]
