"""Threads share large factorisations, change no result, and leave the process's BLAS alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import threadpoolctl

from benchmarks import generated
from piqp_backend import solve, solve_many
from piqp_backend.runtime import threads

from ..helpers import assert_same_bits, assert_solved


def blas_threads():
    return [
        library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"
    ]


@pytest.mark.parametrize("kkt_solver", ["dense", "sparse"])
def test_results_are_the_same_to_the_bit_for_any_number_of_threads(kkt_solver, monkeypatch):
    teams, helped = [], threads.helped
    monkeypatch.setattr(threads, "FLOPS_PER_THREAD", 1e4)
    monkeypatch.setattr(threads, "processors", lambda: 8)
    monkeypatch.setattr(threads, "helped", lambda team, count: teams.append(count) or helped(team, count))
    problem = generated.dense(200)
    problem |= dict(G=sp.csr_array(np.triu(problem["G"])), h=abs(problem["h"]), b=0 * problem["b"])
    alone = solve(**problem, kkt_solver=kkt_solver, num_threads=1)
    assert_solved(problem, alone)
    for count in (2, 5):
        assert_same_bits(solve(**problem, kkt_solver=kkt_solver, num_threads=count), alone)
    assert set(teams) == {1, 4}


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
