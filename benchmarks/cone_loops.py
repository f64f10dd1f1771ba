"""Problems with cones that are solved again and again in time order, each solver by its own update path."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

import piqp_backend

from .cone_rivals import UPDATING
from .cones import ACCURACY, ASKED, right_rivals
from .public import Problem
from .report import Setup, progress, table
from .solvers import OURS, Answer
from .timing import judge, race

STEPS = 60
HOPELESS = 10.0  # times the best rival's cold solve: a slower one is left out
CHANGING = "c", "b", "g"


def back_test(assets: int, factors: int) -> Iterator[Problem]:
    """A long-only portfolio under a risk limit pays for its trades. Its forecasts drift from day to day."""
    rng, eye = np.random.default_rng(0), sp.eye(assets)
    loadings, own = rng.normal(0, 0.1, (factors, assets)), rng.uniform(0.1, 0.3, assets)
    loadings[0] += 0.12
    F = sp.vstack([sp.csr_matrix((1, assets)), loadings, sp.diags(own)], format="csc")
    held, mean = np.full(assets, 1 / assets), rng.normal(0.05, 0.04, assets)
    rows = dict(P=sp.csc_matrix(0.2 * eye), A=sp.csc_matrix(np.ones((1, assets))), b=np.ones(1), F=F)
    rows |= dict(
        lb=np.zeros(assets), ub=np.full(assets, 0.2), g=0.1 * np.eye(F.shape[0])[0], cones=[F.shape[0]]
    )
    for _ in range(STEPS):
        yield (problem := rows | {"c": -mean - 0.2 * held})
        held = piqp_backend.solve(**problem).x * (1 + rng.normal(0, 0.01, assets))
        mean = 0.05 + 0.99 * (mean - 0.05) + rng.normal(0, 0.04 * 0.14, assets)


def _stages(dynamics: Any, inputs: Any, horizon: int) -> Any:
    """Each stage has its inputs, and then the state that they lead to."""
    before = np.hstack([0 * inputs, dynamics])
    own = sp.kron(sp.eye(horizon), sp.csr_matrix(np.hstack([-inputs, np.eye(len(dynamics))])))
    return sp.csc_matrix(own - sp.kron(sp.eye(horizon, k=-1), sp.csr_matrix(before)))


def legged_robot(horizon: int) -> Iterator[Problem]:
    """A body on four feet with friction cones follows a swaying path, and is pushed about."""
    rng, dt, eye = np.random.default_rng(0), 0.03, np.eye(3)
    dynamics = np.eye(12) + dt * np.eye(12, k=6)  # angles and position, and their rates
    feet = [np.array([x, y, -0.3]) for x in (0.3, -0.3) for y in (0.15, -0.15)]
    torques = np.hstack([np.cross(eye, foot) for foot in feet]) / np.array([[0.02], [0.06], [0.07]])
    inputs = dt * np.vstack([np.zeros((6, 12)), torques, np.tile(eye, 4)])  # forces per unit of mass
    weights = np.array([*[1e-3] * 12, 25, 25, 10, 50, 50, 100, 0.1, 0.1, 0.3, 1, 1, 1])
    friction = sp.kron(sp.eye(4, 8), sp.csr_matrix([[0, 0, 0.4], [1, 0, 0], [0, 1, 0]]))
    rows = dict(P=sp.diags(np.tile(weights, horizon), format="csc"), A=_stages(dynamics, inputs, horizon))
    rows |= dict(
        F=sp.kron(sp.eye(horizon), friction, "csc"), g=np.zeros(12 * horizon), cones=[3] * 4 * horizon
    )
    state, fall = np.zeros(12), -9.81 * dt * np.eye(12)[11]
    for step in range(STEPS):
        phase, path = 5 * dt * (step + np.arange(horizon)), np.zeros((horizon, 24))
        path[:, 15], path[:, 16] = 0.15 * np.sin(phase), 0.1 * (1 - np.cos(phase))
        b = np.tile(fall, horizon) + np.pad(dynamics @ state, (0, 12 * horizon - 12))
        yield (problem := rows | {"c": -(path * weights).ravel(), "b": b})
        state = piqp_backend.solve(**problem).x[12:24] + rng.normal(0, 0.01, 12) * np.repeat([0.1, 1], 6)


def landing(horizon: int) -> Iterator[Problem]:
    """A lander with bounded thrust and tilt stays above a glide slope, in gusts. Fuel and distance cost."""
    rng, dt, eye = np.random.default_rng(0), 0.3, np.eye(10)
    dynamics = np.eye(6) + dt * np.eye(6, k=3)
    push = np.vstack([dt * dt / 2 * np.eye(3), dt * np.eye(3)])
    cones = np.vstack([eye[[3, 0, 1, 2]], 0.5 * eye[2], eye[[0, 1]], 2 * eye[6], eye[[4, 5]]])
    weights = np.array([0.1, 0.1, 0.1, 0, 0.01, 0.01, 0.01, 0.2, 0.2, 0.2])
    rows = dict(P=sp.diags(np.tile(weights, horizon), format="csc"), c=np.tile(eye[3], horizon))
    rows |= dict(A=_stages(dynamics, np.pad(push, ((0, 0), (0, 1))), horizon), cones=[4, 3, 3] * horizon)
    rows |= dict(F=sp.kron(sp.eye(horizon), sp.csr_matrix(cones), "csc"), g=np.tile(eye[7], horizon))
    rows |= dict(ub=np.tile(np.where(eye[3], 15.0, np.inf), horizon))
    state, fall = np.array([250.0, 80, 600, -10, 15, -45]), -9.81 * push[:, 2]
    for _ in range(STEPS):
        b = np.tile(fall, horizon) + np.pad(dynamics @ state, (0, 6 * horizon - 6))
        yield (problem := rows | {"b": b})
        state = piqp_backend.solve(**problem).x[4:10] + rng.normal(0, 0.02, 6)


LOOPS: dict[str, Callable[[], Iterator[Problem]]] = {
    "back-test, 50 assets": lambda: back_test(50, 5),
    "back-test, 500 assets": lambda: back_test(500, 20),
    "legged robot, 10 stages": lambda: legged_robot(10),
    "legged robot, 30 stages": lambda: legged_robot(30),
    "landing, 30 stages": lambda: landing(30),
    "landing, 100 stages": lambda: landing(100),
}


def ours(problems: list[Problem]) -> Callable[[], list[Callable[[], Answer]]]:
    """Return a job that goes through the problems with a solver that is set up."""
    solver = piqp_backend.Solver(**problems[0])
    names = [name for name in CHANGING if not np.array_equal(problems[0][name], problems[1][name])]
    changes = [{name: problem[name] for name in names} for problem in problems]

    def step(change: Problem) -> Callable[[], Answer]:
        solver.update(**change)
        r = solver.solve()
        vectors = {name: getattr(r, name) for name in ("x", "y", "z", "z_box", "z_cone")}
        return lambda: Answer(claim=r.status.name, iterations=r.info.iter, **vectors)

    return lambda: [*map(step, changes)]


def _verified(problems: list[Problem], answers: list[Callable[[], Answer]]) -> int:
    return sum(judge(problem, answer(), ACCURACY) for problem, answer in zip(problems, answers, strict=True))


def _row(label: str, problems: list[Problem]) -> list[Any]:
    """A rival runs at the loosest tolerance at which nine in ten of its answers are verified."""
    jobs, first = {OURS: ours(problems)}, right_rivals(problems[0], 1.0)
    least = min(seconds for seconds, _ in first.values())
    for name, contender in UPDATING.items():
        if name not in first or first[name][0] > HOPELESS * least:
            continue
        for job in (contender(problems, eps) for eps in ASKED):
            if _verified(problems, job()) >= 0.9 * len(problems):
                jobs[name] = job
                break
    times = race(jobs, 1.0)
    seconds, answers = times.pop(OURS)
    best, iterations = min(times, key=lambda name: times[name][0]), np.mean([a().iterations for a in answers])
    own = len(problems[0]["c"]), _verified(problems, answers), iterations, 1e3 * seconds / len(problems)
    return [label, *own, best, seconds / times[best][0]]


def cone_loops(setup: Setup) -> str:
    """Time each loop as a whole, without the set-up."""
    rows = [_row(label, [*make()]) for label, make in progress(LOOPS.items(), "cone loops")]
    heads = [
        "Loop",
        "Variables",
        f"Verified of {STEPS}",
        "Iterations",
        "Ours, ms a step",
        "Fastest right rival",
    ]
    return table("Cones, re-solved", [*heads, "Our time / theirs"], rows)
