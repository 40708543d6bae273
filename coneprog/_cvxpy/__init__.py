"""Helpers of the CVXPY plug-in."""
