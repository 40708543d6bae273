"""One battery of identities for every kind of cone, against the barriers in barriers.py.

Errors are measured in the scaled space, where they show what they do to a step.
"""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm, solve
from numpy.testing import assert_allclose

from tests.support.barriers import Cone, boundary_step, interior_point, probe_of

CONES = [
    Cone("orthant", 3),
    Cone("lorentz", 2),
    Cone("lorentz", 5),
    Cone("rotated", 3),
    Cone("rotated", 5),
    Cone("exponential", 3),
    Cone("power", 3, 0.5),
    Cone("power", 3, 0.05),
    Cone("power", 3, 0.8),
    Cone("semidefinite", 1),
    Cone("semidefinite", 3),
    Cone("semidefinite", 10),
]
# The depth of s in the cone, the distance from the central path, and mu.
PLACES = {
    "on-path": (0.5, 0, 0.3),
    "beside-path": (0.5, 1e-6, 2.0),
    "near-path": (0.3, 1e-2, 1e-3),
    "off-path": (0.2, 0.9, 50.0),
    "boundary-on-path": (1e-7, 0, 1e-7),
    "boundary-off-path": (1e-7, 0.7, 1e-7),
}
every_cone = pytest.mark.parametrize("cone", CONES, ids=str)
every_symmetric_cone = pytest.mark.parametrize(
    "cone", [cone for cone in CONES if cone.is_symmetric], ids=str
)
every_place = pytest.mark.parametrize("place", PLACES)


@functools.cache
def scaled_pair(cone, place):
    """A pair (s, z) with its shadows -F*'(z) and -F'(s), its scaling and a moderate step."""
    depth, distance, mu = PLACES[place]
    rng = np.random.default_rng([CONES.index(cone), list(PLACES).index(place)])
    s = 3 * interior_point(cone, rng, depth)
    offset = rng.normal(size=cone.size)
    # A Lorentz barrier of degree 1 is half of a self-concordant one.
    offset = factors_at(cone, s, -cone.gradient(s))[1].T @ offset / norm(offset) / np.sqrt(2)
    shadow_s = (s + distance * offset) / mu
    z = -cone.gradient(shadow_s)
    probe, W, W_it = factors_at(cone, s, z)
    lam = W @ z
    u, v = norm(lam) * rng.normal(size=(2, cone.size)) / np.sqrt(cone.size)
    return SimpleNamespace(
        probe=probe, s=s, z=z, shadow_s=shadow_s, shadow_z=-cone.gradient(s), W=W, W_it=W_it,
        lam=lam, ds=W.T @ u, dz=W_it.T @ v, mu=s @ z / probe.cones.degree,
        rounding=1e-13 / depth,  # the entries of s fix its depth no better than this
    )  # fmt: skip


def factors_at(cone, s, z):
    probe = probe_of(cone)
    assert probe.set_scaling(s, z)
    if cone.kind == "orthant":  # the Newton system takes these straight from s and z
        return probe, np.diag(np.sqrt(s / z)), np.diag(np.sqrt(z / s))
    return probe, *probe.factors(0)


def assert_close(actual, expected, tolerance):
    assert norm(actual - expected) <= tolerance * norm(expected)


@every_cone
def test_the_center_is_its_own_dual(cone):
    probe = probe_of(cone)
    e = probe.center()
    assert_allclose(-cone.gradient(e), e, atol=1e-15)
    assert e @ e == pytest.approx(probe.cones.degree)
    assert probe.cones.is_symmetric == cone.is_symmetric


@every_cone
@every_place
def test_the_barrier_is_homogeneous_of_the_cones_degree(cone, place):
    p = scaled_pair(cone, place)
    degree = p.probe.cones.degree
    assert cone.derivative(p.s, p.s) == pytest.approx(-degree)
    assert cone.derivative(p.s, p.s, p.s) == pytest.approx(degree)
    assert cone.derivative(p.s, p.s, p.s, p.s) == pytest.approx(-2 * degree)
    assert cone.dual_contains(p.shadow_z)


@every_cone
@every_place
def test_the_scaling_meets_both_secant_equations(cone, place):
    p = scaled_pair(cone, place)
    assert_close(p.W @ p.W_it.T, np.eye(cone.size), p.rounding)
    assert_close(p.W_it @ p.s, p.W @ p.z, p.rounding)
    # Right beside the path, the second equation is given up at the cost of that distance.
    slack = PLACES[place][1] if place == "beside-path" and not cone.is_symmetric else 0
    assert_close(p.W_it @ p.shadow_s, p.W @ p.shadow_z, p.rounding + slack)


@every_cone
@pytest.mark.parametrize("place", ["on-path", "beside-path", "boundary-on-path"])
def test_on_the_path_the_scaling_is_the_hessian(cone, place):
    p = scaled_pair(cone, place)
    tolerance = p.rounding + 10 * PLACES[place][1]
    assert_close(p.mu * cone.hessian(p.s, p.W), np.eye(cone.size), tolerance)


