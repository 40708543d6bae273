"""Each rule of presolve on the smallest problem that shows it. Rows are [*a, b]."""

import numpy as np
import pytest
import scipy.sparse

from coneprog._ext.form import ConeKind, ConeLayout, ConicForm
from coneprog._ext.reductions.presolve import Presolve
from tests.support.presolve_checks import assert_optimal, make_form, round_trip, shape

LORENTZ, ROTATED, EXPONENTIAL, POWER, SEMIDEFINITE, _ = ConeKind
EMPTY = (0, 0, 0, [])


def solved_outright(form):
    """The solution of a problem of which presolve leaves nothing."""
    presolve = Presolve(form)
    assert shape(presolve.reduced) == EMPTY
    x, z = presolve.restored(np.zeros(0), np.zeros(0))
    assert assert_optimal(form, x, z) == pytest.approx(presolve.reduced.constant)
    return x


def projection(x, z, **rows):
    """The problem with P = I that these solve, and what presolve leaves of it."""
    P = np.eye(len(x))
    A = make_form(x, P=P, **rows).to_arrays()[2]
    return shape(round_trip(make_form(-(x + A.T @ np.array(z)), P=P, **rows), x, z))


def direct_rows(count, n):
    return -np.eye(count, n + 1)


def test_nothing_to_remove_is_not_copied():
    form = make_form([1, 2], inequalities=[[1, 2, 3], [-1, 1, 1]], P=np.eye(2))
    assert Presolve(form).reduced is form
    assert round_trip(form, [-1, -2], [0, 0]) is form


def test_the_empty_problem():
    assert len(solved_outright(make_form([]))) == 0


def test_a_cone_on_slacks_moves_onto_their_definitions():
    rng = np.random.default_rng(0)
    G, x = rng.normal(size=(3, 12)), rng.normal(size=12)
    t, z = np.array([5.0, 3, 4]), np.array([5.0, -3, -4])
    form = make_form(
        np.r_[0, 0, 0, G.T @ z],
        equalities=np.c_[np.eye(3), -G, t - G @ x],
        cones=[(LORENTZ, direct_rows(3, 15))],
    )
    assert shape(round_trip(form, np.r_[t, x], np.r_[z, z])) == (12, 0, 0, [3])


def test_a_direct_cone_is_not_broken_for_one_long_equality():
    P = np.diag([0, 0, 0] + [1] * 12)
    form = make_form(
        np.ones(15), [[1, 0, 0, *range(1, 13), 1]], cones=[(LORENTZ, direct_rows(3, 15))], P=P
    )
    assert Presolve(form).reduced is form


def test_a_direct_semidefinite_cone_keeps_its_variables():
    form = make_form([1, 0, 1], [[0, 1, 0, 1]], cones=[(SEMIDEFINITE, direct_rows(3, 3))])
    assert Presolve(form).reduced is form


def test_an_equality_with_a_slack_becomes_an_inequality():
    form = make_form([-2, -2, 0], [[1, 1, 1, 2]], [[0, 0, -1, 0]], P=np.diag([1, 1, 0]))
    assert shape(round_trip(form, [1, 1, 0], [1, 1])) == (2, 0, 1, [])


def test_a_tiny_pivot_is_refused():
    form = make_form([1, 1, 1], [[1, 1, 1e-9, 2]], [[0, 0, -1, 0]], P=np.diag([1, 1, 0]))
    assert Presolve(form).reduced is form


def test_a_chain_of_doubletons_does_not_grow_without_limit():
    n = 60
    chain = np.eye(n - 1, n + 1, 1) - 4 * np.eye(n - 1, n + 1)
    form = make_form(np.ones(n), chain, cones=[(LORENTZ, np.c_[np.eye(n), np.ones(n)])])
    assert abs(Presolve(form).reduced.to_arrays()[2]).max() <= 4e3


def test_entries_that_cancel_to_rounding_are_dropped():
    # After y = 0.999 x and w = 0.001 x, the last row is empty. It must not fix x.
    rows = [[-0.999, 1, 0, 0], [-0.001, 0, 1, 0], [1, -1, -1, 0]]
    form = make_form([-1, 0, 0], rows, P=np.diag([1, 0, 0]))
    assert shape(round_trip(form, [1, 0.999, 0.001], [0, 0, 0])) == (1, 0, 0, [])


