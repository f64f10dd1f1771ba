"""Good behaviour in a process: copies, threads, interrupts and memory."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import threadpoolctl

from benchmarks import generated
from piqp_backend import Solver, Status, solve
from piqp_backend.engine.setup import set_up
from piqp_backend.engine.solve import solve as solve_entry
from piqp_backend.engine.update import update
from piqp_backend.jit import loader, memory
from piqp_backend.kkt import dense, sparse
from piqp_backend.runtime import blas_threads, memory_limit

from ..helpers import assert_same_bits, assert_solved, run_python, small_problem

LINUX = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")
COPIES = pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])


def test_results_own_their_arrays_and_never_change():
    solver = Solver(**small_problem())
    first = solver.solve()
    kept = copy.deepcopy(first)
    solver.update(c=np.ones(3))
    solver.solve().x[:] = np.nan
    assert_same_bits(first, kept)
    assert first.info == kept.info and all(a.flags.owndata for a in (first.x, first.y, first.z, first.z_box))
    assert_solved(small_problem() | dict(c=np.ones(3)), solver.solve())
    assert "SOLVED" in str(first) and len(str(first)) < 100


@COPIES
def test_copies_are_equal_and_independent(clone, back_end):
    solver = Solver(**small_problem(), h_lower=-9, eps_abs=1e-10, kkt_solver=back_end)
    result = solver.solve()
    twin = clone(solver)
    solver.update(c=np.ones(3))
    assert twin.solve().info.warm_started
    assert_same_bits(twin.solve(warm_start=False), clone(result))


def test_the_same_input_gives_the_same_bits_in_another_process(tmp_path):
    problems = [generated.dense(150), generated.Plant(12, 4).problem(40)]
    (tmp_path / "problems").write_bytes(pickle.dumps(problems))
    code = """
        import pickle, sys, piqp_backend
        for problem in pickle.load(open(sys.argv[1], "rb")):
            print(piqp_backend.solve(**problem).x.tobytes().hex())
    """
    expected = [solve(**problem).x.tobytes().hex() for problem in problems]
    assert run_python(code, tmp_path / "problems", OPENBLAS_NUM_THREADS="1").stdout.split() == expected


def test_threads_solve_at_once_and_share_a_solver_in_turn():
    problems = [generated.dense(40, seed) for seed in range(4)]
    expected, shared = [solve(**problem) for problem in problems], Solver(**problems[0], warm_start=False)

    def work(i):
        shared.update(**problems[i % 4])
        return solve(**problems[i % 4]), shared.solve()

    with ThreadPoolExecutor(4) as pool:
        for i, (own, common) in enumerate(pool.map(work, range(200))):
            assert_same_bits(own, expected[i % 4])
            assert any(np.array_equal(common.x, result.x) for result in expected)


def test_blas_threads_are_governed_and_left_as_they_were():
    def counts():
        return [library.get_num_threads() for library in blas_threads._libraries()]

    solve(**generated.dense(150))
    with threadpoolctl.threadpool_limits(2):
        before = counts()
        for flops, wanted, expected in ((1e12, 1, 1), (1e6, 2, 1), (1e12, 0, max(before))):
            with blas_threads.governed(flops, wanted):
                assert max(counts()) == expected
        solve(**generated.dense(150), num_threads=1)
        assert counts() == before


def test_update_and_solve_cannot_reach_the_allocator():
    routines = [
        getattr(module, name) for module in (dense, sparse) for name in ("_load", "_factor", "_solve")
    ]
    assert memory._reserve not in loader.reachable([update, solve_entry, *routines])
    assert memory._reserve in loader.reachable([set_up])


@LINUX
def test_memory_stays_flat():
    run_python("""
        import resource, numpy as np, piqp_backend
        from tests.helpers import small_problem
        problem = small_problem()
        solver = piqp_backend.Solver(**problem)
        def peak_after(count):
            for i in range(count):
                ub = np.array([4, 4, 4.0 * (i % 50 > 0)])  # now and then a new structure
                solver.update(c=problem["c"] + i % 7, G=problem["G"] * (1 + i % 3), ub=ub)
                solver.solve()
                if i % 10 == 0:
                    piqp_backend.solve(**problem)
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        before = peak_after(2000)
        assert peak_after(100_000) - before < 1000  # kB
    """)


@LINUX
@pytest.mark.parametrize("kkt_solver", ["sparse", "qdldl"])
def test_an_interrupt_stops_the_solve_and_leaves_the_solver_usable(kkt_solver):
    code = """
        import signal, sys, piqp_backend
        from benchmarks import generated
        from tests.helpers import assert_same_bits
        problem = generated.Plant(12, 4).problem(1500)
        solver = piqp_backend.Solver(**problem, kkt_solver=sys.argv[1], warm_start=False)
        whole = solver.solve()
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.002)
        try:
            solver.solve()
            sys.exit("not interrupted")
        except KeyboardInterrupt:
            assert solver._compiled.engine.progress.iteration < whole.info.iter
        assert_same_bits(solver.solve(), whole)
    """
    run_python(code, kkt_solver)


def test_the_time_limit_acts_between_iterations():
    solver = Solver(**generated.Plant(12, 4).problem(1500), warm_start=False)
    result = solver.solve(time_limit=1e-6)
    assert result.status is Status.TIME_LIMIT and result.info.iter <= 1 and np.isfinite(result.x).all()
    assert solver.solve(time_limit=1e3).status is Status.SOLVED


@pytest.mark.parametrize(
    ("kkt_solver", "reason"), [("dense", "32-bit indices"), ("sparse", "memory"), ("qdldl", "memory")]
)
def test_a_factor_beyond_the_limits_is_refused(kkt_solver, reason, monkeypatch):
    monkeypatch.setattr(memory_limit, "room_for_entries", lambda: 30_000)
    with pytest.raises(MemoryError, match=reason):
        Solver(sp.diags([-1.0, 3, -1], [-1, 0, 1], (50_000, 50_000)), np.ones(50_000), kkt_solver=kkt_solver)


@LINUX
def test_under_a_memory_cap():
    run_python("""
        import resource, numpy as np, pytest, scipy.sparse as sp, piqp_backend
        from tests.helpers import assert_solved, small_problem
        piqp_backend.solve(**small_problem())
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, resource.RLIM_INFINITY))
        with pytest.raises(MemoryError, match="dense KKT factor needs at least"):
            piqp_backend.solve(sp.eye(12_000), np.ones(12_000), kkt_solver="dense")
        with pytest.raises(MemoryError, match="memory"):
            piqp_backend.solve(None, np.ones(4_000_000))
        assert_solved(small_problem(), piqp_backend.solve(**small_problem()))
    """)
