"""Small models of kinds that users report. Each returns (problem, status, value)."""

import numpy as np
import pytest

import coneprog
from tests.verdicts.families.grading import STATUS_OF_FLAG
from tests.verdicts.families.registry import cp

# --- A large solution is no proof of infeasibility or unboundedness ---


def lyapunov_fast_oscillator(w=1e4, damping=1e-3):
    """The system is stable, so A'P + PA = -I, solved by hand, gives the least trace."""
    a, b = w * w, 2 * damping * w
    A, P = np.array([[0, 1], [-a, -b]]), cp.Variable((2, 2), PSD=True)
    p12 = 1 / (2 * a)
    p22 = (1 + 2 * p12) / (2 * b)
    lmi = A.T @ P + P @ A << -np.eye(2)
    return cp.Problem(cp.Minimize(cp.trace(P)), [lmi]), "optimal", a * p22 + b * p12 + p22


def exponential_of_22():
    """The least t >= exp(x) with x >= 22."""
    cone = coneprog.exponentialcones([[1, 0], [0, 0], [0, 1]], [0, -1, 0])
    return coneprog.Problem([1, 0], lb=[-np.inf, 22], cones=cone), "optimal", np.exp(22)


def two_far_squares():
    """The least t >= (x - 1e6)^2 + (x + 1e6)^2."""
    cone = coneprog.secondordercone([[1, 0], [0, 2], [0, 2]], [1, 2e6, -2e6], [1, 0], -1)
    return coneprog.Problem([1, 0], socConstraints=[cone]), "optimal", 2e12


def cube_in_small_units():
    """An increasing function is least at the left end."""
    x = cp.Variable()
    return cp.Problem(cp.Minimize(1e-18 * x**3), [x >= 1e6, x <= 2e6]), "optimal", 1.0


# --- A row that is 0 = 0 but for rounding is no constraint ---


def rounding_row():
    """The second row is rounding, so x = (2, 0)."""
    x = cp.Variable(2, nonneg=True)
    rows = [x[0] + x[1] == 2, 1e-17 * x[0] + 2e-17 * x[1] == 0]
    return cp.Problem(cp.Minimize(x[0] + 2 * x[1]), rows), "optimal", 2.0


def state_from_expectations():
    """Each U D U* is Hermitian up to rounding, so each equality has an imaginary row near 1e-17.

    Clarabel and SCS agree on the value.
    """
    rng, n = np.random.default_rng(0), 4

    def gaussian():
        return rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))

    def observable():
        U = np.linalg.qr(gaussian())[0]
        return U @ np.diag(rng.normal(size=n)) @ U.conj().T

    B = gaussian()
    truth, rho = B @ B.conj().T / np.linalg.norm(B) ** 2, cp.Variable((n, n), hermitian=True)
    data = [cp.trace(A @ rho) == np.trace(A @ truth).real for A in [observable() for _ in range(3)]]
    energy = cp.Minimize(cp.real(cp.trace(observable() @ rho)))
    return cp.Problem(energy, [rho >> 0, cp.trace(rho) == 1, *data]), "optimal", 0.1116329


# --- The entries of one cone differ much in size at the solution ---


def poisson_regression():
    """Forty counts near 1e6. The value is from Newton's method on the smooth loss."""
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(40), rng.normal(size=(40, 2))]
    y, z = rng.poisson(1e6 * np.exp(A @ [0, 0.5, 1])), np.r_[np.log(1e6), 0.5, 1]
    for _ in range(30):
        mean = np.exp(A @ z)
        z -= np.linalg.solve(A.T * mean @ A, A.T @ (mean - y))
    b = cp.Variable(3)
    loss = cp.Minimize(cp.sum(cp.exp(A @ b)) - y @ A @ b)
    return cp.Problem(loss), "optimal", np.exp(A @ z).sum() - y @ A @ z


def log_utility(price=1e-12):
    """The best x is 1 / price."""
    x = cp.Variable()
    return cp.Problem(cp.Maximize(cp.log(x) - price * x)), "optimal", -np.log(price) - 1


def nearly_separable_logistic():
    """Two tied points cost log 2 each. The others cost nothing in the limit."""
    g, y, b = np.array([3, 4, 5, 6, 2, 2, 1]), np.array([1, 1, 1, 1, 1, 0, 0]), cp.Variable(2)
    z = b[0] + g * b[1]
    return cp.Problem(cp.Maximize(y @ z - cp.sum(cp.logistic(z)))), "optimal", -2 * np.log(2)


def resonance_peak(w=1e4, damping=0.3):
    """The H-infinity norm of an oscillator, by the bounded-real lemma."""
    A, B = np.array([[0, 1], [-w * w, -2 * damping * w]]), np.c_[[0, w * w]]
    C, zero = np.array([[1.0, 0]]), np.zeros((1, 1))
    P, g = cp.Variable((2, 2), PSD=True), cp.Variable((1, 1))
    lmi = cp.bmat([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -g, zero], [C, zero, -g]])
    peak = 1 / (2 * damping * np.sqrt(1 - damping**2))
    return cp.Problem(cp.Minimize(g[0, 0]), [lmi << 0]), "optimal", peak