def test_a_cost_that_cancels_to_rounding_leaves_no_ray():
    form = make_form([1, -1 - 2e-14], [[1, -1, 3]])
    assert solved_outright(form) @ [1, -1] == 3


def test_fixed_variables_of_a_quadratic():
    form = make_form([1, -1], [[2, 0, 4]], [[0, 1, 3], [0, -2, -6]], P=[[2, 1], [1, 3]])
    assert solved_outright(form) == pytest.approx([2, 3])


def test_the_tightest_bound_stays_and_takes_every_multiplier():
    rows = [[1, 5], [2, 2], [3, 3], [-1, 1e15]]
    assert projection([1.0], [0, 1, 1, 0], inequalities=rows) == (1, 0, 2, [])


def test_dominated_and_unused_variables():
    rows = [[-1, 0, 0, -2], [1, -1, 0, -3], [0, -1, 0, 1e15]]
    assert solved_outright(make_form([1, 0, 0], inequalities=rows)) == pytest.approx([2, 5, 0])


def test_no_variable_is_fixed_at_a_far_bound():
    rows = [[1, 0, 1e15], [-1, 1, 0.3], [-1, -1, 0.1]]
    form = make_form([0, 1], inequalities=rows, P=np.diag([0, 1]))
    assert Presolve(form).reduced is form


def test_a_forcing_row_fixes_its_variables():
    rows = [[1, 2, -1, -1], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 1, 1]]
    form = make_form([-1, -5, 3], inequalities=rows, P=np.eye(3))
    assert solved_outright(form) == pytest.approx([0, 0, 1])


def test_a_row_does_not_force_through_a_coefficient_below_its_rounding():
    rows = [[1, 1e-15, 1 + 1e-15], [-1, 0, -1], [0, -1, 0]]
    assert Presolve(make_form([0, -1], inequalities=rows, P=np.eye(2))).reduced.n == 2


def test_a_row_that_its_bounds_imply_is_dropped():
    rows = [[1, 2, 3], [1, 0, 1], [0, 1, 1]]
    assert projection([1.0, 1.0], [1, 1, 0], inequalities=rows) == (2, 0, 2, [])


def test_an_implied_free_variable_leaves_with_its_bounds():
    bounds = [[*(sign * unit), 1] for sign in (1, -1) for unit in np.eye(3)]
    form = make_form([-2, -2, 0], [[1, 1, -2, 0]], bounds, P=np.diag([1, 1, 0]))
    reduced = round_trip(form, [1, 1, 1], [0.5, 0.5, 0.5, 1, 0, 0, 0])
    assert shape(reduced) == (2, 0, 4, [])


def test_parallel_rows():
    rows = [[1, 3, 5], [0.1, 0.3, 0.4], [-2, -6, -8]]
    assert projection([1.0, 1.0], [0, 1, 2], inequalities=rows) == (2, 1, 0, [])


def test_a_split_free_variable_is_joined():
    rows = [[1, -1, 1, 0], [1, -1, -2, 3], [-3, 3, 1, 9], [-1, 0, 0, 0], [0, -1, 0, 0]]
    form = make_form([-1, 1, -3], inequalities=rows, P=np.diag([0, 0, 1]))
    assert shape(round_trip(form, [1, 3, 2], [1, 0, 0, 0, 0])) == (2, 0, 3, [])


def test_one_balance_of_a_network_is_dependent():
    rng = np.random.default_rng(0)
    arcs = np.array([np.eye(6)[i] - np.eye(6)[j] for i in range(6) for j in range(i)]).T
    x = rng.normal(size=15)
    rows = np.c_[arcs, arcs @ x] * rng.random((6, 1))
    assert projection(x, rng.normal(size=6), equalities=rows) == (15, 5, 0, [])


