"""Presolve and the other changes of problem."""
