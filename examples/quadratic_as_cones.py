"""A quadratic objective and a quadratic constraint, each written as a second-order cone.

The objective x'Hx/2 + f'x becomes t + f'x with a new variable t >= x'Hx/2. With H = R'R, that is

    norm((sqrt(2) R x, t - 1)) <= t + 1.

This is the form that MATLAB's coneprog needs; here `H=` does the same without t. The constraint
x'Qx + 2 q'x + c <= 0 becomes a cone through `quadraticconstraint`.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure

from coneprog import Problem, quadraticconstraint, secondordercone

H, f = np.array([[2.0, -1.0], [-1.0, 2.0]]), np.array([-2.0, -3.0])
A, b = np.array([[1.0, 1.0], [-1.0, 2.0]]), np.array([3.0, 2.5])
Q, q, c = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([-1.0, -0.5]), -4.0


def program_with_cone() -> Problem:
    """The quadratic program with A x <= b, in the variables (x, t)."""
    x, t = np.eye(3)[:2], np.eye(3)[2]
    R = np.linalg.cholesky(H).T
    epigraph = secondordercone(np.vstack([np.sqrt(2) * R @ x, t]), [0, 0, 1], t, -1)
    return Problem(f @ x + t, A=A @ x, b=b, socConstraints=epigraph)


def draw(figure: Figure, quick: bool) -> None:
    """Write a quadratic objective and a quadratic constraint as cones."""
    with_cone, direct = solved(program_with_cone()), solved(Problem(f, A, b, H=H))
    print(f"Quadratic program: {with_cone.fval:.4f} with a cone, {direct.fval:.4f} with H")
    in_ellipse = solved(Problem(f, H=H, socConstraints=quadraticconstraint(Q, q, c)))
    print(f"In the ellipse: {in_ellipse.fval:.4f}")

    ticks = np.linspace(-2.5, 4.5, 50 if quick else 300)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1)
    objective = ((grid @ H / 2 + f) * grid).sum(axis=-1)
    cases = (
        ("A x ≤ b", with_cone, (grid @ A.T - b).max(axis=-1)),
        ("x'Qx + 2q'x + c ≤ 0", in_ellipse, ((grid @ Q + 2 * q) * grid).sum(axis=-1) + c),
    )
    for axes, (title, result, excess) in zip(figure.subplots(1, 2), cases, strict=True):
        axes.contourf(ticks, ticks, excess, [excess.min(), 0], colors="C0", alpha=0.3)
        axes.contour(ticks, ticks, objective, 15, colors="0.7", linestyles="-", linewidths=0.7)
        axes.contour(ticks, ticks, objective, [result.fval], colors="C3", linestyles="-")
        axes.plot(*result.x[:2], "oC3", label="solution")
        axes.plot(*np.linalg.solve(H, -f), "k+", label="minimum without constraints")
        axes.set(title=title, xlabel="x[0]", ylabel="x[1]", aspect="equal")
        axes.legend(loc="lower left")


if __name__ == "__main__":
    run(draw)
