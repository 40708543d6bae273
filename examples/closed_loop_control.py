"""Model predictive control of a craft that flies to a target through gusts.

The state is a position and a velocity in the plane, and the input a thrust u. At every step the
controller plans ahead from the measured state, subject to norm(u) <= THRUST and
norm(velocity) <= SPEED, and applies the first thrust. Only the measured state changes.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import sparse

from coneprog import Problem, Solver, lorentzcones

STEP, HORIZON = 0.1, 20
THRUST, SPEED, GUST = 2.0, 3.0, 0.02
START = np.array([-12.0, -4.0, 0.0, 2.5])
WEIGHTS = [0.3, 0.3, 1.0, 1.0, 0.5, 0.5]  # of a stage's thrust, position and velocity
A = np.kron([[1, STEP], [0, 1]], np.eye(2))
B = np.kron([[STEP**2 / 2], [STEP]], np.eye(2))


def planning_problem() -> Problem:
    """The variables are the thrust and the state that follows it, stage by stage."""
    stages, earlier = sparse.eye_array(HORIZON), sparse.eye_array(HORIZON, k=-1)
    dynamics = sparse.kron(stages, np.c_[-B, np.eye(4)]) - sparse.kron(earlier, np.c_[0 * B, A])
    balls = np.zeros((6, 6))  # the rows (THRUST, u) and (SPEED, velocity)
    balls[[1, 2, 4, 5], [0, 1, 4, 5]] = 1
    radii = np.tile([THRUST, 0, 0, SPEED, 0, 0], HORIZON)
    return Problem(
        np.zeros(6 * HORIZON),
        H=sparse.diags_array(np.tile(WEIGHTS, HORIZON)),
        Aeq=dynamics,
        beq=np.zeros(4 * HORIZON),
        cones=lorentzcones(sparse.kron(stages, balls), -radii, [3] * (2 * HORIZON)),
    )


def fly(steps: int, warmstart: bool) -> tuple[NDArray[np.float64], NDArray[np.float64], list[int]]:
    """The states, the thrusts and the solver's iterations at each step."""
    solver, rng = Solver(planning_problem(), {"Display": "off"}), np.random.default_rng(0)
    states, thrusts, iterations = [START], [], []
    for _ in range(steps):
        solver.update(beq=np.r_[A @ states[-1], np.zeros(4 * HORIZON - 4)])
        result = solver.solve(warmstart=warmstart)
        if result.exitflag != 1:
            raise SystemExit(result.output.message)
        thrusts.append(result.x[:2])
        iterations.append(result.output.iterations)
        states.append(A @ states[-1] + B @ thrusts[-1] + np.r_[0, 0, rng.normal(0, GUST, 2)])
    return np.array(states[:-1]), np.array(thrusts), iterations


def main() -> None:
    parser = argparse.ArgumentParser(description="Fly a craft by model predictive control.")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="fly a few steps only")
    arguments = parser.parse_args()
    steps = 15 if arguments.quick else 100

    states, thrusts, warm = fly(steps, True)
    cold = fly(steps, False)[2]
    print(f"distance to the target after {steps} steps: {np.linalg.norm(states[-1, :2]):.2f}")
    print(f"cold starts: {sum(cold)} iterations\nwarm starts: {sum(warm)} iterations")

    figure, times = Figure(figsize=(12, 3.8), layout="constrained"), STEP * np.arange(steps)
    path, limits, effort = figure.subplots(1, 3)
    path.plot(*states[:, :2].T, "k", label="path")
    path.quiver(*states[::4, :2].T, *thrusts[::4].T, color="C3", scale=18, label="thrust")
    path.plot(0, 0, "*", color="C2", markersize=12, label="target")
    path.set_aspect("equal", adjustable="datalim")
    path.set(xlabel="east, m", ylabel="north, m")
    for name, vectors, limit, color in (
        ("speed, m/s", states[:, 2:], SPEED, "k"),
        ("thrust, m/s²", thrusts, THRUST, "C3"),
    ):
        limits.plot(times, np.linalg.norm(vectors, axis=1), color, label=name)
        limits.axhline(limit, color=color, linestyle=":")
    limits.set(xlabel="time, s", ylabel="size, with its limit dotted")
    effort.plot(times, cold, ".-", label="cold start")
    effort.plot(times, warm, ".-", label="warm start")
    effort.set(xlabel="time, s", ylabel="iterations")
    for axes in figure.axes:
        axes.legend()
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / "closed_loop_control.png", dpi=100)


if __name__ == "__main__":
    main()
