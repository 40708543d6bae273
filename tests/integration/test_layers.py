"""The layers for PyTorch and JAX, under each library's own check of derivatives."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, exponentialcones, secondordercone, semidefinitecones

pytestmark = pytest.mark.filterwarnings("error:the solution has no derivative")
BALL = Problem(np.ones(3), socConstraints=secondordercone(np.eye(3), 0, 0, -1))


def mixed(store=np.asarray):
    """A problem with several active cones, and values for some of its parts."""
    rng = np.random.default_rng(3)
    n = 7
    G = rng.normal(size=(3, 3, n))
    problem = Problem(
        5 * rng.normal(size=n),
        A=store(rng.normal(size=(2, n))),
        b=np.ones(2),
        socConstraints=secondordercone(G[0], 0, 0, -1),
        cones=[exponentialcones(store(-G[1]), [-1.1, -1, 0]), semidefinitecones(G[2], [-1, 0, -1])],
        H=store(2 * np.eye(n) + np.eye(n, k=1) / 2 + np.eye(n, k=-1) / 2),
    )
    matrices = problem.A, problem.H, problem.cones[0].G
    values = [problem.f, np.array(-1.0), problem.cones[1].h]
    return problem, values + [each.data if sparse.issparse(each) else each for each in matrices]


def on_mixed(layer):
    return lambda f, gamma, h, A, H, G: layer(
        f=f, A=A, H=H, socConstraints=[{"gamma": gamma}], cones=[{"G": G}, {"h": h}]
    )


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", before)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_gradcheck(torch, store):
    from coneprog.torch import Layer

    problem, values = mixed(store)
    layer = Layer(problem)
    tensors = [torch.tensor(each, requires_grad=True) for each in values]
    assert torch.autograd.gradcheck(
        on_mixed(layer), tensors, atol=1e-7, rtol=1e-6, check_forward_ad=True
    )
    multipliers = layer.results[0].lambda_
    assert all(z.any() for z in (*multipliers.socvectors, *multipliers.cones))


def test_torch_batches_share_what_has_no_batch_axis(torch):
    from coneprog.torch import Layer

    layer = Layer(BALL)
    f = torch.tensor([[3.0, 4, 0], [0, 5, 12]], requires_grad=True)
    radius = torch.tensor(2.0, requires_grad=True)
    x = layer(f=f, socConstraints={"gamma": -radius})
    x.sum().backward()
    unit = (f / f.norm(dim=1, keepdim=True)).detach()
    assert x.dtype == torch.float32
    assert torch.allclose(x, -2 * unit, atol=1e-6)
    assert torch.allclose(radius.grad, -unit.sum())
    expected = -2 * (1 - unit * unit.sum(dim=1, keepdim=True)) / f.norm(dim=1, keepdim=True)
    assert torch.allclose(f.grad, expected)
    for again in (layer, copy.deepcopy(layer), pickle.loads(pickle.dumps(layer))):
        assert torch.allclose(again(f=f, socConstraints={"gamma": -radius}), x, atol=1e-6)
    assert layer(f=torch.zeros(0, 3)).shape == (0, 3)


@pytest.mark.parametrize("batch", [(), (3,)])
def test_a_call_starts_from_the_solutions_of_the_last(torch, batch):
    from coneprog.torch import Layer

    problem = mixed()[0]
    layer, f = Layer(problem), problem.f + np.random.default_rng(0).normal(size=(*batch, 7))
    layer(f=f)
    cold = sum(result.output.iterations for result in layer.results)
    x = layer(f=f + 1e-3)
    assert sum(result.output.iterations for result in layer.results) < 0.7 * cold
    assert x.numpy() == pytest.approx(Layer(problem)(f=f + 1e-3).numpy(), abs=1e-10)


def test_dependent_rows_matter_only_if_the_layer_changes_them(torch):
    from coneprog.torch import Layer

    layer = Layer(Problem([-9, -9], [[1, 0], [2, 0]], [1, 2], ub=[5, 3], H=np.eye(2)))
    ub = torch.tensor([5.0, 3], requires_grad=True)
    layer(ub=ub).sum().backward()
    assert ub.grad.numpy() == pytest.approx([0, 1], abs=1e-9)
    with pytest.warns(UserWarning, match="multipliers are not unique"):
        layer(b=torch.tensor([1.0, 2], requires_grad=True)).sum().backward()


def test_a_stored_entry_that_is_zero_has_a_gradient(torch):
    from coneprog.torch import Layer

    layer = Layer(Problem([1, -1], sparse.csr_array([[1.0, 1]]), [1], lb=[2, -9], ub=9))
    entries = torch.tensor([0.0, 1], dtype=torch.float64, requires_grad=True)
    layer(A=entries)[1].backward()
    assert entries.grad.numpy() == pytest.approx([-2, -1])


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        ({}, TypeError, "at least one"),
        ({"Aineq": 1.0}, TypeError, "called 'A'"),
        ({"f": np.ones(2)}, ValueError, r"f has shape \(2,\); expected \(3,\)"),
        ({"f": np.ones((2, 3)), "lb": np.ones((4, 3))}, ValueError, "batch axes disagree"),
        ({"f": np.full(3, np.nan)}, ValueError, "NaN"),
        ({"f": np.ones(3, complex)}, TypeError, "real"),
        ({"socConstraints": [None, None]}, ValueError, "list of 1 entry"),
        ({"socConstraints": {"h": 1.0}}, ValueError, "not a field"),
        ({"lb": np.array([[-1.0] * 3, [1.0] * 3])}, RuntimeError, "problem 1 .* exit flag -2"),
    ],
)
def test_errors_name_the_cause(torch, data, error, words):
    from coneprog.torch import Layer

    with pytest.raises(error, match=words):
        Layer(BALL)(**data)


def test_check_grads(jax):
    from jax.test_util import check_grads

    from coneprog.jax import Layer

    problem, values = mixed()
    solve = jax.jit(on_mixed(Layer(problem)))
    check_grads(solve, values, order=1, modes=("fwd", "rev"), eps=1e-6, atol=1e-6, rtol=1e-6)


def test_jax_transformations_compose(jax):
    from coneprog.jax import Layer

    layer = Layer(BALL)
    f = np.array([[3.0, 4, 0], [0, 5, 12]])

    def exact(f):
        return -f / jax.numpy.linalg.norm(f, axis=-1, keepdims=True)

    for transform in (
        lambda g: g,
        jax.jacfwd,
        lambda g: jax.jit(jax.vmap(jax.jacrev(g))),
        lambda g: jax.grad(lambda f: jax.lax.scan(lambda x, c: (g(x + c), 0), f[0], f)[0].sum()),
    ):
        found, expected = transform(lambda f: layer(f=f))(f), transform(exact)(f)
        assert np.asarray(found) == pytest.approx(np.asarray(expected), abs=1e-12)
    assert layer(f=f.astype(np.float32)).dtype == np.float32
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.hessian(lambda f: layer(f=f).sum())(f[0])


def test_importing_coneprog_imports_neither_library():
    script = "import sys, coneprog; sys.exit('torch' in sys.modules or 'jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("library", ["torch", "jax"])
def test_a_pickled_layer_names_nothing_private(library):
    pytest.importorskip(library)
    layer = pytest.importorskip(f"coneprog.{library}").Layer(mixed()[0])
    costs = np.ones(7)
    x, stored = layer(f=costs), pickle.dumps(layer)
    assert b"coneprog._" not in stored
    assert np.allclose(pickle.loads(stored)(f=costs), x, atol=1e-5)
