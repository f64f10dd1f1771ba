"""The user's names for a model's limits and variables."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .model import Model

NOBODY = -1
MOST_TERMS = 4  # of a row that is written out


@dataclass(frozen=True, eq=False)
class Owner:
    """An argument, a CVXPY constraint or a CVXPY variable."""

    thing: Any
    label: str
    shape: tuple[int, ...] | None = None  # None for an argument, whose index is a number
    limits: Any = None  # the user's own numbers, flat, if they may differ from the model's
    text: str = ""  # stands for a row that has auxiliary variables

    def index(self, place: int) -> Any:
        """Return the index of the entry at a place in C order."""
        return int(place) if self.shape is None else tuple(map(int, np.unravel_index(place, self.shape)))

    def entry(self, place: int) -> str:
        """Return the name of that entry."""
        index = np.ravel(self.index(place))
        return f"{self.label}[{', '.join(map(str, index))}]" if len(index) else self.label


class Table:
    """The owner of each of some things, and its place there."""

    def __init__(self, count: int) -> None:
        self.owners: list[Owner] = []
        self.owner, self.place = np.full(count, NOBODY), np.zeros(count, int)

    def assign(self, owner: Owner, things: Any, places: Any = None) -> None:
        """Give things to an owner. Of several places for one thing, the first counts."""
        things, first = np.unique(things, return_index=True)
        self.owner[things], self.place[things] = len(self.owners), first if places is None else places[first]
        self.owners.append(owner)

    def __getitem__(self, thing: int) -> tuple[Owner, int]:
        return self.owners[self.owner[thing]], int(self.place[thing])


class Names:
    """Starts empty. A limit is *flipped* if the user's expression is the negative of the model's row."""

    def __init__(self, model: Model) -> None:
        self.model, self.limits, self.variables = model, Table(len(model.right)), Table(model.n)
        self.is_flipped = np.zeros(len(model.right), bool)

    def is_upper(self, limit: int) -> bool:
        """Tell on which side the user sees a limit."""
        return bool(limit % 2) != bool(self.is_flipped[limit])

    def number(self, limit: int, right: float | None = None) -> float:
        """Return a limit in the user's terms, or what it would be for another right-hand side."""
        (owner, place), sign = self.limits[limit], 1.0 if self.is_upper(limit) else -1.0
        old = self.model.right[limit]
        own = sign * old if owner.limits is None else float(owner.limits[place])
        if right is None:
            return float(own) + 0.0
        return float((own - sign * old) + sign * right if np.isfinite(old) else sign * right) + 0.0

    def expression(self, limit: int) -> str:
        """Write out what a limit applies to."""
        matrix, (owner, _) = self.model.quantities, self.limits[limit]
        span = slice(*matrix.indptr[limit // 2 : limit // 2 + 2])
        columns, values = matrix.indices[span], matrix.data[span] * (-1.0 if self.is_flipped[limit] else 1.0)
        if not self.model.is_named[columns].all() or (self.model.is_cone[limit] and owner.text):
            return owner.text
        terms = []
        for column, value in zip(columns[:MOST_TERMS], values, strict=False):
            variable, place = self.variables[column]
            terms.append(
                f"{'+-'[int(value < 0)]} {f'{abs(value):.6g} ' * int(abs(value) != 1)}{variable.entry(place)}"
            )
        if len(columns) > MOST_TERMS:
            terms[-1] = f"+ ... ({len(columns)} terms)"
        constant = self.number(limit) - (1.0 if self.is_upper(limit) else -1.0) * float(
            self.model.right[limit]
        )
        if self.model.is_cone[limit]:
            rows = self.model.cone_rows(np.array([limit])) - self.model.first_cone
            terms.insert(0, f"+ norm((Fx + g)[{rows[1]}:{rows[-1] + 1}])")
        if abs(constant) > 1e-12 * abs(self.number(limit)) or not terms:
            terms.append(f"{'+-'[constant < 0]} {abs(np.nan_to_num(constant)):.6g}")
        text = " ".join(terms)
        return text[2:] if text[0] == "+" else "-" + text[2:]

    def select(self, chosen: Iterable[Any]) -> Any:
        """Return a mask of the limits for pairs of an owner and an index."""
        mask, table = np.zeros(len(self.is_flipped), bool), self.limits
        for thing, index in chosen:
            is_name = isinstance(thing, str)
            numbers = [
                k
                for k, o in enumerate(table.owners)
                if o.thing is thing or (is_name and thing in (o.label, o.thing if o.shape is None else None))
            ]
            if not numbers:
                raise ValueError(f"hold has {str(thing)[:60]!r}, which is no constraint of the problem")
            for number in numbers:
                is_owned, shape = table.owner == number, table.owners[number].shape
                places = np.zeros(table.place[is_owned].max(initial=-1) + 1 if shape is None else shape, bool)
                try:
                    places[index] = True
                except IndexError as error:
                    raise ValueError(
                        f"hold has a bad index for {table.owners[number].label}: {error}"
                    ) from None
                mask[is_owned] |= places.ravel()[table.place[is_owned]]
        return mask


def name_by_arguments(model: Model) -> Names:
    """Name the limits as the arguments of `Solver` do."""
    names, limits = Names(model), np.arange(len(model.right)).reshape(-1, 2)
    bounds, equalities, rows, _ = np.split(limits, [model.n, model.n + model.p, model.first_cone])
    for name, owned in (
        ("lb", bounds[:, 0]),
        ("ub", bounds[:, 1]),
        ("h_lower", rows[:, 0]),
        ("h", rows[:, 1]),
    ):
        names.limits.assign(Owner(name, name), owned)
    names.limits.assign(Owner("b", "b"), equalities.ravel(), np.arange(2 * model.p) // 2)
    names.limits.assign(Owner("g", "cone"), 2 * model.heads)
    names.is_flipped[2 * model.heads] = True
    names.variables.assign(Owner("x", "x"), np.arange(model.n))
    return names
