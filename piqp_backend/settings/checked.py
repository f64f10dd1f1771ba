"""Checks the settings of a call, and keeps them for Python and for compiled code."""

import dataclasses
import functools
import math
import numbers
import typing
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..jit import struct
from ..jit.language import Class
from .declaration import IGNORED, Keywords, Range, Setting
from .hints import suggest

_ANNOTATED = {
    name: typing.get_args(kind) for name, kind in Keywords.__annotations__.items() if name not in IGNORED
}
TYPES: dict[str, Any] = {name: kind for name, (kind, _) in _ANNOTATED.items()}
DECLARED: dict[str, Setting] = {name: setting for name, (_, setting) in _ANNOTATED.items()}
NAMES = frozenset(DECLARED) | IGNORED

_NUMBERS = {name: kind if kind in (bool, int) else float for name, kind in TYPES.items() if kind is not str}
_LARGEST_COUNT = 2**31 - 1


def _with_fields(types: Mapping[str, Any], has_defaults: bool = False) -> Callable[[Class], Class]:
    def add(cls: Class) -> Class:
        cls.__annotations__.update(types)
        for name in types if has_defaults else ():
            setattr(cls, name, DECLARED[name].default)
        return cls

    return add


class _Declared:
    """Tells type checkers of the fields that `_with_fields` adds."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


@struct
@_with_fields(_NUMBERS)
class CompiledSettings(_Declared):
    """The settings that are numbers, and what the words of the others come to."""

    takes_shortcuts: bool  # active-set methods may answer without the interior-point method
    allows_dual: bool  # and no sparse back end was asked for


@dataclasses.dataclass(frozen=True)
@_with_fields(TYPES, has_defaults=True)
class Settings(_Declared):
    """Checked settings."""

    @functools.cached_property
    def compiled(self) -> CompiledSettings:
        """The same for compiled code."""
        compiled = CompiledSettings()
        compiled.takes_shortcuts = self.method == "auto"
        compiled.allows_dual = compiled.takes_shortcuts and self.kkt_solver in ("auto", "dense")
        compiled.eps_duality_gap_abs, compiled.eps_duality_gap_rel = self.eps_abs, self.eps_rel
        given = {name: getattr(self, name) for name in _NUMBERS if getattr(self, name) is not None}
        if math.inf in (self.eps_duality_gap_abs, self.eps_duality_gap_rel):  # that asks for no test
            given = {name: value for name, value in given.items() if "duality_gap" not in name}
        for name, value in given.items():
            setattr(compiled, name, value)
        return compiled

    @functools.cached_property
    def structural(self) -> dict[str, Any]:
        """Those that are used up when a problem is set up."""
        return {name: getattr(self, name) for name, setting in DECLARED.items() if setting.is_structural}

    @functools.cached_property
    def is_plain(self) -> bool:
        """Whether there is neither a log nor a time limit."""
        return self.time_limit is None and not self.verbose

    @property
    def unusual(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {k: getattr(self, k) for k, setting in DECLARED.items() if getattr(self, k) != setting.default}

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
        except (KeyError, TypeError):  # new, or not hashable
            pass
        checked = {k: _checked(k, v) for k, v in changes.items() if k not in IGNORED}
        settings = dataclasses.replace(self, **checked)
        if len(known) >= 64:
            known.clear()
        if all(isinstance(value, numbers.Real | str | None) for value in changes.values()):
            known[key] = settings
        return settings


DEFAULTS = Settings()


def describe_unknown(name: str) -> str:
    """Say that there is no such setting, and suggest the nearest."""
    return f"Unrecognized solver setting {name!r}. " + (
        suggest(name, NAMES) or "See help(piqp_backend.solve)."
    )


def _checked_word(name: str, value: Any, words: Any) -> str:
    word = getattr(value, "name", value)  # the C++ package has an enum for its back ends
    if not isinstance(word, str) or word not in words:
        *others, last = map(repr, dict.fromkeys(words.values()))
        raise ValueError(f"{name} must be {', '.join(others)} or {last}, not {value!r}")
    return words[word]


def _checked_number(name: str, value: Any, allowed: Range) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not allowed.holds(value):
        raise ValueError(f"{name} must be {allowed.words}, not {value!r}")
    if TYPES[name] not in (int, int | None):
        return float(value)
    if value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return min(int(value), _LARGEST_COUNT)  # type: ignore[call-overload]


def _checked(name: str, value: Any) -> Any:
    if name not in DECLARED:
        raise TypeError(describe_unknown(name))
    default, _, allowed, _ = DECLARED[name]
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None and default is None:
        return None
    if isinstance(allowed, Range):
        return _checked_number(name, value, allowed)
    if allowed is not None:
        return _checked_word(name, value, allowed)
    if not isinstance(value, numbers.Integral | np.bool_):
        hint = ". A guess goes to `solve` or `Solver.solve`" if name == "warm_start" else ""
        raise TypeError(f"{name} must be True or False, not {value!r}{hint}")
    return bool(value)
