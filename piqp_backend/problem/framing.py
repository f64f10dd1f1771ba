"""Lays out the matrix that a back end sees of a problem."""

from ..jit import Pool, kernel
from ..jit.primitives import out_of_memory_if
from ..kkt.back_ends import suits_dense
from ..kkt.frames import choose_lifted, find_spans, lay_out_frames
from ..kkt.system import System
from .canonical import INDEX_LIMIT, Problem


@kernel
def lay_out_system(system: System, problem: Problem, must_be_dense: bool, pool: Pool, scratch: Pool) -> bool:
    """Give any cones their frames, and tell whether the dense back end suits. It takes no lifted one."""
    frames, is_dense = system.frames, must_be_dense or suits_dense(problem.matrix, problem.p)
    if problem.cones.count == 0:
        return is_dense
    find_spans(frames, problem.matrix, problem.cones, pool, scratch)
    count = choose_lifted(frames, problem.matrix, problem.cones, not is_dense)
    out_of_memory_if(count + 2 * frames.matrix.rows > min(INDEX_LIMIT // 2, system.room))
    lay_out_frames(frames, problem.matrix, problem.cones, int(count), pool)
    return is_dense or (frames.matrix.rows == problem.size and suits_dense(frames.matrix, problem.p))
