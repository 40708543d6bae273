"""The three ways to ask for a solve: `coneprog`, `Solver` and `solve_many`."""
