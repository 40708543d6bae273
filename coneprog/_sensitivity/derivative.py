"""The derivative of a solution, forward and backward.

A change of the data acts through the residuals that it leaves at the old solution, as a change of
the costs and of the limits alone would. The map from those to the changes of x and of the
multipliers is symmetric, so the backward pass is a forward one for a change of the costs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model.arrays import ArrayInput, Matrix, Vector, as_vector, frozen
from .._model.problem import Problem, as_problem
from .._model.results import Multipliers, Result, as_whole_result
from .._model.support import counted, warn
from .changes import cone_changes, matrix_change, vector_change
from .conditions import Conditions, Scope
from .gradient import BlockGradient, ConeGradient, Gradient, outer_sum

_SOC_FIELDS = ("A", "b", "d", "gamma")
_VERDICTS = {
    0: "the solve was stopped early",
    2: "the solve was stopped early",
    -2: "the problem is infeasible",
    -3: "the problem is unbounded",
    -7: "the step became too small",
    -10: "the problem is numerically unstable or ill-posed",
}


def derivative(problem: Problem | Mapping[str, Any], result: Result) -> "Derivative":
    """The derivative of a solution with respect to the problem's data.

    It polishes the solution if need be, and factors the optimality conditions there. Where there
    is no derivative it warns, and the answers are those of least squares.

    Args:
        problem: A `Problem`, or a mapping with MATLAB's fields.
        result: Its solution, with exit flag 1.

    Raises:
        ValueError: For a problem with integers, or a result that is not its optimal solution.
    """
    return Derivative(as_problem(problem), as_whole_result(result), Scope())


class Derivative:
    """The linear map from changes of the data to the change of x. Made by `derivative`.

    Attributes:
        x: The polished solution, at which the derivative is taken.
        lambda_: Its multipliers.
        exists: False if the answers are only those of least squares.
    """

    def __init__(self, problem: Problem, result: Result, scope: Scope) -> None:
        self._problem = problem
        self._conditions = Conditions(problem, _checked(problem, result))
        self.x, self.lambda_ = frozen(self._conditions.x), self._conditions.multipliers
        self.exists = True
        self._sense = -1.0 if problem.maximize else 1.0
        # A fixed variable follows the bound that it presses on.
        is_fixed, presses_up = problem.lb == problem.ub, self.lambda_.upper > 0
        self._fixed = (is_fixed & ~presses_up, is_fixed & presses_up) if is_fixed.any() else None
        if flaw := self._conditions.flaw(scope):
            self._deny(flaw)

    def forward(
        self,
        *,
        f: ArrayInput = None,
        A: ArrayInput = None,
        b: ArrayInput = None,
        Aeq: ArrayInput = None,
        beq: ArrayInput = None,
        lb: ArrayInput = None,
        ub: ArrayInput = None,
        H: ArrayInput = None,
        socConstraints: Any = None,
        cones: Any = None,
    ) -> Vector:
        """The first-order change of x for these changes of the data, each shaped like its part.

        `socConstraints` and `cones` have an entry for each of the problem's: None, an object such
        as `secondordercone` or `lorentzcones` makes, or a mapping with some of its fields `A`, `b`,
        `d`, `gamma` or `G`, `h`. Only the symmetric part of `H` counts.
        """
        x, z = self.x, self.lambda_
        n = x.size
        costs = -self._sense * vector_change(f, "f", n)
        if (dH := matrix_change(H, "H", n, n)) is not None:
            costs -= self._sense / 2 * (dH @ x + x @ dH)

        def limits(matrix: Any, vector: Any, names: tuple[str, str], y: Vector) -> Vector:
            """Of rows whose multipliers add matrix' y to the costs, which this does too."""
            change = vector_change(vector, names[1], y.size)
            if (rows := matrix_change(matrix, names[0], y.size, n)) is None:
                return change
            costs[:] -= y @ rows
            return change - rows @ x  # type: ignore[no-any-return]

        singles, blocks = [], []
        changes = cone_changes(socConstraints, "socConstraints", len(z.soc), _SOC_FIELDS)
        for k, ((dA, db, dd, dgamma), y) in enumerate(zip(changes, z.socvectors, strict=True)):
            name = f"socConstraints[{k}]."
            head = vector_change(dgamma, name + "gamma", 1)
            if dd is not None:
                dd = vector_change(dd, name + "d", n)
                costs += y[0] * dd
                head = head - dd @ x
            singles.append(
                -np.concatenate([head, limits(dA, db, (name + "A", name + "b"), -y[1:])])
            )
        changes = cone_changes(cones, "cones", len(z.cones), ("G", "h"))
        for k, ((dG, dh), y) in enumerate(zip(changes, z.cones, strict=True)):
            blocks.append(-limits(dG, dh, (f"cones[{k}].G", f"cones[{k}].h"), -y))
        lower, upper = -vector_change(lb, "lb", n, True), vector_change(ub, "ub", n, True)
        if self._fixed:
            lower, upper = lower * ~self._fixed[1], upper * ~self._fixed[0]
        ineqlin, eqlin = (
            limits(A, b, ("A", "b"), z.ineqlin),
            limits(Aeq, beq, ("Aeq", "beq"), z.eqlin),
        )
        return self._solve(
            costs, Multipliers(lower, upper, ineqlin, eqlin, z.soc, singles, blocks)
        )[0]

    def backward(self, v: ArrayInput) -> Gradient:
        """The gradient of v'x with respect to every part of the data."""
        return self._gradient(v, self._problem)

    def _gradient(self, v: ArrayInput, problem: Problem) -> Gradient:
        """On the patterns of this problem's matrices."""
        z = self.lambda_
        costs, u, pair = self._adjoint(v)
        lb, ub = -u.lower, u.upper
        if self._fixed:
            at_lower, at_upper = self._fixed
            lb, ub = (lb + ub * at_lower) * ~at_upper, (ub + lb * at_upper) * ~at_lower

        def of_rows(matrix: Matrix, y: Vector, change: Vector) -> Matrix:
            return outer_sum(matrix, np.array([y, change]), pair) if y.size else matrix

        H = problem.H
        return Gradient(
            f=-self._sense * costs,
            A=of_rows(problem.A, -z.ineqlin, -u.ineqlin),
            b=u.ineqlin,
            Aeq=of_rows(problem.Aeq, -z.eqlin, -u.eqlin),
            beq=u.eqlin,
            lb=lb,
            ub=ub,
            H=None if H is None else outer_sum(H, -self._sense / 2 * pair[::-1], pair),
            socConstraints=[
                ConeGradient(cone.A, np.array(rows), pair)
                for cone, *rows in zip(
                    problem.socConstraints, z.socvectors, u.socvectors, strict=True
                )
            ],
            cones=[
                BlockGradient(of_rows(block.G, y, change), -change)
                for block, y, change in zip(problem.cones, z.cones, u.cones, strict=True)
            ],
        )

    def __repr__(self) -> str:
        return f"<Derivative of the solution of {self._problem!r}>"

    def _adjoint(self, v: ArrayInput) -> tuple[Vector, Multipliers, Vector]:
        """The answer to v as a change of the costs, and its x stacked on the solution's."""
        v, x = as_vector(v, "v"), self.x
        if v.size != x.size:
            found = counted(v.size, "entry", "entries")
            raise ValueError(f"v has {found}; expected {x.size}, one for each variable")
        costs, u = self._solve(v, None)
        return costs, u, np.array([costs, x])

    def _solve(self, costs: Vector, rows: Multipliers | None) -> tuple[Vector, Multipliers]:
        dx, dz, is_exact = self._conditions.solve(costs, rows)
        if self.exists and not is_exact:
            self._deny("the optimality conditions are singular or nearly so")
        return dx, dz

    def _deny(self, flaw: str) -> None:
        self.exists = False
        warn(f"the solution has no derivative, since {flaw}; a least-squares answer is given")


def _checked(problem: Problem, result: Result) -> Result:
    if problem.integrality is not None:
        raise ValueError(
            "a problem with integer variables has no derivative. Fix them by their bounds, drop "
            "integrality, and solve again"
        )
    if result.exitflag != 1:
        raise ValueError(
            f"only an optimal solution has a derivative, but the exit flag is {result.exitflag}: "
            + _VERDICTS.get(result.exitflag, "it is not one of coneprog's")
        )
    z, n = result.lambda_, problem.f.size
    found = [result.x, z.lower, z.upper, z.ineqlin, z.eqlin, z.socvectors, z.cones]
    sizes = [
        n,
        n,
        n,
        problem.b.size,
        problem.beq.size,
        len(problem.socConstraints),
        len(problem.cones),
    ]
    sizes += [cone.b.size + 1 for cone in problem.socConstraints]
    sizes += [block.h.size for block in problem.cones]
    if list(map(len, [*found, *z.socvectors, *z.cones])) != sizes:
        raise ValueError("the result is not one of this problem: their sizes differ")
    return result
