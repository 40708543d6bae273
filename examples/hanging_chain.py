"""A chain of masses and springs, hung between two hooks, comes to rest where its energy is least.

    minimise    g sum(m_i height_i) + k sum(e_j^2) / 2
    subject to  norm(p_j - p_(j-1)) <= length + e_j    for each spring j

The p are the joints, and e_j is how far spring j is stretched. The multiplier of its cone is the
force in that spring.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from numpy.typing import NDArray

from coneprog import Problem, secondordercone

GRAVITY = 9.81
HOOKS = np.array([[0.0, 5.0], [6.0, 4.0]])
MASSES = np.array([1.0, 1.0, 1.0, 4.0, 1.0, 1.0, 1.0, 2.0, 1.0])
LENGTH = 0.7  # of a spring at rest


def chain_problem(stiffness: float) -> Problem:
    """The problem in the variables (p, e). The first and last joints are the hooks."""
    joints, springs = len(MASSES) + 2, len(MASSES) + 1
    unit = np.eye(2 * joints + springs)
    p, e = unit[: 2 * joints].reshape(joints, 2, -1), unit[2 * joints :]
    reaches = [secondordercone(p[j + 1] - p[j], 0, e[j], -LENGTH) for j in range(springs)]
    return Problem(
        GRAVITY * MASSES @ p[1:-1, 1],
        H=stiffness * e.T @ e,
        Aeq=np.vstack([p[0], p[-1]]),
        beq=HOOKS.ravel(),
        socConstraints=reaches,
    )


def hang(stiffness: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The joints, and the force in each spring."""
    result = solved(chain_problem(stiffness))
    return result.x[: 2 * len(MASSES) + 4].reshape(-1, 2), result.lambda_.soc


def draw(figure: Figure, quick: bool) -> None:
    """Hang a chain of masses and springs."""
    shape, forces = figure.subplots(1, 2)
    for stiffness in (200,) if quick else (2000, 200, 80):
        joints, tension = hang(stiffness)
        print(f"k = {stiffness} N/m: lowest point at {joints[:, 1].min():.3f} m")
        shape.plot(*joints.T)
        shape.scatter(*joints[1:-1].T, s=30 * MASSES, zorder=3)
        forces.plot(np.arange(1, len(tension) + 1), tension, "o-", label=f"k = {stiffness} N/m")
    shape.plot(*HOOKS.T, "ks")
    shape.set(xlabel="distance, m", ylabel="height, m", title="The chain at rest")
    shape.set_aspect("equal", adjustable="datalim")
    forces.set(xlabel="spring", ylabel="force, N", ylim=0, title="The multipliers lambda_.soc")
    forces.legend()


if __name__ == "__main__":
    run(draw)
