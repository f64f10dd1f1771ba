"""Reductions and scaling, each beside its own undoing."""
