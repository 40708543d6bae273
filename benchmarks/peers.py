"""The other solvers, each with its natural formulation and its defaults but for the tolerance."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from coneprog import Multipliers, Problem

from .conic import KINDS, ConicForm, csc, features, objective
from .grading import Answer
from .inequalities import Inequalities
from .programs import Csdp, Dsdp
from .ranged import RangedRows
from .solvers import Contestant, Prepared


class Peer(Contestant):
    """A solver from another package. Creating one raises ImportError if that is missing."""

    package: ClassVar[str]
    features: ClassVar[set[str]]
    # The peer's statuses that state a verdict, and those that only come near one.
    claims: ClassVar[Mapping[str, str]]
    near_claims: ClassVar[Mapping[str, str]] = {}

    def __init__(self) -> None:
        self.library: Any = import_module(self.package)

    def takes(self, problem: Problem) -> bool:
        return features(problem) <= self.features

    def verdict(self, status: str) -> str | None:
        """The one that the status states, or comes near."""
        return self.claims.get(status) or self.near_claims.get(status)

    def answer(self, status: str, iterations: int, x: Any, multipliers: Multipliers) -> Answer:
        """Put the peer's status into our terms."""
        verdict, claimed = self.verdict(status), status in self.claims
        return Answer(status, verdict, claimed, int(iterations), np.array(x, float), multipliers)


class Clarabel(Peer):
    name = package = "clarabel"
    features: ClassVar = {"equalities", "quadratic", *KINDS}
    claims: ClassVar = {
        "Solved": "optimal",
        "PrimalInfeasible": "infeasible",
        "DualInfeasible": "unbounded",
    }
    near_claims: ClassVar = {f"Almost{status}": verdict for status, verdict in claims.items()}

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        clarabel, form = self.library, ConicForm(problem, exponential_order=(2, 1, 0))
        cones = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.orthant)]
        cones += map(clarabel.SecondOrderConeT, form.lorentz_sizes)
        cones += [clarabel.ExponentialConeT()] * form.exponential_count
        cones += map(clarabel.PowerConeT, form.power_alphas)
        cones += map(clarabel.PSDTriangleConeT, form.semidefinite_orders)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance

        def translate(out: Any) -> Answer:
            multipliers = form.multipliers(np.array(out.z))
            return self.answer(str(out.status), out.iterations, out.x, multipliers)

        data = (form.P, form.q, form.A, form.b, cones, settings)
        return Prepared(lambda: clarabel.DefaultSolver(*data).solve(), translate)


class Ecos(Peer):
    name = package = "ecos"
    features: ClassVar = {"equalities", "lorentz", "rotated", "exponential"}
    claims: ClassVar = {"exit 0": "optimal", "exit 1": "infeasible", "exit 2": "unbounded"}
    near_claims: ClassVar = {"exit 10": "optimal", "exit 11": "infeasible", "exit 12": "unbounded"}

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        form = ConicForm(problem, exponential_order=(2, 0, 1))
        A, b, G, h = form.split()
        cones = {"l": form.orthant, "q": form.lorentz_sizes, "e": form.exponential_count}
        settings = dict.fromkeys(["feastol", "abstol", "reltol"], tolerance) | {"verbose": False}

        def translate(out: Any) -> Answer:
            info, multipliers = out["info"], form.multipliers(np.r_[out["y"], out["z"]])
            return self.answer(f"exit {info['exitFlag']}", info["iter"], out["x"], multipliers)

        return Prepared(
            lambda: self.library.solve(form.q, G, h, cones, A, b, **settings), translate
        )


class Qoco(Peer):
    name = package = "qoco"
    features: ClassVar = {"equalities", "quadratic", "lorentz", "rotated"}
    claims: ClassVar = {"QOCO_SOLVED": "optimal"}
    near_claims: ClassVar = {"QOCO_SOLVED_INACCURATE": "optimal"}

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        form = ConicForm(problem)
        sizes = (len(form.q), len(form.b) - form.equalities, form.equalities)
        data = (form.P if form.P.nnz else None, form.q, *form.split())
        cones = (form.orthant, len(form.lorentz_sizes), np.array(form.lorentz_sizes, np.int32))

        def solve() -> Any:
            solver = self.library.QOCO()
            solver.setup(*sizes, *data, *cones, abstol=tolerance, reltol=tolerance, verbose=False)
            return solver, solver.solve()

        def translate(solved: Any) -> Answer:
            _, out = solved
            return self.answer(out.status, out.iters, out.x, form.multipliers(np.r_[out.y, out.z]))

        return Prepared(solve, translate)


