"""The option `Polish`: when it is tried, and when its point is kept."""

import time

from .._ext.methods.method import Method
from .._ext.methods.stopping import Verdict
from .._ext.sensitivity.polish import polished
from .log import Log, Outcome

# Measures below this are all rounding error. An interior point has a primal measure of exactly 0,
# which no point on a curved boundary can match.
_ROUNDING = 1e-14


def polish(method: Method, outcome: Outcome, log: Log) -> Outcome | None:
    """The polished outcome of the method's last run, unless any of its measures is worse."""
    seconds = log.options.MaxTime - (time.perf_counter() - log.began)
    if outcome.verdict != Verdict.OPTIMAL or log.is_stopped or seconds <= 0:
        return None
    if (found := polished(method, seconds)) is None:
        return None
    point, measures = found
    for name, tolerance in (
        ("primal", log.options.ConstraintTolerance),
        ("dual", log.options.OptimalityTolerance),
        ("gap", log.options.OptimalityTolerance),
    ):
        if not measures[name] <= max(outcome.measures[name], min(_ROUNDING, tolerance)):
            return None
    return Outcome(Verdict.OPTIMAL, point, measures)
