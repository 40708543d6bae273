"""Times a whole call on three cones in three variables, from dense arrays, beside Clarabel's."""

import timeit

import clarabel
import numpy as np
import scipy.sparse as sp

from coneprog import coneprog, optimoptions, secondordercone

from .report import table

# minimise f'x subject to norm(A_i x) <= x_i + 1
F = np.array([-1.0, -2.0, -4.0])
MATRICES = [np.diag([0.0, 0.5, 0.5]), np.diag([3.0, 0.0, 1.0]), np.diag([1.0, 2.0, 0.0])]
CONES = [(A, np.zeros(3), d, -1.0) for A, d in zip(MATRICES, np.eye(3), strict=True)]
CALLS, ROUNDS = 200, 15


def with_coneprog() -> float | None:
    cones = [secondordercone(*cone) for cone in CONES]
    return coneprog(F, socConstraints=cones, options=optimoptions("coneprog", Display="off")).fval


def with_clarabel() -> float | None:
    G = sp.csc_matrix(-np.vstack([rows for A, _, d, _ in CONES for rows in (d, A)]))
    h = -np.hstack([entries for _, b, _, gamma in CONES for entries in (gamma, b)])
    cones = [clarabel.SecondOrderConeT(len(b) + 1) for _, b, _, _ in CONES]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-6
    P = sp.csc_matrix((len(F), len(F)))
    return float(clarabel.DefaultSolver(P, F, G, h, cones, settings).solve().obj_val)


def main() -> None:
    """Print each solver's objective and its time for one call, in its best round."""
    calls = {"coneprog": with_coneprog, "clarabel": with_clarabel}
    # The solvers take turns, so that a slow spell of the machine falls on both.
    rounds = [[timeit.timeit(call, number=CALLS) for call in calls.values()] for _ in range(ROUNDS)]
    best = np.min(rounds, axis=0) / CALLS
    rows = [
        [name, f"{call():.6f}", f"{1e6 * seconds:.0f}"]
        for (name, call), seconds in zip(calls.items(), best, strict=True)
    ]
    print(table(["Solver", "Objective", "Microseconds"], rows))


if __name__ == "__main__":
    main()
