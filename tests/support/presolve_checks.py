"""Optimality conditions of a ConicForm in plain NumPy, for the tests of presolve."""

import numpy as np
import scipy.sparse

from coneprog._ext.form import ConeKind, ConeLayout, ConicForm
from coneprog._ext.reductions.presolve import Presolve
from coneprog._model.svec import smat

TOLERANCE = 1e-9


def make_form(q, equalities=(), inequalities=(), cones=(), P=None):
    """Rows are [*a, b] with slack b - a'x. A cone is (kind, rows) or (kind, rows, alpha)."""
    n = len(q)
    cones = sorted(cones, key=lambda cone: cone[0])
    rows = [*equalities, *inequalities, *(row for cone in cones for row in cone[1])]
    data = np.array(rows, dtype=float).reshape(len(rows), n + 1)
    shapes = [(kind, len(rows), sum(alpha)) for kind, rows, *alpha in cones]
    layout = ConeLayout.from_list(len(equalities), len(inequalities), shapes)
    P = scipy.sparse.csr_array((n, n)) if P is None else np.array(P, dtype=float)
    return ConicForm.from_arrays(P, q, data[:, :n], data[:, n], layout)


def in_cone(kind, alpha, v, margin, dual):
    """Whether v is in the cone, or its dual, after a move of `margin` into the interior."""
    if kind == ConeKind.LORENTZ:
        return v[0] + margin >= np.linalg.norm(v[1:])
    if kind == ConeKind.SEMIDEFINITE:
        return np.linalg.eigvalsh(smat(v))[0] + margin >= 0
    u, w = v[0] + margin, v[1] + margin
    if kind == ConeKind.EXPONENTIAL:
        if dual:
            u, w, t = np.e * u, margin - v[2], -w
        else:
            t = v[2] - margin
        return min(u, w) > 0 and w * np.log(u / w) >= t
    if min(u, w) < 0:
        return False
    if kind == ConeKind.ROTATED:
        return 2 * u * w >= v[2:] @ v[2:]
    if dual:
        u, w = u / alpha, w / (1 - alpha)
    return u**alpha * w ** (1 - alpha) >= abs(v[2])


def assert_in_cones(layout, v, margin, dual=False):
    start = layout.equalities + layout.inequalities
    assert np.all(v[layout.equalities : start] >= -margin[layout.equalities : start])
    if not dual:
        assert np.all(abs(v[: layout.equalities]) <= margin[: layout.equalities])
    for kind, size, alpha in layout.to_list():
        rows = slice(start, start + size)
        assert in_cone(kind, alpha, v[rows], margin[rows].max(), dual)
        start += size


def assert_primal(form, x, ray=False):
    _, _, A, b = form.to_arrays()
    b = 0 * b if ray else b
    assert_in_cones(form.cones, b - A @ x, TOLERANCE * (1 + abs(b) + abs(A) @ abs(x)))


def assert_dual(form, gradient, z):
    _, _, A, _ = form.to_arrays()
    assert np.all(z[form.cones.equalities : form.cones.equalities + form.cones.inequalities] >= 0)
    assert_in_cones(form.cones, z, 1e-13 * (1 + abs(z)), dual=True)
    size = 1 + abs(gradient) + abs(A.T) @ abs(z)
    assert np.all(abs(gradient + A.T @ z) <= TOLERANCE * size.max(initial=0))


def assert_optimal(form, x, z):
    """Check the optimality conditions, and return the objective."""
    P, q, _, b = form.to_arrays()
    assert_primal(form, x)
    assert_dual(form, P @ x + q, z)
    assert abs(x @ P @ x + q @ x + b @ z) <= TOLERANCE * (1 + abs(q) @ abs(x) + abs(b) @ abs(z))
    return x @ P @ x / 2 + q @ x + form.constant


def round_trip(form, x, z):
    """Take a solution through presolve and back, checking it at each stage."""
    x, z = np.array(x, dtype=float), np.array(z, dtype=float)
    presolve = Presolve(form)
    objective = assert_optimal(form, x, z)
    point = presolve.reduced_point(x, z)
    assert np.isclose(assert_optimal(presolve.reduced, *point), objective, 1e-8, 1e-8)
    assert np.isclose(assert_optimal(form, *presolve.restored(*point)), objective, 1e-8, 1e-8)
    return presolve.reduced


def shape(form):
    """Variables, equalities, inequalities, and the sizes of the cones."""
    sizes = [size for _, size, _ in form.cones.to_list()]
    return form.n, form.cones.equalities, form.cones.inequalities, sizes
