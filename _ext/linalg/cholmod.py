"""CHOLMOD through scikit-sparse, where that is installed."""

import functools
import importlib
from types import ModuleType
from typing import Any


@functools.cache
def cholmod_module() -> ModuleType | None:
    """Return sksparse.cholmod, or None if it cannot be imported."""
    try:
        return importlib.import_module("sksparse.cholmod")
    except ImportError:
        return None


def cholmod_order(graph: Any) -> Any:
    """Return CHOLMOD's nested dissection order of a Graph, or None if it is not to be had."""
    cholmod = cholmod_module()
    if cholmod is None:
        return None
    try:
        return cholmod.analyze(graph.to_scipy(), mode="simplicial", ordering_method="metis").P()
    except cholmod.CholmodError:  # built without METIS, or out of memory
        return None