def square_epigraph(c=1e-6):
    """The greatest x - c x^2."""
    x, t = cp.Variable(), cp.Variable()
    return cp.Problem(cp.Maximize(x - c * t), [cp.square(x) <= t]), "optimal", 1 / (4 * c)


# --- Just infeasible, as in every bisection ---


def one_bisection_step():
    """The greatest sqrt(x) / exp(x) is 0.42888194. Clarabel and ECOS prove this infeasible."""
    x = cp.Variable()
    return cp.Problem(cp.Minimize(0), [0.428883 * cp.exp(x) <= cp.sqrt(x)]), "infeasible", None


def whole_bisection():
    """That ratio is greatest at x = 1/2."""
    x = cp.Variable()
    return cp.Problem(cp.Maximize(cp.sqrt(x) / cp.exp(x))), "optimal", np.sqrt(0.5 / np.e)


def rounded_up():
    """CVXPY's bisection on `ceil` needs a point inside the feasible set, not on its edge."""
    x = cp.Variable(2)
    limits = [x[0] >= 3.2, x[0] <= 7.6, x[1] >= 9.5]
    return cp.Problem(cp.Maximize(cp.min(cp.ceil(x))), limits), "optimal", 8.0


# --- A solution on a bound of zero ---


def far_projection():
    """The point of x + y = 1e7, x, y >= 0 nearest to (1e10, 2e10) is (0, 1e7)."""
    cone = coneprog.secondordercone(np.eye(3)[:2], [1e10, 2e10], [0, 0, 1], 0)
    data = {"Aeq": [[1, 1, 0]], "beq": [1e7], "lb": [0, 0, -np.inf], "socConstraints": [cone]}
    return coneprog.Problem([0, 0, 1], **data), "optimal", np.hypot(1e10, 2e10 - 1e7)


def bandwidth_and_power():
    """The best user takes everything. An entry of -2e-14 would make CVXPY's value -inf."""
    rng = np.random.default_rng(2)
    rng.normal(size=6)
    gain, b, p = 10 ** rng.uniform(0, 2, 6), cp.Variable(6), cp.Variable(6)
    rate = cp.Maximize(-cp.sum(cp.rel_entr(b, b + cp.multiply(gain, p))))
    limits = [p >= 0, b >= 0, cp.sum(b) <= 1, cp.sum(p) <= 1]
    return cp.Problem(rate, limits), "optimal", np.log1p(gain.max())


# --- Unusual but valid CVXPY models ---


def rounded_covariance():
    """A singular covariance saved with six decimals. Clarabel and SCS give 1.391e-5."""
    S = np.cov(0.2 * np.random.default_rng(0).normal(size=(50, 30))).round(6)
    w = cp.Variable(50, nonneg=True)
    risk = cp.Minimize(cp.quad_form(w, cp.psd_wrap(S)))
    return cp.Problem(risk, [cp.sum(w) == 1]), "optimal", 1.391e-5


def perspective():
    """CVXPY looks the solver up again, by its name."""
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    return cp.Problem(cp.Minimize(cp.perspective(cp.exp(x), s)), [x >= 1, s <= 2]), "optimal", np.e


def nothing_left():
    """The only constraint has size zero."""
    return cp.Problem(cp.Minimize(0), [np.array([]) + cp.Variable() <= 0]), "optimal", 0.0


DIRECT = [exponential_of_22, two_far_squares, far_projection]
THROUGH_CVXPY = [
    lyapunov_fast_oscillator,
    cube_in_small_units,
    rounding_row,
    state_from_expectations,
    poisson_regression,
    log_utility,
    nearly_separable_logistic,
    resonance_peak,
    square_epigraph,
    one_bisection_step,
    whole_bisection,
    rounded_up,
    bandwidth_and_power,
    rounded_covariance,
    perspective,
    nothing_left,
]


@pytest.mark.parametrize("model", DIRECT)
def test_direct_model(model):
    problem, status, value = model()
    result = coneprog.coneprog(problem, {"Display": "off"})
    assert STATUS_OF_FLAG.get(result.exitflag) == status
    assert result.fval == pytest.approx(value, rel=1e-5, abs=1e-7)
    assert coneprog.verify(problem, result)


@pytest.mark.parametrize("model", THROUGH_CVXPY)
def test_cvxpy_model(model):
    pytest.importorskip("cvxpy")
    from coneprog.cvxpy import CONEPROG

    problem, status, value = model()
    problem.solve(solver=CONEPROG(), qcp=not problem.is_dcp())
    assert problem.status == status
    if value is not None:
        assert problem.value == pytest.approx(value, rel=1e-5, abs=1e-7)
