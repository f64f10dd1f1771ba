import re

import pytest

from ..helpers import ROOT, run_python

RUN = "import piqp_backend, runpy, sys; sys.path.insert(0, sys.argv[1]); runpy.run_module(sys.argv[2])"

pytestmark = pytest.mark.slow


def run_example(name, folder, prelude=""):
    return run_python(prelude + RUN, ROOT / "examples", name, cwd=folder, PYTHONPATH=str(ROOT)).stdout


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("efficient_frontier", r"60 portfolios in \d\d\d? iterations"),
        ("closed_loop_control", r"final position -?0\.0\d\n\d\d ticks at full force, and \d\d at top"),
        ("learning_a_controller", r"learnt weights 4\.00 and 0\.50"),
        ("rocket_landing", r"optimal: the landing takes 3\d\d m/s"),
        ("few_assets", r"at most ten: the least risk is \d+\.\d%, with up to 10 assets"),
        ("least_squares", r"0\.0[4-9]\d free, 0\.0[0-3]\d constrained"),
        ("conflicting_constraints", "<= 90 +95\n\nin conflict: wood, tables ordered, chairs ordered"),
    ],
)
def test_example(name, expected, tmp_path):
    assert re.search(expected, run_example(name, tmp_path))
    assert (tmp_path / f"{name}.png").stat().st_size > 5000


def test_both_hosts_agree(tmp_path):
    first, second = (
        line.partition(":")[2].strip() for line in run_example("both_hosts", tmp_path).splitlines()
    )
    assert first == second != ""


def test_examples_need_no_matplotlib(tmp_path):
    assert "Install matplotlib" in run_example(
        "least_squares", tmp_path, "import sys; sys.modules['matplotlib'] = None; "
    )