@pytest.mark.parametrize("cone", [c for c in CONES if c.kind in ("lorentz", "rotated")], ids=str)
@every_place
@pytest.mark.parametrize("inverse", [False, True])
def test_the_low_rank_form(cone, place, inverse):
    p = scaled_pair(cone, place)
    diagonal, u, v = p.probe.low_rank(0, inverse)
    factor = p.W_it if inverse else p.W
    assert_close(np.diag(diagonal) + np.outer(u, u) - np.outer(v, v), factor.T @ factor, 1e-13)
    assert eigvalsh(np.diag(diagonal) - np.outer(v, v)).min() > 0
    assert abs(u @ (v / diagonal)) <= 1e-14 * np.sqrt((u @ (u / diagonal)) * (v @ (v / diagonal)))


@every_cone
@every_place
def test_the_plain_aim_points_at_the_central_path(cone, place):
    p = scaled_pair(cone, place)
    target = 0.3 * p.mu
    assert_close(p.W_it @ p.probe.aim(target), p.W_it @ (p.s - target * p.shadow_s), p.rounding)


@every_cone
@every_place
def test_the_corrector(cone, place):
    p = scaled_pair(cone, place)
    correction = p.W_it @ (p.probe.aim(p.mu, p.ds, p.dz) - p.probe.aim(p.mu))
    if cone.is_symmetric:  # Mehrotra's
        expected = cone.jordan_product(p.W_it @ p.ds, p.W @ p.dz)
        assert norm(cone.jordan_product(p.lam, correction) - expected) <= p.rounding * p.lam @ p.lam
    if not cone.is_symmetric or PLACES[place][1] == 0:  # Dahl and Andersen's, the same on the path
        v = p.W.T @ solve(cone.hessian(p.s, p.W), p.W @ p.dz)
        expected = [-cone.derivative(p.s, axis, p.ds, v) / 2 for axis in p.W]
        assert norm(correction - expected) <= 10 * p.rounding * norm(p.lam)


@every_cone
@every_place
@pytest.mark.parametrize("length", [0.01, 1, 30, 1e5])
def test_the_step_stops_just_inside_the_boundary(cone, place, length):
    p = scaled_pair(cone, place)
    for ds, dz in length * np.array([(p.ds, p.dz), (-p.ds, 0 * p.dz), (0 * p.ds, -p.dz)]):
        exact = boundary_step(cone.contains, p.s, ds, 2.0)
        exact = boundary_step(cone.dual_contains, p.z, dz, exact)
        assert 0.995 * exact <= p.probe.max_step(ds, dz, 2.0) <= (1 + 1e3 * p.rounding) * exact


@every_cone
def test_a_step_through_the_tip(cone):
    p = scaled_pair(cone, "off-path")
    assert p.probe.max_step(-p.s, -p.z / 2, 2.0) == pytest.approx(1, rel=5e-3)
    assert p.probe.max_step(p.s, 0 * p.z, 2.0) == 2


@every_cone
@every_place
def test_recentering_moves_only_stray_products(cone, place):
    p = scaled_pair(cone, place)
    assert not p.probe.recentering(p.ds, p.dz, 1e-3, 1e-3 * p.mu, 1e3 * p.mu).any()
    # A step that takes s to zero makes every product zero, and each must rise by `low`.
    d = p.probe.recentering(-p.s, 0 * p.dz, 1.0, 0.1 * p.mu, 10 * p.mu)
    assert_close(p.W_it @ d, -0.1 * p.mu * p.W_it @ p.shadow_s, p.rounding)


@every_cone
@every_place
def test_the_neighbourhood(cone, place):
    p = scaled_pair(cone, place)
    own_mu = 4 * p.probe.cones.degree / (p.shadow_s @ p.shadow_z)  # once s and z are doubled
    assert p.probe.stays_central(p.s, p.z, 1.0, 0.999 * own_mu)
    assert p.probe.stays_central(p.s, p.z, 1.0, 1.001 * own_mu) == cone.is_symmetric


@every_cone
@pytest.mark.parametrize("depth", [0.5, 1e-9, -1e-7, -0.5, -1e6])
def test_the_violation_is_the_shift_into_the_cone(cone, depth):
    probe = probe_of(cone)
    e = probe.center()
    v = interior_point(cone, np.random.default_rng(1), 0) + depth * e
    violation = probe.violation(v, np.full(cone.size, 3.0))
    assert violation == pytest.approx(max(-depth, 0) / 4, rel=1e-4, abs=0)


@every_cone
@pytest.mark.parametrize("fault", ["outside", "negated", "zero", "nan"])
def test_only_interior_pairs_are_scaled(cone, fault):
    probe = probe_of(cone)
    e = probe.center()
    outside = interior_point(cone, np.random.default_rng(2), -1e-9)
    bad = {"outside": outside, "negated": -e, "zero": 0 * e, "nan": np.r_[e[:-1], np.nan]}[fault]
    assert not probe.set_scaling(bad, e)
    assert probe.set_scaling(e, bad) == (fault == "outside" and cone.dual_contains(bad))


