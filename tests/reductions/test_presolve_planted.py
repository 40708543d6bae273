"""Presolve on random problems that are full of what it removes, around a planted answer."""

import numpy as np
import pytest

from coneprog._ext.form import ConeKind, ConeLayout, ConicForm
from coneprog._ext.reductions.presolve import Presolve
from coneprog._model.svec import svec
from tests.support.presolve_checks import TOLERANCE, assert_dual, assert_primal, round_trip

SEEDS = range(250)


def complementary_pair(rng, kind, alpha):
    """s in the cone and z in its dual, with s'z = 0."""
    if kind == ConeKind.LORENTZ:
        tail = rng.integers(-2, 3, rng.integers(4)).astype(float)
        s, z = np.r_[np.linalg.norm(tail), tail], np.r_[np.linalg.norm(tail), -tail]
    elif kind == ConeKind.ROTATED:
        tail = rng.integers(-2, 3, rng.integers(3)).astype(float)
        s, z = np.r_[tail @ tail / 4, 2, tail], np.r_[2, tail @ tail / 4, -tail]
    elif kind == ConeKind.EXPONENTIAL:
        t = rng.normal()
        s, z = np.array([np.exp(t), 1, t]), np.array([np.exp(-t), t - 1, -1])
    elif kind == ConeKind.POWER:
        s, z = np.array([2, 1, 2**alpha]), np.array([alpha / 2, 1 - alpha, -(2**-alpha)])
    else:
        order = rng.integers(1, 4)
        basis = np.linalg.qr(rng.normal(size=(order, order)))[0]
        rank = rng.integers(order + 1)
        s, z = (svec(part @ part.T) for part in (basis[:, :rank], basis[:, rank:]))
    return s * rng.integers(3), z * rng.integers(3)


def sparse_row(rng, n, lengths):
    row = np.zeros(n)
    places = rng.choice(n, min(n, rng.choice(lengths)), replace=False)
    row[places] = rng.choice([-3, -1, -0.7, 0.1, 1, 1, 2], len(places))
    return row


def linear_rows(rng, n, count, lengths, earlier):
    """Random rows, some of them multiples or sums of earlier ones."""
    rows = []
    for _ in range(count):
        pool = earlier + rows
        if pool and rng.random() < 0.25:
            picks = rng.integers(len(pool), size=rng.integers(1, 4))
            rows.append(sum(rng.choice([-2, -1, 0.5, 1]) * pool[i] for i in picks).round(10))
        else:
            rows.append(sparse_row(rng, n, lengths))
    return rows


