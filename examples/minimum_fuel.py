"""A flight from rest to rest under gravity, on the least fuel.

    minimise    h sum(t_i)
    subject to  norm(a_i) <= t_i <= 25
                v_(i+1) = v_i + h (a_i + g),    p_(i+1) = p_i + h (v_i + v_(i+1)) / 2

There are 50 points, with the step h = T / 50. A short flight needs hard bursts, and a long one
spends its fuel on not falling.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from scipy import sparse

from coneprog import Problem, lorentzcones

POINTS = 50
STEPS = POINTS - 1
GRAVITY = np.array([0.0, 0.0, -9.81])
TARGET = np.array([5.0, 10.0, 3.0])
MOST_THRUST = 25.0


def flight_problem(duration: float) -> Problem:
    """The problem in the variables (p, v, u), where u has (t_i, a_i) for each step."""
    h, states = duration / POINTS, 3 * POINTS
    unit = sparse.eye_array(2 * states + 4 * STEPS, format="csr")
    p, v, u = unit[:states], unit[states : 2 * states], unit[2 * states :]
    t, a = u[::4], u[np.arange(4 * STEPS) % 4 > 0]
    equations = [
        (v[3:] - v[:-3] - h * a, np.tile(h * GRAVITY, STEPS)),
        (p[3:] - p[:-3] - h * (v[3:] + v[:-3]) / 2, np.zeros(3 * STEPS)),
        (sparse.vstack([p[:3], v[:3], v[-3:]]), np.zeros(9)),
        (p[-3:], TARGET),
    ]
    return Problem(
        h * t.sum(axis=0),
        A=t,
        b=np.full(STEPS, MOST_THRUST),
        Aeq=sparse.vstack([rows for rows, _ in equations]),
        beq=np.concatenate([constants for _, constants in equations]),
        cones=lorentzcones(u, 0, sizes=[4] * STEPS),
    )


def draw(figure: Figure, quick: bool) -> None:
    """Fly from rest to rest on the least fuel."""
    print(f"T = 20 s costs {solved(flight_problem(20)).fval:.4f}")
    durations = np.linspace(1.6, 6, 5 if quick else 45)
    flights = [solved(flight_problem(duration)) for duration in durations]
    best = int(np.argmin([flight.fval for flight in flights]))
    duration, flight = durations[best], flights[best]
    print(f"The cheapest flight takes {duration:.1f} s and costs {flight.fval:.4f}")

    p, u = flight.x[: 3 * POINTS].reshape(-1, 3), flight.x[6 * POINTS :].reshape(-1, 4)
    cost, path, thrust = figure.subplots(1, 3)
    cost.plot(durations, [each.fval for each in flights], "k")
    cost.plot(duration, flight.fval, "oC3")
    cost.set(xlabel="duration T, s", ylabel="fuel, m/s", title="Cost against duration")
    # The flight stays in the vertical plane through the target.
    ahead = TARGET[:2] / np.linalg.norm(TARGET[:2])
    ground, height = p[:, :2] @ ahead, p[:, 2]
    path.plot(ground, height, "k.-")
    burns = np.flatnonzero(u[:, 0] > 1)[::2]
    arrows = u[burns, 1:3] @ ahead, u[burns, 3]
    path.quiver(ground[burns], height[burns], *arrows, color="C3", scale=180, label="thrust")
    path.set(xlabel="ground distance, m", ylabel="height, m", title="The cheapest flight")
    path.set_aspect("equal", adjustable="datalim")
    path.margins(0.1)
    path.legend()
    thrust.stairs(u[:, 0], np.arange(POINTS) * duration / POINTS, color="C3", fill=True)
    thrust.set(xlabel="time, s", ylabel="norm(a), m/s²", title="Burn, coast, burn")


if __name__ == "__main__":
    run(draw)
