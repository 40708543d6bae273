"""Learn the terminal cost of a predictive controller from the gradient of its closed-loop cost.

A cart with the state s = (position, velocity) has a limited force u. The controller looks one step
ahead:

    minimise  EFFORT u^2 / 2 + t'P t / 2  subject to  t = A s + B u,  abs(u) <= 1

Riccati's P would be best without the limit, and with it the cart brakes too late. So P = L L' is
tuned on whole trips, whose gradient goes back through every solve.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.linalg import block_diag, solve_discrete_are

from coneprog import Problem, derivative

Array = NDArray[np.float64]

STEP, STEPS, EFFORT = 0.25, 48, 0.1
RATE = 0.002  # of the gradient descent
A, B = np.array([[1, STEP], [0, 1]]), np.array([[STEP**2 / 2], [STEP]])
WEIGHTS = np.array([EFFORT, 1, 0.1])  # of x = (u, t), in the true cost of a step
RICCATI = solve_discrete_are(A, B, np.diag(WEIGHTS[1:]), EFFORT)
STARTS = np.array([[8.0, 0], [5, 1], [-3, 0], [-6, 1]])


def trip(P: Array, state: Array) -> tuple[Array, float, Array]:
    """The x of each step, the trip's cost, and its gradient with respect to P."""
    limit, H = np.array([1, np.inf, np.inf]), block_diag(EFFORT, P)
    problem = Problem(np.zeros(3), Aeq=np.c_[-B, np.eye(2)], beq=[0, 0], lb=-limit, ub=limit, H=H)
    steps = []
    for _ in range(STEPS):
        problem = problem.replace(beq=A @ state)
        steps.append(derivative(problem, solved(problem)))
        state = steps[-1].x[1:]

    of_P, of_state = np.zeros((2, 2)), np.zeros(2)
    for step in reversed(steps):
        gradient = step.backward(WEIGHTS * step.x + np.r_[0, of_state])
        of_P += gradient.H[1:, 1:]
        of_state = A.T @ gradient.beq
    path = np.array([step.x for step in steps])
    return path, (path**2 @ WEIGHTS).sum() / 2, of_P


def draw(figure: Figure, quick: bool) -> None:
    """Tune a controller by the derivatives of its solutions."""
    L, costs = np.linalg.cholesky(RICCATI), []
    for _ in range(2 if quick else 20):
        P = L @ L.T
        _, each, gradients = zip(*(trip(P, start) for start in STARTS), strict=True)
        costs.append(np.mean(each))
        L = L - RATE * 2 * np.mean(gradients, axis=0) @ L
    print(f"Mean cost of a trip: {costs[0]:.1f} with Riccati's P, {costs[-1]:.1f} after learning")

    progress, trips = figure.subplots(1, 2)
    progress.plot(costs, "k.-")
    progress.set(
        xlabel="step of gradient descent", xticks=range(0, 20, 5), ylabel="mean cost of a trip"
    )
    times = STEP * np.arange(1, STEPS + 1)
    for name, matrix, style in (("Riccati's P", RICCATI, "C3--"), ("learned P", P, "k")):
        positions = np.array([trip(matrix, start)[0][:, 1] for start in STARTS])
        trips.plot(times, positions.T, style)[0].set_label(name)
    trips.set(xlabel="time, s", ylabel="position, m")
    trips.legend()


if __name__ == "__main__":
    run(draw)
