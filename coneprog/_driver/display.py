"""What a solve prints, and the words for each way in which it can end."""

from .._model.results import IterationRecord, Output

# What the iterative display says before a further run, by its reason.
ANNOUNCEMENTS = {
    "cold": "The warm start makes no progress. Starting again without it.",
    "rescaled": "Starting again in the units of the last iterate.",
    "unreduced": "Starting again without presolve, and with b in its own units.",
    "feasibility": "Looking for a feasible point, with no objective.",
    "looser": "Starting again with looser tolerances.",
    "tighter": "Going on with tighter tolerances, for the generalized power cones.",
}
_LISTED_ROWS = 5
_MESSAGES = {
    "optimal": "Optimal solution found.",
    "iterations": (
        "Solver stopped at the iteration limit.\n"
        "x is the best point found. Raise MaxIterations, or loosen the tolerances."
    ),
    "time": (
        "Solver stopped at the time limit.\n"
        "x is the best point found. Raise MaxTime, loosen the tolerances, or try another "
        "LinearSolver."
    ),
    "callback": (
        "Solver stopped by the callback.\n"
        "x is the best point found. Pass this result as warmstart to go on."
    ),
    "infeasible": (
        "Problem is infeasible.\n"
        "output.certificate proves it. Call explain(problem, result) to see which constraints "
        "conflict, then relax or correct them."
    ),
    "unbounded": (
        "Problem is unbounded.\n"
        "The objective improves without end along output.certificate. Call "
        "explain(problem, result) to see which variables run away, then bound them or check "
        "the signs in f."
    ),
    "stalled": (
        "Solver stopped because the step became too small.\n"
        "x is the best point found, and output shows how accurate it is. Try looser tolerances, "
        "units that bring the data nearer to 1, or another LinearSolver."
    ),
    "rounded": (
        "Solver stopped because only rounding is left.\n"
        "x is optimal, but the terms of the multipliers' equation are so large that their rounding "
        "exceeds OptimalityTolerance. Use x, or try units that bring the data nearer to 1."
    ),
    "unstable": (
        "Problem is numerically unstable.\n"
        "Try units that bring the data nearer to 1, removing nearly dependent constraints, or "
        "another LinearSolver."
    ),
    "ill-posed": (
        "Problem is ill-posed: a tiny change in its data can change the verdict.\n"
        "Its optimum may not be attained, or it may be only just feasible or infeasible. Try "
        "bounding the variables or relaxing the tightest constraints."
    ),
}


def exit_message(exitflag: int, reason: str) -> str:
    """The verdict on one line and, unless it is success, what to try next on a second."""
    return _MESSAGES["optimal" if exitflag == 1 else reason]


def rounding_note(rows: tuple[str, ...]) -> str:
    """A line for the message, on the rows that were set aside."""
    listed = ", ".join(rows[:_LISTED_ROWS]) + (", ..." if len(rows) > _LISTED_ROWS else "")
    return f"\nSet aside as rounding error: {listed} (see output.setaside)."


def print_header() -> None:
    """Print the column titles of the iterative display."""
    print(
        f"{'Iter':>4}  {'Fval':>14}  {'Primal Infeas':>13}  {'Dual Infeas':>13}  "
        f"{'Duality Gap':>13}  {'Time':>8}",
        flush=True,
    )


def print_record(record: IterationRecord) -> None:
    """Print one line of the iterative display."""
    print(
        f"{record.iteration:4d}  {record.fval:14.6e}  {record.primalfeasibility:13.6e}  "
        f"{record.dualfeasibility:13.6e}  {record.dualitygap:13.6e}  {record.time:8.2f}",
        flush=True,
    )


def print_final(output: Output) -> None:
    """Print the exit message."""
    print(output.message, flush=True)
