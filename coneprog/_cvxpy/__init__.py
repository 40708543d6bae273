"""Helpers of the CVXPY plug-in. None of them imports CVXPY."""
