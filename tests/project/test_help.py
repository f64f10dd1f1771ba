"""What an editor, a type checker and help() show."""

import inspect
import re
import subprocess
import sys
import typing

import numpy as np
import pytest

import piqp_backend
from piqp_backend import Info, Solver, Status, solve, solve_many, solve_stacked
from piqp_backend.settings.checked import DECLARED

from ..helpers import ROOT, assert_same_bits, run_docstring, small_problem

PUBLIC = [getattr(piqp_backend, name) for name in piqp_backend.__all__]
PUBLIC += [member for name, member in vars(Solver).items() if not name.startswith("_")]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_each_name_has_a_short_signature_and_an_example_that_runs(public):
    assert typing.is_typeddict(public) or len(str(inspect.signature(public))) < 460
    typing.get_type_hints(public)
    run_docstring(public, Solver=Solver)


def test_the_help_names_each_setting_and_field():
    for name, setting in DECLARED.items():
        assert f"{name}={setting.default!r}" in solve.__doc__ or name == "warm_start"
    for name in Info.__annotations__:
        assert re.search(rf"\b{name}[:,]", Info.__doc__)
    assert all(f"{status.name}:" in Status.__doc__ for status in Status)


@pytest.mark.slow
def test_a_type_checker_finds_wrong_settings(tmp_path):
    pytest.importorskip("mypy", reason="needs the `dev` extra")
    lines = [
        "import piqp_backend as p",
        "info: p.Info = p.solve(c=[1], lb=0, eps_abs=1, warm_start=[0.5], compute_timings=True).info",
        "status: p.Status = info.status",
        "first: p.Result = p.solve_stacked(c=[[1]], lb=0, warm_start=False)[0]",
        "p.solve(c=[1], eps_abss=1)",
        "p.Solver(c=[1], max_iter='9')",
        "p.Solver(c=[1]).solve(eps_abss=1)",
        "p.Solver(c=[1]).update(q=[1])",
        "p.solve_stacked(c=[1], eps_abss=1)",
        "p.solve_many([], eps_abss=1)",
        "p.slove",
    ]
    (tmp_path / "program.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "program.py")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert {int(n) for n in re.findall(r"program.py:(\d+): error", printed)} == set(range(5, 12)), printed


@pytest.mark.parametrize(
    ("theirs", "ours"),
    dict(
        initvals="warm_start", q="c", x_l="lb", h_l="h_lower", backend="kkt_solver", eps_abss="eps_abs"
    ).items(),
)
def test_other_names_get_a_hint(theirs, ours):
    with pytest.raises(TypeError, match=f"Did you mean '{ours}'") as caught:
        solve(P=np.eye(2), **{theirs: np.ones(2)})
    assert caught.value.__context__ is None


def test_updates_and_batches_get_hints_too():
    with pytest.raises(TypeError, match="Did you mean 'c'"):
        Solver(**small_problem()).update(q=np.ones(3))
    with pytest.raises(TypeError, match="Did you mean 'ub'"):
        solve_many([dict(c=[1], x_u=1)])


def test_solve_takes_a_guess(route):
    cold = solve(**small_problem(), **route)
    for guess in (cold, cold.x, dict(x=cold.x, z=cold.z)):
        warm = solve(**small_problem(), **route, warm_start=guess)
        assert_same_bits(warm, Solver(**small_problem(), **route).solve(warm_start=guess))
        assert warm.info.warm_started or guess is not cold
        np.testing.assert_allclose(warm.x, cold.x, atol=1e-12)
    for flag in (True, False, 1, np.True_):
        assert_same_bits(solve(**small_problem(), **route, warm_start=flag), cold)
    with pytest.raises(ValueError, match="the guess for x has 2 entries"):
        solve(**small_problem(), warm_start=[1, 2])


def test_a_stack_is_a_sequence_of_results():
    bounds = [[2.0], [-1.0], [3.0]]
    stack = solve_stacked(**small_problem() | dict(b=bounds))
    assert len(stack) == 3 and len([*stack]) == 3
    for k in (0, 1, -1, np.int64(2)):
        own, alone = stack[k], solve(**small_problem() | dict(b=bounds[k]))
        assert_same_bits(own, alone)
        assert own.objective == alone.objective and own.x.flags.owndata
        for name in ("status", "iter", "polished", "method", "kkt_solver"):
            assert repr(getattr(own.info, name)) == repr(getattr(alone.info, name))
    with pytest.raises(IndexError, match="no problem 3"):
        stack[3]


def test_the_self_check_first_says_that_it_is_in_a_clone():
    command = [sys.executable, "-m", "piqp_backend"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline().startswith("This checks the clone")
        child.kill()
