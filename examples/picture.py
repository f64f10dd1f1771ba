"""Save an example's picture, if matplotlib is installed."""

from collections.abc import Callable
from typing import Any


def save(name: str, draw: Callable[[Any], None]) -> None:
    """Let `draw` fill a figure, and write it to `name` in the current folder."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        print("Install matplotlib to get a picture.")
        return
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    draw(figure)
    figure.savefig(name, dpi=100)
    print("Wrote", name)
