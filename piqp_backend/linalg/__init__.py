"""Matrices, orderings and LDL factorisations. Knows nothing of optimisation."""
