"""Measures and judges solves on a noisy machine."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import verify
from .public import Problem
from .solvers import HIGH, Answer, Job

BUDGET = 0.4  # seconds after which a contender is not repeated
LEAST_ROUNDS, MOST_ROUNDS = 3, 200
LONG = 3.0  # seconds; a run this long averages the noise by itself


class Record(NamedTuple):
    """One solver on one problem."""

    seconds: float
    claim: str
    verified: bool
    iterations: int


def judge(problem: Problem, answer: Answer, eps: tuple[float, float] = HIGH) -> bool:
    """Tell whether an answer's claim holds on the original data."""
    if answer.claim == "SOLVED":
        return verify.errors(problem, answer).pass_at(*eps)
    if answer.claim == "DUAL_INFEASIBLE":
        return verify.is_ray(problem, answer)
    return answer.claim == "PRIMAL_INFEASIBLE" and bool(verify.is_farkas(problem, answer))


def race(jobs: Mapping[str, Callable[[], Any]], budget: float = BUDGET) -> dict[str, tuple[float, Any]]:
    """Return each job's best time and last result. Jobs take turns, so that noise hits them alike."""
    best, spent = dict.fromkeys(jobs, np.inf), dict.fromkeys(jobs, 0.0)
    results: dict[str, Any] = {}
    for turn in range(MOST_ROUNDS):
        for name, job in jobs.items():
            if spent[name] < (LONG if turn < LEAST_ROUNDS else budget):
                results[name] = None
                started = time.perf_counter()
                result = job()
                seconds = time.perf_counter() - started
                best[name], spent[name] = min(best[name], seconds), spent[name] + seconds
                results[name] = result
                del result
    return {name: (best[name], results[name]) for name in jobs}


def records(
    problem: Problem, jobs: Mapping[str, Job], budget: float = BUDGET, eps: tuple[float, float] = HIGH
) -> dict[str, Record]:
    """Race the jobs on a problem and judge their answers."""
    found = {}
    for name, (seconds, translate) in race(jobs, budget).items():
        answer = translate()
        found[name] = Record(seconds, answer.claim, bool(judge(problem, answer, eps)), int(answer.iterations))
    return found


def record_within(limit: float, problem: Problem, job: Job, eps: tuple[float, float] = HIGH) -> Record:
    """Measure a job in a child process, which is killed if its first run outlasts the limit."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def measure() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some rivals print whatever their settings
        started = time.perf_counter()
        translate = job()
        seconds, answer = time.perf_counter() - started, translate()
        sender.send(None)
        if seconds < BUDGET:
            seconds = min(seconds, race({"": job}, BUDGET / 4)[""][0])
        sender.send(Record(seconds, answer.claim, bool(judge(problem, answer, eps)), int(answer.iterations)))

    child = context.Process(target=measure)
    child.start()
    sender.close()
    try:
        if not receiver.poll(limit):
            return Record(limit, "TIME_LIMIT", False, 0)
        receiver.recv()
        return receiver.recv()
    except EOFError:
        return Record(limit, "CRASHED", False, 0)
    finally:
        child.kill()
        child.join()


def geometric_mean(values: Iterable[float]) -> float:
    """Return the geometric mean."""
    return float(np.exp(np.mean(np.log(list(values)))))
