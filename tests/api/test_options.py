"""Options are checked at once, ignore case, and print what was changed."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from coneprog import coneprog, optimoptions
from coneprog._model.options import as_options


def test_defaults():
    options = optimoptions("coneprog")
    assert (options.ConstraintTolerance, options.OptimalityTolerance) == (1e-6, 1e-6)
    assert (options.MaxIterations, options.MaxTime, options.Threads) == (200, math.inf, 0)
    assert (options.Display, options.LinearSolver) == ("final", "auto")
    assert (options.Algorithm, options.Presolve, options.Corrector) == ("interior-point", 1, 1)


def test_every_way_of_setting_agrees():
    assigned = optimoptions(coneprog)
    assigned.display = "ITER"
    for options in (
        assigned,
        optimoptions("coneprog", Display="iter"),
        optimoptions("ConeProg", "DISPLAY", "Iter"),
        optimoptions(optimoptions("coneprog", Display="off"), display="iter"),
        as_options({"display": "iter"}),
    ):
        assert options.Display == options.display == "iter"
        assert options == assigned != optimoptions("coneprog")


def test_a_copy_is_independent():
    old = optimoptions("coneprog", MaxTime=1)
    new = optimoptions(old, Threads=2)
    new.MaxTime = 5
    assert (old.MaxTime, old.Threads, new.MaxTime, new.Threads) == (1, 0, 5, 2)


def test_the_iteration_limit_follows_the_algorithm_until_it_is_set():
    kernel = optimoptions("coneprog", Algorithm="kernel")
    assert kernel.MaxIterations == 20000
    assert optimoptions(kernel, KernelStep="theory").MaxIterations == 200000
    assert optimoptions(KernelStep="theory").MaxIterations == 200
    assert optimoptions(kernel, Algorithm="interior-point").MaxIterations == 200
    assert optimoptions(optimoptions(kernel, MaxIterations=200)).MaxIterations == 200


KERNEL = SimpleNamespace(psi=abs, dpsi=abs, d2psi=abs)


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("MaxIterations", 1e3, 1000),
        ("MaxIterations", np.uint8(7), 7),
        ("MaxIterations", math.inf, 2**31 - 1),
        pytest.param("MaxIterations", 10**400, 2**31 - 1, id="huge"),
        ("MaxTime", 0, 0.0),
        ("Presolve", "Off", False),
        ("Presolve", np.True_, True),
        ("Corrector", 0, False),
        ("BarrierUpdate", "Small", "small"),
        ("BarrierUpdate", 0.5, 0.5),
        ("KernelFunction", "Self-Regular", "self-regular"),
        ("KernelFunction", KERNEL, KERNEL),
    ],
)
def test_values_are_made_canonical(name, given, stored):
    value = getattr(optimoptions("coneprog", name, given), name)
    assert (value, type(value)) == (stored, type(stored))


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("MaxIter", 1, ValueError, "Did you mean 'MaxIterations'"),
        ("LinearSolver", "prodcol", ValueError, "Did you mean 'prodchol'"),
        ("Display", True, TypeError, "Display must be one of final, iter"),
        ("MaxIterations", 1.5, ValueError, "MaxIterations must be a whole number"),
        ("MaxIterations", "10", TypeError, "MaxIterations must be a whole number"),
        ("Threads", -1, ValueError, "Threads must be a whole number, 0 or more"),
        ("MaxTime", math.nan, ValueError, "MaxTime must be a number of seconds"),
        ("OptimalityTolerance", 0, ValueError, "must be a positive finite number"),
        ("ConstraintTolerance", math.inf, ValueError, "must be a positive finite number"),
        ("Presolve", 2, ValueError, "Presolve must be True or False"),
        ("BarrierUpdate", 1, ValueError, "between 0 and 1"),
        ("KernelFunction", abs, TypeError, "an object with a method psi"),
        ("KernelFunction", SimpleNamespace(psi=abs), TypeError, "dpsi must be a function"),
        ("KernelFunction", SimpleNamespace(psi=abs, dpsi=abs), TypeError, "d2psi must be a"),
        ("max_iter", 1, ValueError, "Did you mean 'MaxIterations'"),
        pytest.param("OptimalityTolerance", 10**400, ValueError, "positive finite", id="huge"),
    ],
)
def test_wrong_options_raise_at_once(name, value, error, message):
    options = optimoptions("coneprog")
    with pytest.raises(error, match=message):
        optimoptions("coneprog", name, value)
    with pytest.raises(error, match=message):
        setattr(options, name, value)
    with pytest.raises(error, match=message):
        coneprog([1], options={name: value})
    assert options == optimoptions("coneprog")


def test_wrong_calls():
    with pytest.raises(ValueError, match="'coneprog' or earlier options first, not 'linprog'"):
        optimoptions("linprog")
    with pytest.raises(ValueError, match="'Display' is alone"):
        optimoptions("coneprog", "Display")
    with pytest.raises(AttributeError, match="Did you mean 'Display'"):
        optimoptions("coneprog").Displays  # noqa: B018


def test_printing_sets_changed_options_apart():
    options = optimoptions("coneprog", MaxTime=2, Display="off")
    assert repr(options) == "optimoptions('coneprog', MaxTime=2.0, Display='off')"
    changed, defaults = str(options).split("Defaults")
    assert "MaxTime: 2.0" in changed
    assert "MaxTime" not in defaults
    assert "MaxIterations: 200" in defaults
