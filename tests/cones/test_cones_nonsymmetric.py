"""The derivatives of the exponential and power barriers, and the quality of their scaling."""

import numpy as np
import pytest
from numpy.linalg import inv, norm
from scipy.linalg import eigvalsh

from tests.support.barriers import Cone, interior_point, probe_of

CONES = [Cone("exponential", 3), *(Cone("power", 3, alpha) for alpha in (0.5, 0.3, 0.01, 0.95))]
every_cone = pytest.mark.parametrize("cone", CONES, ids=str)
every_depth = pytest.mark.parametrize("depth", [1, 0.9, 0.1, 1e-4, 1e-10])


def derivatives(cone, s, z, u=(0, 0, 0), v=(0, 0, 0)):
    return map(np.array, probe_of(cone).cones.parts[0].derivatives(s, z, u, v))


def stretched(cone, s, rng):
    """The image of s under a map of the cone onto itself that spreads its entries widely."""
    a, b = 10 ** rng.uniform(-3, 3, size=2)
    if cone.kind == "power":
        return s * [a, b, a**cone.alpha * b ** (1 - cone.alpha)]
    return b * np.array([a * s[0], s[1], s[2] + s[1] * np.log(a)])


@every_cone
@every_depth
@pytest.mark.parametrize("seed", range(3))
def test_derivatives_up_to_the_third(cone, depth, seed):
    rng = np.random.default_rng(seed)
    s = stretched(cone, interior_point(cone, rng, depth), rng)
    e, tolerance = probe_of(cone).center(), 1e-12 / depth
    gradient, root, _, _ = derivatives(cone, s, e)
    axes = inv(root).T  # along these F'' is the identity, so that errors are relative in each
    assert norm(cone.hessian(s, axes) - np.eye(3)) <= tolerance
    assert norm(axes @ gradient - [cone.derivative(s, axis) for axis in axes]) <= tolerance
    u, v = rng.normal(size=(2, 3)) @ axes
    _, _, third, _ = derivatives(cone, s, e, u, v)
    assert norm(axes @ third - [cone.derivative(s, axis, u, v) for axis in axes]) <= 10 * tolerance


@every_cone
@every_depth
@pytest.mark.parametrize("seed", range(5))
def test_the_conjugate_gradient_has_full_precision(cone, depth, seed):
    rng = np.random.default_rng(seed)
    s = stretched(cone, interior_point(cone, rng, depth), rng)
    _, root, _, shadow = derivatives(cone, s, -cone.gradient(s))
    # Rounding z alone moves the answer by a few eps / depth in the local norm.
    assert norm(root @ (shadow - s)) <= 1e-13 / depth


@pytest.mark.parametrize("cone", CONES[1:], ids=str)
@pytest.mark.parametrize("third", [0, 1e-200, -1e-12, 1e-9, 1e-8, -1e-4])
def test_the_conjugate_gradient_beside_the_power_cones_axis(cone, third):
    s = np.array([2.0, 0.5, third])
    *_, shadow = derivatives(cone, s, -cone.gradient(s))
    np.testing.assert_allclose(shadow, s, rtol=1e-14, atol=1e-30)


class Scalings:
    """Every H^-1 that meets both secant equations: Y (Y'S)^-1 Y' + t n n', for t > 0.

    The formulas are those of Dahl and Andersen (2021), whose x and s are our s and z.
    """

    def __init__(self, cone, s, shadow_s):
        self.s, self.z, shadow_z = s, -cone.gradient(shadow_s), -cone.gradient(s)
        S, Y = np.c_[s, shadow_s], np.c_[self.z, shadow_z]
        self.fixed = Y @ inv(Y.T @ S) @ Y.T
        self.normal = np.cross(s, shadow_s) / norm(np.cross(s, shadow_s))
        self.hessian = cone.hessian(s, np.eye(3))
        self.shadow_hessian = cone.hessian(shadow_s, np.eye(3))  # the inverse of F*''(z)
        mu, shadow_mu = s @ self.z / 3, shadow_s @ shadow_z / 3
        self.delta = (3 * (mu * shadow_mu - 1) + 1) / mu
        rest = self.hessian @ shadow_s - shadow_mu * shadow_z
        self.bfgs_t = mu * norm(  # their (32)
            self.hessian
            - np.outer(shadow_z, shadow_z) / 3
            - np.outer(rest, rest) / (shadow_s @ self.hessian @ shadow_s - 3 * shadow_mu**2)
        )

    def matrix(self, t):
        return self.fixed + t * np.outer(self.normal, self.normal)

    def bounds(self, matrix):
        """The least xi with F''(s) <= xi delta matrix, and with matrix <= xi delta F*''(z)^-1."""
        lower = eigvalsh(self.hessian, matrix).max()
        return lower / self.delta, eigvalsh(matrix, self.shadow_hessian).max() / self.delta

    def optimal_bound(self):
        """Their (31): one bound falls with t and the other rises, so bisect for the crossing."""
        low, high = 1e-4 * self.bfgs_t, 1e4 * self.bfgs_t
        while high > (1 + 1e-10) * low:
            t = np.sqrt(low * high)
            lower, upper = self.bounds(self.matrix(t))
            low, high = (t, high) if lower > upper else (low, t)
        return max(self.bounds(self.matrix(low)))


@every_cone
def test_the_bfgs_scaling_is_nearly_optimally_bounded(cone):
    rng, probe = np.random.default_rng(4), probe_of(cone)
    for depths in 10 ** rng.uniform(-2, 0, size=(20, 2)):
        scalings = Scalings(cone, *(interior_point(cone, rng, depth) for depth in depths))
        assert probe.set_scaling(scalings.s, scalings.z)
        _, W_it = probe.factors(0)
        ours = W_it.T @ W_it
        np.testing.assert_allclose(eigvalsh(ours, scalings.matrix(scalings.bfgs_t)), 1, rtol=1e-6)
        optimal, bound = scalings.optimal_bound(), max(scalings.bounds(ours))
        assert optimal * (1 - 1e-6) <= bound
        # The paper conjectures 1.253 for the exponential cone; 4 / 3 holds for self-scaled ones.
        assert optimal <= (1.254 if cone.kind == "exponential" else 4 / 3)
        # It saw at most 1.72 with BFGS. That does not carry over to alpha near 0 or 1.
        if cone.kind == "exponential" or 0.3 <= cone.alpha <= 0.7:
            assert bound <= 1.72
