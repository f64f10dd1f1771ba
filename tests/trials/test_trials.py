"""A short run of the random test, and proof that its judge can fail."""

from dataclasses import replace

import numpy as np
import pytest

from piqp_backend import Solver, Status
from piqp_backend.explanation import Explanation

from . import cone_explanations, cones, derivatives, explanations, judge, rounds, tiny
from .__main__ import SUBJECTS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("part", range(4))
def test_a_short_run(part):
    assert [fault for seed in range(part, 400, 4) for fault in rounds.play(seed)[1]] == []


@pytest.mark.parametrize("seed", [1010015171, 1010028018, 1020011009, 1030022106, 1030028983])
def test_rounds_whose_least_solutions_are_hard_to_reach(seed):
    """They need far bounds to leave the set, and other limits to be exchanged one by one."""
    assert rounds.play(seed)[1] == []


@pytest.mark.parametrize("seed", [1030016429, 1040020657])
def test_rounds_whose_slight_conflicts_drive_the_iterates_far_out(seed):
    assert rounds.play(seed)[1] == []


@pytest.mark.parametrize("seed", [1040000233, 1040000793])
def test_derivatives_with_curvatures_near_the_penalties(seed):
    assert derivatives.play(seed)[1] == []


@pytest.mark.parametrize("seed", [1050000043, 1070000179])
def test_a_central_path_whose_x_or_multipliers_run_off_is_not_trusted(seed):
    assert {fault.kind for fault in derivatives.play(seed)[1]} <= {judge.NO_VERDICT}


@pytest.mark.parametrize(
    ("subject", "count"),
    [
        ("cones", 200),
        ("derivatives", 240),  # enough for a share of 1e-3 to be more than a few
        ("explanations", 20),
        ("cone_derivatives", 60),
        ("cone_explanations", 20),
        ("integers", 300),
    ],
)
def test_a_short_run_of_the_other_subjects(subject, count):
    """As in the long run, nothing may be wrong, and only a small share may lack a verdict."""
    play, _, most_undecided = SUBJECTS[subject]
    counts, faults = zip(*map(play, range(count)), strict=True)
    kinds = [fault.kind for found in faults for fault in found]
    assert set(kinds) <= {judge.NO_VERDICT} and len(kinds) <= most_undecided * sum(counts)


def test_every_reference_finds_spoilt_derivatives(monkeypatch):
    derivative, used = Solver.derivative, set()

    def spoilt(*given, **named):
        changes = derivative(*given, **named)
        changes.x += 0.01
        return changes

    monkeypatch.setattr(Solver, "derivative", spoilt)
    assert {fault.kind for fault in derivatives.play(0)[1]} >= {derivatives.MODES_DIFFER}
    monkeypatch.setattr(derivatives, "_modes_differ", lambda *_: False)
    batch = tiny.plain(np.random.default_rng(1), 100)
    for k in range(100):
        kind, names = derivatives.check(batch, k, {}, 0.1 * (k % 2), np.random.default_rng(k))
        used.update(names if kind == derivatives.WRONG else [])
    assert used == {"active set", "differences", "central path"}


def test_highs_finds_the_explanation_of_another_problem(monkeypatch):
    explain = explanations.explain
    monkeypatch.setattr(explanations, "explain", lambda _: explain(Solver(None, [1], lb=0)))
    assert explanations.WRONG_STATUS in {f.kind for seed in range(5) for f in explanations.play(seed)[1]}


@pytest.mark.parametrize("share", [0.99, 1.02])
def test_a_repair_of_cones_must_be_the_least(monkeypatch, share):
    """The least change needs an x of 2e7 here, and Clarabel's is 0.5% larger."""
    case, repair = list(cone_explanations.cases(1190000202))[14], Explanation.repair
    assert cone_explanations.check(*case) == ("", "infeasible")

    def spoilt(report):
        found = repair(report)
        changes = [replace(move, new=move.old + share * (move.new - move.old)) for move in found.changes]
        return replace(found, changes=changes)

    monkeypatch.setattr(Explanation, "repair", spoilt)
    assert cone_explanations.check(*case) == (explanations.WRONG_REPAIR, "infeasible")


def _move_x(answers, batch):
    answers.x = answers.x + 1e-3


def _scale_multipliers(answers, batch):
    answers.y, answers.z, answers.z_box = 1.001 * answers.y, 1.001 * answers.z, 1.001 * answers.z_box


def _run_along_a_free_variable(answers, batch):
    is_idle = sum(np.abs(batch.data[name]).sum(axis=1) for name in "PAG") + np.abs(batch.data["c"]) == 0
    answers.x = answers.x + 1e9 * (is_idle & (batch.data["ub"] == np.inf))


def _leave_the_bounds(answers, batch):
    answers.x = answers.x + 1e-14 * (answers.z_box < 0)


def _claim(status):
    return lambda answers, batch: setattr(answers, "status", [status] * len(batch))


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (_move_x, judge.FALSE),
        (_scale_multipliers, judge.FALSE),
        (_run_along_a_free_variable, judge.HUGE_VECTOR),
        (_leave_the_bounds, judge.INEXACT),
        (_claim(Status.SOLVED), judge.FALSE),
        (_claim(Status.PRIMAL_INFEASIBLE), judge.FALSE),
        (_claim(Status.DUAL_INFEASIBLE), judge.FALSE),
        (_claim(Status.INACCURATE), judge.NO_VERDICT),
    ],
)
def test_the_judge_finds_spoilt_answers(spoil, kind):
    found = set()
    for seed in range(10):
        batch = tiny.plain(np.random.default_rng(seed), 100)
        answers = rounds.cold(batch, {})
        assert not any(judge.faults(batch, answers))
        spoil(answers, batch)
        found.update(judge.faults(batch, answers))
    assert kind in found


@pytest.mark.parametrize(
    "seed", [570002448, 570003258, 570014329, 570014818, 410005134, 410008008, 410015834]
)
def test_rounds_in_which_a_point_runs_off(seed):
    """Its size hides a violated row or a wrong sign, or the steps to the least solution cycle."""
    assert rounds.play(seed)[1] == []


@pytest.mark.parametrize(
    "seed", [620006581, 620019882, 620027147, 620013948, 620024558, 710001737, 710043309, 710021254]
)
def test_rounds_that_are_hard_to_bring_to_an_end(seed):
    """The solution is zero or noise, a Krylov step does harm, or qdldl's pivots fail."""
    assert rounds.play(seed)[1] == []


def _reverse_cones(answers, batch):
    answers.z_cone = -answers.z_cone


@pytest.mark.parametrize("spoil", [_move_x, _reverse_cones, *(_claim(Status(code)) for code in (1, 3, 4))])
def test_the_judge_of_cones_finds_spoilt_answers(spoil):
    known, _, _ = cones.draw(0)
    answers = rounds.cold(known[0], {"cones": known[2]})
    assert judge.FALSE not in cones.faults(*known, answers)
    spoil(answers, known[0])
    assert judge.FALSE in cones.faults(*known, answers)


@pytest.mark.parametrize(
    "seed", [800000016, 800000215, 800000325, 800001309, 800001900, 800002161, 800002197]
)
def test_a_boost_excuses_no_vector_that_has_run_off(seed):
    assert {fault.kind for fault in cones.play(seed)[1]} <= {judge.NO_VERDICT}
