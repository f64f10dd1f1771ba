"""The compiler layer, its cache, and running without it."""

import importlib.metadata
import types

import numpy as np
import pytest

from piqp_backend.ipm import residuals, steps
from piqp_backend.jit import (
    Floats,
    Ints,
    Pool,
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

from ..helpers import run_python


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
    "hot", [vectors.norm, steps._sum_products, residuals._measure_pairs, products._subtract_band]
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


@pytest.mark.slow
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


def test_interpreted_lanes_that_start_equal_are_summed_apart():
    code = """
        from piqp_backend.jit.primitives import splat
        one = other = splat(0.0)
        one += splat(1.0)
        other -= splat(2.0)
        assert (one[0], other[0]) == (1, -2)
    """
    assert run_python(code, NUMBA_DISABLE_JIT="1").stderr == ""


def test_the_fingerprint_follows_numbas_version(monkeypatch):
    def fresh():
        fingerprint._toolchain.cache_clear()
        return fingerprint.fingerprint.__wrapped__(gather)

    before, version = fresh(), importlib.metadata.version
    with monkeypatch.context() as patch:
        patch.setattr(importlib.metadata, "version", lambda name: "0.1" if name == "numba" else version(name))
        assert fresh() != before
    assert fresh() == before


def test_every_kind_of_global_is_in_the_fingerprint_or_refused():
    def with_global(value):
        function = types.FunctionType((lambda: CONSTANT).__code__, {"CONSTANT": value})  # noqa: F821
        function.__annotations__ = {"return": int}
        return fingerprint.fingerprint(kernel(function))

    values = [1, 2, 1.0, True, (1, 2), (1, 3), np.int64(1), np.int64(2), np.float32(1), np.float32(2)]
    assert len(set(map(with_global, values))) == len(values)
    for value in (np.ones(2), [1], "text", len.__call__):
        with pytest.raises(TypeError, match="cannot use a global"):
            with_global(value)
