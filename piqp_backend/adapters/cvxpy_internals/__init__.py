"""All that reads or patches the private parts of CVXPY."""