@pytest.mark.parametrize(
    ("cone", "x", "z", "left"),
    [
        ((LORENTZ, [[-1, 0, 0]]), [0, 1], [1], (2, 0, 1, [])),
        ((LORENTZ, [[0, 0, 1], [-1, 0, 0]]), [1, 1], [2, -2], (2, 0, 2, [])),
        ((LORENTZ, [[-1, 0, 0], [0, 0, 3], [0, 0, 4]]), [5, 1], [5, -3, -4], (2, 0, 1, [])),
        ((LORENTZ, [[0, 0, 0], [-1, 0, 1], [0, -1, 2]]), [-1, -2], [9, 3, 4], EMPTY),
        ((LORENTZ, [[-1, 1, 9], [0, 0, 0], [1, 1, 0]]), [1, 1], [0, 0, 0], (2, 0, 0, [2])),
        ((LORENTZ, [[0, 0, 2], [0, 0, 1]]), [1, 1], [0, 0], (2, 0, 0, [])),
        ((ROTATED, [[-1, 0, 0], [0, -1, 0]]), [0, 1], [1, 0], (2, 0, 2, [])),
        ((ROTATED, [[0, 0, 1], [-1, 0, 0], [0, 0, 2]]), [2, 1], [2, 1, -2], (2, 0, 1, [])),
        ((ROTATED, [[0, 0, 0], [0, 0, 0], [1, 1, 2]]), [1, 1], [3, 3, 1], (2, 1, 0, [])),
        ((ROTATED, [[0, 0, 0], [-1, 0, 0], [0, 1, 1]]), [1, 1], [1, 0, 0], (2, 0, 0, [3])),
        ((EXPONENTIAL, [[-1, 0, 0], [0, 0, 1], [0, 0, 0]]), [1, 1], [1, -1, -1], (2, 0, 1, [])),
        ((POWER, [[-1, 0, 0], [0, -1, 0], [0, 0, 0]], 0.3), [0, 1], [1, 0, 0], (2, 0, 2, [])),
        ((POWER, [[0, 0, 0], [0, 0, 0], [1, 1, 2]], 0.3), [1, 1], [3, 3, 1], (2, 1, 0, [])),
        ((SEMIDEFINITE, [[-1, 0, 0]]), [0, 1], [1], (2, 0, 1, [])),
        ((SEMIDEFINITE, [[-1, 0, 0], [0, 0, 0], [0, -1, 0]]), [0, 0], [1, 1, 1], (2, 0, 2, [])),
    ],
)
def test_cones_with_constant_rows(cone, x, z, left):
    assert projection(np.array(x, dtype=float), z, cones=[cone]) == left


@pytest.mark.parametrize(
    ("q", "rows", "left"),
    [
        ([0], {"inequalities": [[0, -1e-9]]}, (0, 0, 1, [])),
        ([0], {"equalities": [[1, 1], [1, 1 + 1e-9]]}, (0, 1, 0, [])),
        ([1], {"inequalities": [[1, 0], [-1, -1]]}, (0, 0, 1, [])),
        ([1], {}, (1, 0, 0, [])),
        ([-1], {"inequalities": [[-1, 0]]}, (1, 0, 1, [])),
        ([0], {"cones": [(LORENTZ, [[0, 1], [0, 2]])]}, (0, 0, 1, [])),
        ([0] * 2, {"equalities": [[1, 1, 1], [1, 1, 2]], "P": np.eye(2)}, (2, 2, 0, [])),
    ],
)
def test_an_infeasible_or_unbounded_piece_stays(q, rows, left):
    assert shape(Presolve(make_form(q, **rows)).reduced) == left


def test_a_long_chain_beside_a_dense_row_and_column():
    # x_k = x_(k+1), with x_k <= y and sum(x) <= n; the cost prefers a large x and a small y.
    n = 50_000
    eye, ones = scipy.sparse.eye(n, format="csr"), np.ones((n, 1))
    A = scipy.sparse.bmat([[eye[1:] - eye[:-1], None], [eye, -ones], [ones.T, None]])
    b, q = np.r_[np.zeros(2 * n - 1), n], np.r_[-np.ones(n), 1]
    layout = ConeLayout.from_list(n - 1, n + 1, [])
    form = ConicForm.from_arrays(scipy.sparse.csr_array((n + 1, n + 1)), q, A, b, layout)
    assert solved_outright(form) == pytest.approx(np.ones(n + 1))
