"""The optimality conditions, linearised at a solution of the problem as given."""