class Planted:
    """A matrix, cones, and complementary s and z, with rows and columns scaled for odd seeds."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        n = rng.integers(1, 16)
        equalities = linear_rows(rng, n, rng.integers(n // 2 + 2), [1, 2, 2, 3, 4, 6], [])
        rows = linear_rows(rng, n, rng.integers(n + 1), [0, 1, 2, 3, 5], equalities)
        rows += [sign * unit for sign in (-1, 1) for unit in np.eye(n) if rng.random() < 0.5]
        pairs = [(0, rng.normal()) for _ in equalities]
        pairs += [[(0, 0), (0, rng.random()), (rng.random(), 0)][rng.integers(3)] for _ in rows]
        cones = []
        for kind in sorted(rng.integers(5, size=rng.integers(4))):
            alpha = 0.3 if kind == ConeKind.POWER else 0.0
            s, z = complementary_pair(rng, kind, alpha)
            cones.append((kind, len(s), alpha))
            pairs += zip(s, z, strict=True)
        cone_rows = [sparse_row(rng, n, [0, 1, 1, 2]) for _, size, _ in cones for _ in range(size)]
        self.A = np.array(equalities + rows + cone_rows).reshape(len(pairs), n)
        self.s, self.z = np.array(pairs, dtype=float).reshape(-1, 2).T.copy()
        self.x = rng.integers(-2, 3, n).astype(float)
        self.factor = np.array([sparse_row(rng, n, [0, 0, 2]) for _ in range(2)])
        linear = len(equalities) + len(rows)
        for _ in range(rng.integers(3)):
            self.split_variable(linear)
            linear += 2
        self.layout = ConeLayout.from_list(len(equalities), linear - len(equalities), cones)
        self.linear = linear
        if seed % 2:
            self.scale()

    def split_variable(self, row):
        """Add a variable that only appears as the difference of two with bounds."""
        m, n = self.A.shape
        column = sparse_row(self.rng, m, [2, 3, 4]) if m else np.zeros(0)
        self.A = np.insert(np.c_[self.A, column, -2 * column], row, -np.eye(n + 2)[n:], axis=0)
        self.s, self.z = np.insert(self.s, row, [1, 3]), np.insert(self.z, row, [0, 0])
        self.x, self.factor = np.r_[self.x, 1, 3], np.c_[self.factor, np.zeros((2, 2))]

    def scale(self):
        rows, columns = (2.0 ** self.rng.integers(-13, 14, size) for size in self.A.shape)
        rows[self.linear :] = 1
        self.A = rows[:, None] * self.A * columns
        self.s, self.z = rows * self.s, self.z / rows
        self.x, self.factor = self.x / columns, self.factor * columns

    def form(self, q, b):
        return ConicForm.from_arrays(self.factor.T @ self.factor, q, self.A, b, self.layout)

    def solvable(self):
        q = product(np.c_[self.A.T, self.factor.T], -np.r_[self.z, self.factor @ self.x])
        return self.form(q, product(np.c_[self.A, np.eye(len(self.s))], np.r_[self.x, self.s]))


def product(M, v):
    """M v, with exact zeros where it cancels."""
    result = M @ v
    return np.where(abs(result) > 1e-14 * (abs(M) @ abs(v)), result, 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solution_survives_both_ways(seed):
    planted = Planted(seed)
    form = planted.solvable()
    before = form.to_arrays()
    reduced = round_trip(form, planted.x, planted.z)
    assert np.all(reduced.to_arrays()[2].data != 0)
    for old, new in zip(before, form.to_arrays(), strict=True):
        assert (old != new).sum() == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_farkas_vector_survives_both_ways(seed):
    planted = Planted(seed)
    while planted.layout.equalities == 0:
        seed += len(SEEDS)
        planted = Planted(seed)
    A, z = planted.A, planted.z
    i = planted.rng.choice(np.flatnonzero(z[: planted.linear]))
    A[i] = 0
    A[i] = product(A.T, -z) / z[i]
    b = product(A, planted.x) + planted.s
    b[i] -= 1 / z[i]
    form = planted.form(planted.rng.normal(size=A.shape[1]), b)
    presolve = Presolve(form)
    x, z = presolve.reduced_point(0 * planted.x, z)
    for problem, farkas in (presolve.reduced, z), (form, presolve.restored(x, z, rays=True)[1]):
        assert_dual(problem, np.zeros(problem.n), farkas)
        assert problem.to_arrays()[3] @ farkas <= -1 + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_a_ray_survives_both_ways(seed):
    planted = Planted(seed)
    A, ray = planted.A, planted.x
    j = planted.rng.integers(len(ray))
    ray[j] = 0
    A[:, j] = -product(np.c_[A, np.eye(len(A))], np.r_[ray, planted.s])
    planted.factor[:, ray != 0] = planted.factor[:, j] = 0
    q = -product(A.T, planted.z)
    q[j] -= 1
    ray[j] = 1
    form = planted.form(q, planted.s)
    presolve = Presolve(form)
    x, z = presolve.reduced_point(ray, 0 * planted.z)
    for problem, d in (presolve.reduced, x), (form, presolve.restored(x, z, rays=True)[0]):
        P, q, _, _ = problem.to_arrays()
        assert_primal(problem, d, ray=True)
        assert np.all(abs(P @ d) <= TOLERANCE)
        assert q @ d <= -1 + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_an_inexact_point_keeps_its_cone_and_its_objectives(seed):
    planted = Planted(2 * seed)
    form = planted.solvable()
    presolve = Presolve(form)
    reduced = presolve.reduced
    x, z = presolve.reduced_point(planted.x, planted.z)
    linear = reduced.cones.equalities + reduced.cones.inequalities
    x += 1e-3 * planted.rng.normal(size=len(x))
    z[:linear] += 1e-3 * planted.rng.random(linear)
    full_x, full_z = presolve.restored(x, z)
    assert_dual(form, -form.to_arrays()[2].T @ full_z, full_z)
    measures = []
    for problem, u, v in (reduced, x, z), (form, full_x, full_z):
        P, q, A, b = problem.to_arrays()
        residual = P @ u + q + A.T @ v
        complementarity = u @ P @ u + q @ u + b @ v - u @ residual
        objective = u @ P @ u / 2 + q @ u + problem.constant
        measures.append((objective, complementarity, abs(residual).max(initial=0)))
    assert measures[1][0] == pytest.approx(measures[0][0], abs=1e-9)
    assert abs(measures[1][1]) <= abs(measures[0][1]) + 0.1
    # Joining a split variable repeats a residual, here at most doubled each time.
    assert measures[1][2] <= 20 * measures[0][2] + 1e-9
