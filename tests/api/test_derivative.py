"""`derivative` against closed forms, central differences and its own adjoint."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from coneprog import (
    Problem,
    coneprog,
    derivative,
    generalizedpowercones,
    hermitiancones,
    secondordercone,
    semidefinitecones,
    smat,
    svec,
)
from tests.support.planted import KINDS, Cone, block_of

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = {"Display": "off"}
POLISH = {"Display": "off", "Polish": True}
STEP = 1e-6
FIELDS = {"socConstraints": ("A", "b", "d", "gamma"), "cones": ("G", "h")}
BALL = Problem([3, 4, 0], socConstraints=secondordercone(np.eye(3), 0, 0, -2))


def differentiated(problem, **options):
    return derivative(problem, coneprog(problem, options=PLAIN | options))


def regular(seed, kinds, store=np.asarray, n=60):
    """A problem with so many variables that its active constraints are independent."""
    rng = np.random.default_rng(seed)
    x, f = rng.normal(size=n), np.zeros(n)

    def rows(count):
        return rng.normal(size=(count, n)) * (rng.random((count, n)) < 0.5)

    singles, blocks = [], []
    for kind in kinds:
        cones = [Cone.random(rng, kind) for _ in range(2)]
        v, z = map(np.concatenate, zip(*(c.complementary_pair(rng) for c in cones), strict=True))
        G = rows(v.size)
        f += z @ G
        if kind == "soc":
            parts = np.split(np.column_stack([G, G @ x - v]), [cones[0].size])
            singles = [
                secondordercone(store(p[1:, :n]), p[1:, n], p[0, :n], p[0, n]) for p in parts
            ]
        else:
            blocks.append(block_of(cones, store(G), G @ x - v))
    A, Aeq, root = rows(4), rows(2), rows(n)
    H, y = root.T @ root / n + np.eye(n), np.array([1.0, 0, 2, 0])
    lb, ub = x - 1, x + 1
    lb[0], ub[1], ub[2:4], lb[2:4], lb[4], ub[5] = x[0], x[1], x[2:4], x[2:4], -np.inf, np.inf
    f[:4] += [1, -1, 1, -1]
    f -= H @ x + y @ A + rng.normal(size=2) @ Aeq
    sense = -1 if seed % 2 else 1
    return Problem(
        sense * f, store(A), A @ x + (y == 0), store(Aeq), Aeq @ x, lb, ub, singles,
        cones=blocks, H=store(sense * H), maximize=sense < 0,
    )  # fmt: skip


def random_changes(problem, rng):
    def like(part):
        if sparse.issparse(part):
            return (part != 0) * rng.normal(size=part.shape)
        return rng.normal(size=np.shape(part))

    changes = {name: like(getattr(problem, name)) for name in ("f", "A", "b", "Aeq", "beq", "lb")}
    changes["ub"] = np.where(problem.lb == problem.ub, changes["lb"], like(problem.ub))
    if problem.H is not None:
        H = like(problem.H)
        changes["H"] = H + H.T
    for name, fields in FIELDS.items():
        changes[name] = [{k: like(getattr(c, k)) for k in fields} for c in getattr(problem, name)]
    return changes


def moved(data, changes, t):
    return data.replace(
        **{
            name: [moved(*pair, t) for pair in zip(getattr(data, name), change, strict=True)]
            if name in FIELDS
            else getattr(data, name) + t * change
            for name, change in changes.items()
        }
    )


def inner(gradient, changes):
    return sum(
        sum(inner(*pair) for pair in zip(getattr(gradient, name), change, strict=True))
        if name in FIELDS
        else np.sum((getattr(gradient, name) * change).sum())
        for name, change in changes.items()
    )


def check(problem, seed=0):
    rng = np.random.default_rng(seed)
    changes, v = random_changes(problem, rng), rng.normal(size=problem.f.size)
    found = differentiated(problem)
    dx = found.forward(**changes)
    ahead, behind = (coneprog(moved(problem, changes, t), options=POLISH).x for t in (STEP, -STEP))
    assert abs(dx - (ahead - behind) / (2 * STEP)).max() <= 1e-6 * abs(dx).max()
    assert abs(inner(found.backward(v), changes) - v @ dx) <= 1e-11 * (abs(v) @ abs(dx))
    other = differentiated(problem, Presolve=False, Polish=True).forward(**changes)
    assert abs(dx - other).max() <= 1e-10 * abs(dx).max()


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("kinds", [(), *((kind,) for kind in KINDS), KINDS], ids=str)
def test_differences_and_adjoints_for_every_part(kinds, store):
    for seed in range(4):
        check(regular(seed, kinds, store), seed)


def test_long_power_cones_active_and_not():
    rng = np.random.default_rng(0)
    weights = [[0.2, 0.3, 0.5], [0.1, 0.2, 0.3, 0.4]]
    h = -np.r_[1, 1, 1, 0, 0, 50, 50, 50, 50, 0]
    block = generalizedpowercones(rng.normal(size=(10, 6)), h, weights, [5, 5])
    problem = Problem(5 * rng.normal(size=6), cones=block, H=np.eye(6))
    z = coneprog(problem, options=POLISH).lambda_.cones[0]
    assert z[:5].all() and not z[5:].any()
    check(problem)


def test_a_square_written_as_a_lorentz_cone():
    square = secondordercone([[1, 0], [0, 2]], [1, 0], [1, 0], -1)  # x2^2 <= x1
    problem = Problem([1, -3], socConstraints=square)
    assert differentiated(problem).forward(f=[0, -1]) == pytest.approx([1.5, 0.5], abs=1e-12)
    check(problem)


def test_the_ball():
    found, unit = differentiated(BALL), BALL.f / 5
    assert found.x == pytest.approx(-2 * unit, abs=1e-14)
    jacobian = np.array([found.forward(f=e) for e in np.eye(3)])
    assert jacobian == pytest.approx(-0.4 * (np.eye(3) - np.outer(unit, unit)), abs=1e-13)
    assert found.forward(
        socConstraints=secondordercone(0 * np.eye(3), [1, 2, 3], 0, 1)
    ) == pytest.approx(np.array([1, 2, 3]) + unit)
    assert found.backward([1, 0, 0]).socConstraints[0].gamma == pytest.approx(0.6)
    assert found.backward([1, 0, 0]).H is None
    assert found.forward(H=np.eye(3)) == pytest.approx(np.zeros(3), abs=1e-13)
    with ThreadPoolExecutor(2) as pool:
        assert np.array([g.f for g in pool.map(found.backward, np.eye(3))]) == pytest.approx(
            jacobian
        )


@pytest.mark.parametrize("order", [3, 16])
def test_the_nearest_semidefinite_matrix(order):
    rng, n = np.random.default_rng(order), order * (order + 1) // 2
    target, change = rng.normal(size=(2, n))
    block = semidefinitecones(sparse.eye_array(n), 0)
    found = differentiated(Problem(-target, H=sparse.eye_array(n), cones=block))
    values, Q = np.linalg.eigh(smat(target))
    kept = np.maximum(values, 0)
    shares = np.add.outer(kept, kept) / np.add.outer(abs(values), abs(values))
    expected = svec(Q @ (shares * (Q.T @ smat(change) @ Q)) @ Q.T)
    assert found.forward(f=-change) == pytest.approx(expected, abs=1e-11)
    assert found.forward(cones={"h": change}) == pytest.approx(change - expected, abs=1e-11)


def test_a_large_matrix_with_constant_entries():
    rng, is_free = np.random.default_rng(0), svec(np.eye(16)) == 0
    block = semidefinitecones(sparse.eye_array(136, format="csr")[:, is_free], -svec(np.eye(16)))
    check(Problem(rng.normal(size=120), H=sparse.eye_array(120), cones=block))


def test_squared_residuals_of_a_large_matrix():
    rng, n = np.random.default_rng(0), 136
    unit, zero = sparse.eye_array(n, format="csr"), sparse.csr_array((n, n))
    residuals = sparse.hstack([sparse.diags_array(1 + rng.random(n)), -2 * unit], format="csr")
    problem = Problem(
        rng.normal(size=2 * n),
        Aeq=residuals,
        beq=rng.normal(size=n),
        H=sparse.block_diag([zero, sparse.diags_array(1 + rng.random(n))]),
        cones=semidefinitecones(sparse.hstack([unit, zero]), 0),
    )
    check(problem)


def test_an_inequality_that_is_solved_on_its_cliques():
    rng, order = np.random.default_rng(0), 60
    W = np.diag(0.5 + rng.random(order - 1), 1) + np.diag(0.5 + rng.random(order - 2), 2)
    G = sparse.eye_array(1830, format="csr")[:, svec(np.eye(order)) > 0]
    problem = Problem(1 + rng.random(order), cones=semidefinitecones(G, svec(W + W.T)))
    df = rng.normal(size=order)
    ahead, behind = (coneprog(moved(problem, {"f": df}, t), POLISH).x for t in (STEP, -STEP))
    for chordal in (True, False):
        dx = differentiated(problem, Chordal=chordal).forward(f=df)
        assert abs(dx - (ahead - behind) / (2 * STEP)).max() <= 1e-6 * abs(dx).max()


def test_a_hermitian_inequality_has_a_derivative_for_hermitian_changes():
    parts = np.random.default_rng(0).normal(size=(2, 2, 4, 4))
    M, dM = (each + each.conj().T for each in parts[0] + 1j * parts[1])
    problem = Problem([1], cones=hermitiancones([np.eye(4)], M))  # the largest eigenvalue
    found, top = differentiated(problem), np.linalg.eigh(M)[1][:, -1]
    change, slope = hermitiancones([0 * M], dM), (top.conj() @ dM @ top).real
    assert found.forward(cones=change) == pytest.approx([slope], abs=1e-10)
    assert found.backward([1]).cones[0].h @ change.h == pytest.approx(slope, abs=1e-10)
    assert found.exists
    with pytest.warns(UserWarning, match="singular"):
        found.forward(cones={"h": np.eye(36)[0]})
    with pytest.warns(UserWarning, match="multipliers are not unique"):
        differentiated(
            problem.replace(cones=hermitiancones([np.eye(4)], np.kron(np.eye(2), M[:2, :2])))
        )


def test_a_sparse_problem_stays_sparse_and_is_factored_once():
    n = 20_000
    A = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n), format="csr")
    problem = Problem(np.ones(n), Aeq=A[::2], beq=np.ones(n // 2), H=sparse.eye_array(n), lb=-9)
    found = differentiated(problem, Polish=True)
    solves = found._conditions._response.counts[1]
    gradient = found.backward(np.arange(n))
    assert found._conditions._response.counts <= (1, solves + 3)
    assert gradient.beq == pytest.approx(-0.5)
    for name in ("Aeq", "H"):
        assert (gradient[name].indices == getattr(problem, name).indices).all()
        assert (gradient[name].indptr == getattr(problem, name).indptr).all()


@pytest.mark.parametrize(
    ("problem", "words", "changes", "expected"),
    [
        (
            Problem([1, 1], [[-1, -1]], [-1], lb=0),
            "solution is not unique",
            {"b": [-1], "lb": [5, 0]},
            [0.5, 0.5],
        ),
        (Problem([-1], [[1], [1]], [1, 1]), "multipliers are not unique", {"b": [1, 0]}, [0.5]),
        (Problem([0, 1], lb=[0, -9], H=np.eye(2)), "multiplier of zero", {"f": [0, 1]}, [0, -1]),
    ],
)
@pytest.mark.parametrize("presolve", [True, False])
def test_without_a_derivative_it_warns_and_gives_least_squares(
    problem, words, changes, expected, presolve
):
    with pytest.warns(UserWarning, match=words) as caught:
        found = differentiated(problem, Presolve=presolve)
    assert caught[0].filename == __file__
    assert not found.exists
    dx, v = found.forward(**changes), np.arange(1.0, problem.f.size + 1)
    assert dx == pytest.approx(expected, abs=1e-3)
    assert inner(found.backward(v), changes) == pytest.approx(v @ dx, abs=1e-3)


def test_a_loosely_solved_problem_has_the_same_derivative():
    problem = regular(0, KINDS)
    loose = differentiated(problem, OptimalityTolerance=1e-2, ConstraintTolerance=1e-2)
    expected = differentiated(problem).forward(f=np.ones(60))
    assert loose.forward(f=np.ones(60)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("problem", "solved", "options", "words"),
    [
        (BALL.replace(lb=5), None, {}, "infeasible"),
        (Problem([1]), None, {}, "unbounded"),
        (BALL, None, {"MaxIterations": 1}, "stopped early"),
        (BALL.replace(integrality=[1, 0, 0]), BALL, {}, "integer"),
        (BALL.replace(f=[1, 0, 0]), BALL, {}, "does not solve this problem"),
        (BALL.replace(A=[1, 0, 0], b=9), BALL, {}, "sizes differ"),
    ],
)
def test_refusals(problem, solved, options, words):
    with pytest.raises(ValueError, match=words):
        derivative(problem, coneprog(solved or problem, options=PLAIN | options))


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"f": [1, 2]}, ValueError, "f has 2 entries; expected 3"),
        ({"lb": [1, 2, np.nan]}, ValueError, "NaN"),
        ({"A": np.ones((1, 3))}, ValueError, r"expected \(0, 3\)"),
        ({"socConstraints": [None, None]}, ValueError, "expected 1"),
        ({"socConstraints": {"G": 1}}, ValueError, "not a field"),
        ({"socConstraints": [3]}, TypeError, "must have the fields"),
    ],
)
def test_bad_changes_are_named(changes, error, words):
    with pytest.raises(error, match=words):
        differentiated(BALL).forward(**changes)
