"""The linear system behind each step, and the solvers for it."""
