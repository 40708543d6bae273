"""Describes the public interface from outside, and finds what a later version has lost of it.

At a release, take the snapshot with the release's own Python, from outside any checkout:

    RELEASE/.venv/bin/python tests/promises/interface.py > tests/promises/interface.json
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import math
import runpy
import sys
import tempfile
from pathlib import Path
from unittest import mock

import coneprog as cp

# Each is offered to every option, and those that it takes are recorded.
VALUES = [
    *(True, False, 0, 1, 7, 0.5, 1e-9, math.inf, "on", "off", "true", "false"),
    *("final", "iter", "ITER", "none"),
    *("auto", "augmented", "normal", "normal-dense", "schur", "prodchol"),
    *("interior-point", "kernel", "large", "small", "line-search", "theory"),
    *("log", "inverse-square", "power", "self-regular", "exponential", "exponential-integral"),
    *("parametric", "trigonometric", cp.Kernel("power", q=3)),
]
PROTOCOLS = ("__bool__", "__getitem__", "__iter__")
POSITIONAL = ("positional_only", "positional_or_keyword")
REQUIRED = "required"


def parameters(function):
    """The name, kind and default of each parameter."""
    return [
        [p.name, p.kind.name.lower(), REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def described(value):
    """A function or a class. What a class inherits from another package is left out."""
    if not isinstance(value, type):
        return {"parameters": parameters(value)}
    members = {}
    for base in reversed(value.__mro__):
        if base.__module__.partition(".")[0] == "coneprog":
            for name, member in vars(base).items():
                if name.startswith("_") and name not in PROTOCOLS:
                    continue
                if inspect.isfunction(member) or isinstance(member, (classmethod, staticmethod)):
                    members[name] = described(getattr(value, name))
                elif isinstance(member, property):
                    members[name] = {"settable": True} if member.fset else {}
                elif inspect.ismemberdescriptor(member):
                    members[name] = {}
    facts = {"parameters": parameters(value), "members": members}
    if dataclasses.is_dataclass(value):
        facts["fields"] = [field.name for field in dataclasses.fields(value)]
    if issubclass(value, tuple):
        facts["unpacks as"] = ", ".join(value._fields)  # Even one more would break unpacking.
    facts["bases"] = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
    return facts


def names():
    facts = {name: described(getattr(cp, name)) for name in cp.__all__}
    for name in ("ConeGradient", "Derivative"):
        del facts[name]["parameters"]  # Only coneprog makes these.
    return facts


def options():
    facts, defaults = {}, cp.optimoptions("coneprog")
    for name in dir(defaults):
        accepted = {}
        for value in VALUES:
            with contextlib.suppress(TypeError, ValueError):
                accepted[repr(value)] = repr(getattr(cp.optimoptions(**{name: value}), name))
        facts[name] = {"default": repr(getattr(defaults, name)), "accepts": accepted}
    for step in ("line-search", "theory"):
        kernel = cp.optimoptions(Algorithm="kernel", KernelStep=step)
        facts["MaxIterations"][f"default of the kernel method, {step}"] = kernel.MaxIterations
    return facts


def cvxpy():
    import coneprog.cvxpy as plugin

    facts = {name: described(getattr(plugin, name)) for name in plugin.__all__}
    del facts["CONEPROG"]["parameters"]  # They are CVXPY's.
    return facts | {"name()": plugin.CONEPROG().name()}


def run(*arguments):
    """The exit code and the output of `python -m coneprog`, in this process."""
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["coneprog", *map(str, arguments)]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            runpy.run_module("coneprog", run_name="__main__")
        except SystemExit as stop:
            return stop.code, printed.getvalue()
    return 0, printed.getvalue()


def flags():
    """Read from the parser, since the help leaves out MATLAB's spellings."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        run()
    return _arguments(parse.call_args.args[0])


def _arguments(parser):
    facts = {"flags": {}, "parameters": []}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            facts["commands"] = {name: _arguments(sub) for name, sub in action.choices.items()}
        elif action.option_strings:
            use = "switch" if action.nargs == 0 else f"value, by default {action.default}"
            facts["flags"] |= dict.fromkeys(action.option_strings, use)
        else:
            default = REQUIRED if action.required else repr(action.default)
            facts["parameters"].append([action.metavar or action.dest, "positional_only", default])
    return facts


@contextlib.contextmanager
def _problem_files():
    rows = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    kinds = (cp.lorentzcones, cp.rotatedcones, cp.exponentialcones, cp.semidefinitecones)
    cones = [kind(rows, [-3, -1, -0.5]) for kind in kinds] + [cp.powercones(rows, [-1, -1, 0], 0.5)]
    problems = {
        "optimal": cp.Problem([1, 1, 1], [[1, 1, 1]], [1], lb=-1, cones=cones, H=rows),
        "infeasible": cp.Problem([1, 1], [[1, 1]], [-1], lb=0),
        "unbounded": cp.Problem([-1, -1], [[1, -1]], [1], lb=0),
    }
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{name}.mat") for name in problems}
        for name, problem in problems.items():
            cp.write(problem, files[name])
        yield files


