"""The settings, their defaults and their ranges."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .kkt.back_ends import ATTACH
from .problem.options import Options
from .runtime.controls import Controls

BACK_ENDS = {name: name for name in ("auto", *ATTACH)} | {  # and the C++ solver's names
    "dense_cholesky": "dense",
    "sparse_ldlt": "sparse",
    "sparse_ldlt_eq_cond": "sparse",
    "sparse_ldlt_ineq_cond": "sparse",
    "sparse_ldlt_cond": "sparse",
    "sparse_multistage": "sparse",
    "sparse_multistage_parallel": "sparse",
}

METHODS = ("auto", "interior_point")

# Settings of the C++ solver for which this engine has no counterpart. They are accepted and unused.
IGNORED = frozenset(
    {
        "compute_timings",
        "eps_dual_inf",
        "eps_primal_inf",
        "infeasibility_threshold",
        "iterative_refinement_eps_abs",
        "iterative_refinement_eps_rel",
        "iterative_refinement_min_improvement_rate",
        "iterative_refinement_static_regularization_eps",
        "iterative_refinement_static_regularization_rel",
        "preconditioner_reuse_on_update",
        "preconditioner_scale_cost",
        "reg_finetune_dual_update_threshold",
        "reg_finetune_lower_limit",
        "reg_finetune_primal_update_threshold",
    }
)

_RANGES = {
    "at least 0 and finite": lambda value: 0 <= value < math.inf,
    "positive and finite": lambda value: 0 < value < math.inf,
    "at least 0": lambda value: value >= 0,
    "at least 1": lambda value: value >= 1,
    "above 0 and at most 1": lambda value: 0 < value <= 1,
}
_LARGEST_COUNT = 2**31 - 1
_STRUCTURAL = ("kkt_solver", "check_convexity", "preconditioner_iter")


def _number(default: float | None, allowed: str) -> Any:
    return dataclasses.field(default=default, metadata={"range": allowed})


@dataclasses.dataclass(frozen=True)
class Settings:
    """Checked settings. `docs/interface.md` describes each, and a test keeps the two in step."""

    eps_abs: float = _number(1e-8, "at least 0 and finite")
    eps_rel: float = _number(1e-9, "at least 0 and finite")
    check_duality_gap: bool = True
    eps_duality_gap_abs: float | None = _number(None, "at least 0")
    eps_duality_gap_rel: float | None = _number(None, "at least 0")
    max_iter: int = _number(250, "at least 1")
    time_limit: float | None = _number(None, "at least 0")
    verbose: bool = False
    warm_start: bool = True
    num_threads: int = _number(0, "at least 0")
    kkt_solver: str = "auto"
    check_convexity: bool = True
    preconditioner_iter: int = _number(4, "at least 0")
    rho_init: float = _number(1e-10, "positive and finite")
    delta_init: float = _number(1e-10, "positive and finite")
    reg_lower_limit: float = _number(1e-11, "positive and finite")
    tau: float = _number(0.99, "above 0 and at most 1")
    max_factor_retires: int = _number(10, "at least 0")
    iterative_refinement_always_enabled: bool = False
    iterative_refinement_max_iter: int = _number(10, "at least 0")
    polish: bool = True
    method: str = "auto"

    @functools.cached_property
    def controls(self) -> Controls:
        """The same settings in the form that a compiled problem takes."""
        options = Options()
        options.takes_shortcuts = self.method == "auto"
        options.allows_dual = options.takes_shortcuts and self.kkt_solver in ("auto", "dense")
        for name in vars(Options)["struct_fields"].keys() & _FIELDS.keys():
            value = getattr(self, name)
            setattr(
                options, name, getattr(self, name.replace("_duality_gap", "")) if value is None else value
            )
        if math.inf in (options.eps_duality_gap_abs, options.eps_duality_gap_rel):  # that asks for no test
            options.check_duality_gap = False
            options.eps_duality_gap_abs, options.eps_duality_gap_rel = self.eps_abs, self.eps_rel
        structural = {name: getattr(self, name) for name in _STRUCTURAL}
        is_plain = self.time_limit is None and not self.verbose
        return Controls(
            options, structural, self.kkt_solver, self.time_limit, self.verbose, self.num_threads, is_plain
        )

    def __getstate__(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """Return these settings with `changes`, which are checked."""
        if not changes:
            return self
        known = vars(self).setdefault("_changed", {})  # loops pass the same few again and again
        key = (*changes.items(), *map(type, changes.values()))
        try:
            return known[key]
        except (KeyError, TypeError):
            checked = {k: _checked(k, v) for k, v in changes.items() if k not in IGNORED}
        settings = dataclasses.replace(self, **checked)
        if len(known) >= 64:
            known.clear()
        if all(isinstance(value, numbers.Real | str | None) for value in changes.values()):
            known[key] = settings
        return settings


_FIELDS = {field.name: field for field in dataclasses.fields(Settings)}
NAMES = frozenset(_FIELDS) | IGNORED
DEFAULTS = Settings()


def describe_unknown(name: str) -> str:
    """Say that there is no such setting, and suggest the nearest."""
    import difflib

    nearest = difflib.get_close_matches(str(name), sorted(NAMES), n=1, cutoff=0.5)
    return f"Unrecognized solver setting {name!r}." + (f" Did you mean {nearest[0]!r}?" if nearest else "")


def _checked(name: str, value: Any) -> Any:
    if name not in _FIELDS:
        raise TypeError(describe_unknown(name))
    field = _FIELDS[name]
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if name == "method":
        if not isinstance(value, str) or value not in METHODS:
            raise ValueError(f"method must be {' or '.join(map(repr, METHODS))}, not {value!r}")
        return value
    if field.type is str:
        choice = getattr(value, "name", value)  # the C++ package has an enum for it
        if not isinstance(choice, str) or choice not in BACK_ENDS:
            raise ValueError(f"{name} must be 'auto' or one of {', '.join(map(repr, ATTACH))}, not {value!r}")
        return BACK_ENDS[choice]
    if field.type is bool:
        if not isinstance(value, numbers.Integral | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if value is None and field.default is None:
        return None
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not _RANGES[field.metadata["range"]](value):
        raise ValueError(f"{name} must be {field.metadata['range']}, not {value!r}")
    if field.type is not int:
        return float(value)
    if value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return min(int(value), _LARGEST_COUNT)  # type: ignore[call-overload]
