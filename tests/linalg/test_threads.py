"""Threads share large problems, change no result, and leave the process's BLAS alone."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import threadpoolctl

from benchmarks import generated, sparse_families
from piqp_backend import Solver, solve, solve_many
from piqp_backend.jit import to_numpy
from piqp_backend.runtime import threads

from ..helpers import ROUTES, assert_same_bits, assert_solved, run_python


def blas_threads():
    return [
        library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"
    ]


@pytest.fixture
def teams(monkeypatch):
    """Let small problems have helpers too, and list how many each call has had."""
    counts, helped = [], threads.helped
    monkeypatch.setattr(threads, "FLOPS_PER_THREAD", 1e4)
    monkeypatch.setattr(threads, "processors", lambda: 16)
    monkeypatch.setattr(threads, "helped", lambda team, count: counts.append(count) or helped(team, count))
    return counts


def assert_threads_change_nothing(problem, teams, **settings):
    alone = solve(**problem, **settings, num_threads=1)
    assert_solved(problem, alone)
    for count in (2, 5):
        assert_same_bits(solve(**problem, **settings, num_threads=count), alone)
    assert set(teams) == {1, 4}


@pytest.mark.parametrize("way", ["dual", "dense", "sparse"])
def test_dense_results_are_the_same_to_the_bit_for_any_number_of_threads(way, teams):
    problem = generated.dense(200)
    problem |= dict(G=sp.csr_array(np.triu(problem["G"])), h=abs(problem["h"]), b=0 * problem["b"])
    assert_threads_change_nothing(problem, teams, **ROUTES[way])


@pytest.mark.parametrize(
    ("make", "size", "least_tasks"),
    [
        (sparse_families.obstacle, 90, 8),
        (sparse_families.cvar_portfolio, 70, 8),
        (sparse_families.linear_svm, 130, 16),
        (sparse_families.control, 30, 2),
        (sparse_families.isotonic, 40000, 2),
        (sparse_families.transport, 90, 8),
    ],
)
def test_sparse_results_are_the_same_to_the_bit_for_any_number_of_threads(make, size, least_tasks, teams):
    problem = make(size, 0)
    assert_threads_change_nothing(problem, teams)
    solver = Solver(**problem)
    stages = to_numpy(solver._compiled.back_end.numeric.factor.schedule.stages)
    assert np.diff(stages).max() >= least_tasks


def test_a_factor_that_threads_never_share_is_one_task():
    solver = Solver(**sparse_families.isotonic(10000, 0))
    assert to_numpy(solver._compiled.back_end.numeric.factor.schedule.stages).tolist() == [0, 1]


def test_small_problems_start_no_threads(monkeypatch):
    monkeypatch.setattr(threads, "helped", None)
    for problem in (generated.dense(100), sparse_families.control(12, 0)):
        assert_solved(problem, solve(**problem, num_threads=2))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_child_of_a_fork_has_threads_of_its_own():
    run_python("""
        import os, piqp_backend
        from benchmarks import sparse_families
        from tests.helpers import assert_same_bits
        solver = piqp_backend.Solver(**sparse_families.obstacle(150, 0), num_threads=2, warm_start=False)
        before, child = solver.solve(), os.fork()
        assert_same_bits(solver.solve(), before)
        if child == 0:
            os._exit(0)
        assert os.waitpid(child, 0)[1] == 0
    """)


def test_the_users_limit_is_followed_and_never_changed():
    problems, before = [generated.dense(130, seed) for seed in range(4)], blas_threads()
    solve_many(problems, workers=2)
    assert blas_threads() == before
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solve, **problems[0], num_threads=1).result()
        with threadpoolctl.threadpool_limits(1):
            assert set(blas_threads()) <= {1} and (threads.count_threads(1e12, 0) == 1 or not before)
            assert threads.count_threads(1e12, 2) == min(2, threads.processors())
    assert blas_threads() == before