@contextlib.contextmanager
def _solves_end_with(outcome):
    """Stands in for the solver in any module, for endings that no problem gives reliably."""
    real, stand_in = cp.coneprog, mock.Mock(side_effect=[outcome])
    with contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("coneprog.") and vars(module).get("coneprog") is real:
                stack.enter_context(mock.patch.object(module, "coneprog", stand_in))
        yield


def exit_codes():
    def verdict(*arguments):
        code, printed = run("solve", "--json", *arguments)
        answer = json.loads(printed)
        return {"code": code, "status": answer["status"], "exitflag": answer["exitflag"]}

    with _problem_files() as files:
        good = files["optimal"]
        facts = {name: verdict(path) for name, path in files.items()}
        facts["limit"] = verdict(good, "--max-iterations", 1)
        result = cp.coneprog(cp.read(good), {"Display": "off"})
        for name, flag in (("stalled", -7), ("unstable", -10)):
            with _solves_end_with(result._replace(exitflag=flag)):
                facts[name] = verdict(good)
        with _solves_end_with(KeyboardInterrupt):
            facts["interrupted"] = run("solve", good)[0]
        return facts | {
            "info": run("info", good)[0],
            "convert": run("convert", good, good.with_name("copy.mat"))[0],
            "version": run("--version")[0],
            "missing file": run("solve", good.with_name("missing.mat"))[0],
            "wrong arguments": run("solve")[0],
        }


def json_keys():
    with _problem_files() as files:
        printed = {f"solve, {name}": run("solve", "--json", files[name])[1] for name in files}
        printed["info"] = run("info", "--json", files["optimal"])[1]
    facts = {name: _keys(json.loads(text)) for name, text in printed.items()}
    for name in ("solve, infeasible", "solve, unbounded"):
        facts[name]["output"]["history"] = {}  # Presolve may decide these, with no iteration.
    return facts


def _keys(value):
    """The keys at every depth, without the values."""
    if isinstance(value, dict):
        return {key: _keys(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"each": _keys(value[0])} if value and isinstance(value[0], dict) else {}
    return {}


SECTIONS = {part.__name__: part for part in (names, options, cvxpy, flags, exit_codes, json_keys)}


def losses(old, new, place=""):
    """How `new` breaks a program that was written for `old`. Additions do not."""
    if place.endswith("/parameters"):
        return _parameter_losses(old, new, place)
    if isinstance(old, dict) and isinstance(new, dict):
        found = [f"{place}/{key} is gone" for key in old if key not in new]
        for key in old:
            found += losses(old[key], new[key], f"{place}/{key}") if key in new else []
        return found
    if isinstance(old, list) and isinstance(new, list):
        new = [item for item in new if item in old]
    return [] if old == new else [f"{place} was {old}, and is {new}"]


def _parameter_losses(old, new, place):
    before = [name for name, _, _ in old]
    after = [name for name, _, _ in new]
    if found := losses(before, after, f"{place} in order"):
        return found
    for position, (name, kind, default) in enumerate(old):
        _, new_kind, new_default = new[after.index(name)]
        is_wider = new_kind == "positional_or_keyword" and not kind.startswith("var_")
        if new_kind != kind and not is_wider:
            found.append(f"{place}/{name} was {kind}, and is {new_kind}")
        if kind in (*POSITIONAL, "var_positional") and after.index(name) != position:
            found.append(f"{place}/{name} has moved")
        if default not in (REQUIRED, new_default):
            found.append(f"{place}/{name} had the default {default}, and has {new_default}")
    return found + [
        f"{place}/{name} is new and has no default"
        for name, kind, default in new
        if name not in before and default == REQUIRED and not kind.startswith("var_")
    ]


def _as_text(value, indent=""):
    """JSON that breaks only the lines that would be long."""
    text, inner = json.dumps(value), indent + " "
    if len(text) <= 80 or not isinstance(value, (dict, list)):
        return text
    if isinstance(value, list):
        lines = [inner + _as_text(item, inner) for item in value]
    else:
        lines = [f"{inner}{json.dumps(key)}: {_as_text(v, inner)}" for key, v in value.items()]
    return text[0] + "\n" + ",\n".join(lines) + "\n" + indent + text[-1]


if __name__ == "__main__":
    print(_as_text({name: section() for name, section in SECTIONS.items()}))
