"""The command line, CVXPY and the examples."""
