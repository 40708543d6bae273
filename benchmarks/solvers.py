"""What the benchmark needs from a solver, and coneprog in that role."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import coneprog
from coneprog import Multipliers, Problem, Result

from .arguments import builder
from .conic import features
from .grading import EXITFLAGS, Answer

OURS = "coneprog"
WITHOUT_CHOLMOD = "no-cholmod"


class Prepared(NamedTuple):
    """`solve` is the timed call; `translate` takes what it returns. Conversion is done before.

    If the call runs a program, `seconds` finds the time that counts in what it returns.
    """

    solve: Callable[[], Any]
    translate: Callable[[Any], Answer]
    seconds: Callable[[Any], float] | None = None


class Contestant(ABC):
    """A solver with fixed settings. `name` labels its results."""

    name: str

    @abstractmethod
    def takes(self, problem: Problem) -> bool:
        """Tell whether the solver has the features that the problem needs."""

    @abstractmethod
    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        """Convert the problem. This runs in a child process."""


class Coneprog(Contestant):
    """Our solver, named with its settings: "coneprog:LinearSolver=schur,no-cholmod"."""

    def __init__(self, settings: list[str]) -> None:
        self.name = f"{OURS}:{','.join(settings)}" if settings else OURS
        self._without_cholmod = WITHOUT_CHOLMOD in settings
        pairs = (setting.partition("=") for setting in settings if setting != WITHOUT_CHOLMOD)
        self._options = coneprog.optimoptions(
            "coneprog", **{"Display": "off", **{name: _parse(text) for name, _, text in pairs}}
        )

    def takes(self, problem: Problem) -> bool:
        is_symmetric = not features(problem) & {"exponential", "power"}
        return is_symmetric or self._options.Algorithm != "kernel"

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        if self._without_cholmod:
            sys.modules.update(dict.fromkeys(["sksparse", "sksparse.cholmod"]))  # type: ignore[arg-type]
        options = coneprog.optimoptions(
            self._options, ConstraintTolerance=tolerance, OptimalityTolerance=tolerance
        )
        build = builder(problem)
        return Prepared(lambda: coneprog.coneprog(build(), options=options), self._translate)

    def _translate(self, result: Result) -> Answer:
        x, _, flag, output, multipliers = result
        if self._without_cholmod and output.factorization == "cholmod":
            raise RuntimeError("scikit-sparse was in use before it could be blocked")
        verdicts = {flag: verdict for verdict, flag in EXITFLAGS.items()} | {-7: "optimal"}
        if isinstance(output.certificate, Multipliers):
            multipliers = output.certificate
        elif output.certificate is not None:
            x = output.certificate
        status = f"flag {flag} ({output.linearsolver}, {output.factorization})"
        return Answer(status, verdicts.get(flag), flag != -7, output.iterations, x, multipliers)


def _parse(text: str) -> object:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