@every_cone
@pytest.mark.parametrize("mu", [1e-6, 1e-2, 10.0])
def test_smoothing_lands_on_the_central_path(cone, mu):
    probe = probe_of(cone)
    for s0, z0 in [
        np.zeros((2, cone.size)),
        *np.random.default_rng(3).normal(size=(4, 2, cone.size)),
    ]:
        s, z = probe.smoothed(s0, z0, mu)
        assert cone.contains(s)
        assert_close(z, -mu * cone.gradient(s), 1e-12 / min(mu, 1))
        # It minimises |s - (s0 - r z0)|^2 / 2 + r mu F(s) if s - s0 = r (z - z0).
        ratio = norm(s - s0) / norm(z - z0)
        assert_close(ratio * (z - z0), s - s0, 1e-11 / min(mu, 1))


@every_cone
def test_smoothing_leaves_a_central_pair_alone(cone):
    p = scaled_pair(cone, "on-path")
    assert_close(np.r_[p.probe.smoothed(p.s, p.z, p.mu)], np.r_[p.s, p.z], 1e-12)


@every_symmetric_cone
@every_place
def test_spectral_functions_follow_the_jordan_algebra(cone, place):
    p = scaled_pair(cone, place)
    values = p.probe.spectrum()
    weight = np.sqrt(values.size / p.probe.cones.degree)  # of the trace inner product
    assert values @ values == pytest.approx(p.lam @ p.lam, rel=p.rounding)
    assert_close(p.W_it @ p.probe.spectral_aim(values), p.lam, p.rounding)
    square = cone.jordan_product(p.lam, p.lam) / weight
    assert_close(p.W_it @ p.probe.spectral_aim(values**2), square, p.rounding)
    inverse = weight**2 * p.W_it @ p.shadow_s
    assert_close(p.W_it @ p.probe.spectral_aim(1 / values), inverse, p.rounding)


@every_symmetric_cone
@every_place
def test_the_spectrum_after_a_step_is_that_of_the_new_pair(cone, place):
    p = scaled_pair(cone, place)
    step = p.probe.max_step(p.ds, p.dz, 2.0) / 2
    there, _, _ = factors_at(cone, p.s + step * p.ds, p.z + step * p.dz)
    # Where two eigenvalues of a Lorentz cone meet, their difference has half of the digits.
    tolerance = np.sqrt(p.rounding)
    assert_close(np.sort(p.probe.spectrum(p.ds, p.dz, step)), np.sort(there.spectrum()), tolerance)
    assert p.probe.spectrum(-p.s, -p.z, 1.5) is None


def test_a_product_joins_the_spectra():
    cones = [cone for cone in CONES if cone.is_symmetric]
    pairs = [scaled_pair(cone, "off-path") for cone in cones]
    product = probe_of(*cones)
    s, z = np.concatenate([p.s for p in pairs]), np.concatenate([p.z for p in pairs])
    assert product.set_scaling(s, z)
    assert_allclose(product.spectrum(), np.concatenate([p.probe.spectrum() for p in pairs]))
    assert_allclose(np.sort(product.spectrum(s, z, 1.0)), 2 * np.sort(product.spectrum()))
    assert_close(product.spectral_aim(product.spectrum()), s, 1e-12)


def test_a_product_treats_each_cone_as_if_it_were_alone():
    pairs = [scaled_pair(cone, "off-path") for cone in CONES]
    product = probe_of(*CONES, equalities=2)

    def joined(part):
        return np.concatenate([np.zeros(2), *map(part, pairs)])

    s, z, ds, dz = (joined(lambda p, name=name: vars(p)[name]) for name in ("s", "z", "ds", "dz"))
    assert product.set_scaling(s, z)
    assert product.cones.degree == sum(p.probe.cones.degree for p in pairs)
    assert_allclose(product.center(), joined(lambda p: p.probe.center()))
    assert_allclose(product.aim(0.1, ds, dz), joined(lambda p: p.probe.aim(0.1, p.ds, p.dz)))
    assert_allclose(
        product.recentering(ds, dz, 1, 20, 60),
        joined(lambda p: p.probe.recentering(p.ds, p.dz, 1, 20, 60)),
    )
    assert_allclose(
        product.smoothed(ds, dz, 0.1)[0], joined(lambda p: p.probe.smoothed(p.ds, p.dz, 0.1)[0])
    )
    for k, p in enumerate(pairs[1:]):
        assert_allclose(product.factors(k), [p.W, p.W_it])
    step = min(p.probe.max_step(p.ds, p.dz, 2) for p in pairs)
    assert product.max_step(ds, dz, 2) == pytest.approx(step, rel=5e-3)
    worst = max(p.probe.violation(p.ds, abs(p.s)) for p in pairs)
    assert product.violation(ds, abs(s)) == pytest.approx(worst)
