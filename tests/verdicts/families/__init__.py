"""Seeded families of small models with closed-form answers, each swept over many magnitudes.

python -m tests.verdicts.families [GLOB]     # list the cases that are not solved

case = cases("lyapunov*")[-1]
problem, outcome = case.model().problem, grade(case)
"""

from . import borderline, domains, large, rounding, spread, stalls
from .grading import grade
from .registry import FAMILIES, TOLERANCES, cases

KINDS = [module.KIND for module in (large, spread, rounding, borderline, domains, stalls)]

__all__ = ["FAMILIES", "KINDS", "TOLERANCES", "cases", "grade"]
