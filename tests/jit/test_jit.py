"""The compiler layer, its cache, and running without it."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from piqp_backend.ipm import residuals, steps
from piqp_backend.jit import (
    Floats,
    Ints,
    Pool,
    cache,
    fingerprint,
    floats,
    inline,
    kernel,
    release,
    struct,
    to_numpy,
)
from piqp_backend.jit.compiler import optimised
from piqp_backend.linalg import products, vectors
from piqp_backend.runtime.precompile import precompile

from ..helpers import ROOT, run_python

NOTICE = "compiling for this machine"
TINY = """
import numpy as np
from piqp_backend.jit import cache
from piqp_backend.linalg.vectors import dot
cache.SHIPPED = cache.SHIPPED / "none"
assert dot(np.arange(4.0), np.ones(4)) == 6
"""


@struct
class Tally:
    pool: Pool
    values: Floats
    count: int
    is_full: bool


@inline
def doubled(value: float) -> float:
    return 2.0 * value


@kernel
def gather(tally: Tally, source: Floats, index: Ints, room: int) -> float:
    tally.values = floats(tally.pool, room)
    for i in range(len(index)):
        tally.values[i] = doubled(source[1:][index[i]])
    tally.count, tally.is_full = len(index), room == len(index)
    return tally.values[0]


def test_structs_arrays_and_errors_cross_the_boundary():
    tally, source, index = Tally(), np.arange(5.0), np.array([2, 0], np.int32)
    assert gather(tally, source, index, 2) == 6
    assert (to_numpy(tally.values).tolist(), tally.count, tally.is_full) == ([6, 2], 2, True)
    with pytest.raises(MemoryError):
        gather(tally, source, index, 2**58)
    for wrong in (source[::2], source.astype(np.float32), source[None], list(source), source.view(">f8")):
        with pytest.raises(TypeError):
            gather(tally, wrong, index, 2)
    with pytest.raises(TypeError):
        gather(Pool(), source, index, 2)
    release(tally.pool)
    assert tally.pool.size == 0


@pytest.mark.parametrize(
    "hot", [vectors.norm, steps._find_lengths, residuals._measure_pairs, products._subtract_by_tiles]
)
def test_hot_loops_are_vectorised(hot):
    assert "x double>" in str(optimised(hot))


def test_the_fingerprint_follows_constants_and_inlined_code_in_other_files(monkeypatch):
    def fresh():
        fingerprint.fingerprint.cache_clear()
        fingerprint.references.cache_clear()
        return fingerprint.fingerprint(steps._target_outliers)

    before = fresh()
    for owner, name, value in (
        (steps.tuning, "CENTRAL_BAND", 3.0),
        (vectors.clip, "function", doubled.function),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, value)
            assert fresh() != before
    monkeypatch.setattr(steps.tuning, "RELEASE", 1)
    assert fresh() == before


def test_bounds_checking_catches_an_overrun():
    code = "import numpy as np, pytest\nfrom piqp_backend.linalg.vectors import dot\n"
    run_python(code + "with pytest.raises(IndexError): dot(np.ones(3), np.ones(2))", NUMBA_BOUNDSCHECK="1")


def test_a_miss_says_so_once_and_a_hit_needs_no_numba(tmp_path):
    assert run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path)).stderr.count(NOTICE) == 1
    assert len(list(tmp_path.rglob("*.nbc"))) == 2  # the kernel and its wrapper, and nothing else
    assert (
        run_python(
            TINY + "import sys; assert 'numba' not in sys.modules", NUMBA_CACHE_DIR=str(tmp_path)
        ).stderr
        == ""
    )
    assert NOTICE in run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic").stderr


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + b"?" * 9 + data[108:]]
)
def test_a_damaged_file_is_compiled_again(tmp_path, damage):
    run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert NOTICE in run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path)).stderr
    assert run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path)).stderr == ""


def test_no_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    assert NOTICE in run_python(TINY, NUMBA_CACHE_DIR=str(tmp_path / "file")).stderr


def test_processes_that_start_together_on_a_partly_cold_cache(tmp_path):
    precompile(tmp_path / "piqp_backend")
    for path in sorted(tmp_path.rglob("*.nbc"))[::12]:
        path.unlink()
    code = (
        TINY
        + "from tests.helpers import *; assert_solved(small_problem(), piqp_backend.solve(**small_problem()))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    children = [subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, env=environment) for _ in range(4)]
    assert [child.wait() for child in children] == [0] * 4


def test_shipped_code_serves_whatever_the_users_cache(tmp_path, monkeypatch):
    cache.write("name.nbc", b"code", tmp_path / "shipped")
    monkeypatch.setattr(cache, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    assert cache.read("name.nbc") == b"code"
    shutil.copy(tmp_path / "shipped" / "name.nbc", tmp_path / "shipped" / "other.nbc")
    assert cache.read("other.nbc") is None


def test_the_engine_also_runs_interpreted():
    code = """
        import sys
        from benchmarks import generated
        from tests.helpers import *
        for kkt_solver in ("sparse", "dense", "qdldl"):
            for problem in (small_problem(), generated.dense(24)):
                solver = piqp_backend.Solver(**problem, kkt_solver=kkt_solver)
                assert_solved(problem, solver.solve())
                solver.update(c=-problem["c"], G=sp.csr_array(problem["G"]))
                assert_solved(problem | dict(c=-problem["c"]), solver.solve())
        assert "numba" not in sys.modules
    """
    assert run_python(code, NUMBA_DISABLE_JIT="1").stderr == ""