class Piqp(Peer):
    name = package = "piqp"
    features: ClassVar = {"equalities", "quadratic"}
    claims: ClassVar = {"PIQP_SOLVED": "optimal"}
    # PIQP promises no certificate with these, so its last iterate is tried as one.
    near_claims: ClassVar = {
        "PIQP_PRIMAL_INFEASIBLE": "infeasible",
        "PIQP_DUAL_INFEASIBLE": "unbounded",
    }

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        rows = RangedRows(problem)
        data = (*objective(problem), csc(problem.Aeq), problem.beq.copy())
        limits = (rows.matrix, rows.lower, rows.upper, problem.lb.copy(), problem.ub.copy())

        def solve() -> Any:
            solver = self.library.SparseSolver()
            settings = solver.settings
            settings.eps_abs = settings.eps_duality_gap_abs = tolerance
            settings.eps_rel = settings.eps_duality_gap_rel = tolerance
            settings.eps_primal_inf = settings.eps_dual_inf = tolerance
            solver.setup(*data, *limits)
            solver.solve()
            return solver

        def translate(solver: Any) -> Answer:
            out = solver.result
            multipliers = rows.multipliers(out.z_u - out.z_l, out.y, out.z_bu - out.z_bl)
            return self.answer(out.info.status.name, out.info.iter, out.x, multipliers)

        return Prepared(solve, translate)


class Highs(Peer):
    """HiGHS with its own choice of method: simplex for LPs, an active set for QPs."""

    name, package = "highs", "highspy"
    features: ClassVar = {"equalities", "quadratic"}
    claims: ClassVar = {"kOptimal": "optimal"}
    # Its presolve can reach these verdicts without a ray.
    near_claims: ClassVar = {"kInfeasible": "infeasible", "kUnbounded": "unbounded"}

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        rows = RangedRows(problem)
        model = self._model(problem, rows)

        def solve() -> Any:
            highs = self.library.Highs()
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            highs.setOptionValue("dual_feasibility_tolerance", tolerance)
            highs.passModel(model)
            highs.run()
            return highs

        def translate(highs: Any) -> Answer:
            status, out, info = highs.getModelStatus().name, highs.getSolution(), highs.getInfo()
            x, y, z = out.col_value, -np.array(out.row_dual), -np.array(out.col_dual)
            m = len(rows.upper)
            if status == "kInfeasible":
                y = -np.array(highs.getDualRay()[2])
                z = -(rows.matrix.T @ y[:m] + problem.Aeq.T @ y[m:])
            elif status == "kUnbounded":
                x = highs.getPrimalRay()[2]
            counts = (
                info.simplex_iteration_count,
                info.ipm_iteration_count,
                info.qp_iteration_count,
            )
            return self.answer(status, max(counts), x, rows.multipliers(y[:m], y[m:], z))

        return Prepared(solve, translate)

    def _model(self, problem: Problem, rows: RangedRows) -> Any:
        model = self.library.HighsModel()
        lp, A = model.lp_, csc(sp.vstack([rows.matrix, csc(problem.Aeq)]))
        P, lp.col_cost_ = objective(problem)
        lp.num_row_, lp.num_col_ = A.shape
        lp.col_lower_, lp.col_upper_ = problem.lb.copy(), problem.ub.copy()
        lp.row_lower_ = np.r_[rows.lower, problem.beq]
        lp.row_upper_ = np.r_[rows.upper, problem.beq]
        for target, source in [(lp.a_matrix_, A), (model.hessian_, csc(P.T))]:
            target.start_, target.index_, target.value_ = source.indptr, source.indices, source.data
        model.hessian_.dim_ = lp.num_col_ if P.nnz else 0
        return model


class Sdpa(Peer):
    """SDPA on linear matrix inequalities: they are the dual of its min b'z, A'z = -q."""

    name, package = "sdpa", "sdpap"
    claims: ClassVar = {"pdOPT": "optimal"}
    near_claims: ClassVar = {
        **dict.fromkeys(["pdFEAS", "pFEAS", "dFEAS", "noINFO"], "optimal"),
        **dict.fromkeys(["pINF_dFEAS", "dUNBD"], "unbounded"),
        **dict.fromkeys(["pFEAS_dINF", "pUNBD"], "infeasible"),
    }

    def takes(self, problem: Problem) -> bool:
        return Inequalities.can_state(problem)

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        sdpap, form = self.library, Inequalities(problem)
        unpack = form.unpacking()
        data = (csc((unpack @ form.A).T), csc(-form.q[:, None]), csc((unpack @ form.b)[:, None]))
        cones = sdpap.SymCone(l=form.orthant, s=tuple(form.orders))
        settings = sdpap.param({"print": "no", "epsilonStar": tolerance, "epsilonDash": tolerance})

        def translate(out: Any) -> Answer:
            z, y, _, info = out
            status = info["phasevalue"].strip()
            verdict, x, multipliers = form.restored(
                self.verdict(status), y.toarray().ravel(), unpack.T @ z.toarray().ravel()
            )
            return Answer(status, verdict, status in self.claims, info["iteration"], x, multipliers)

        # sdpap.solve would add conversions and error estimates in Python to SDPA's time.
        return Prepared(lambda: sdpap.sdpacall.solve_sdpa(*data, cones, settings), translate)


PEERS: dict[str, type[Contestant]] = {
    peer.name: peer for peer in (Clarabel, Ecos, Qoco, Piqp, Highs, Sdpa, Dsdp, Csdp)
}
