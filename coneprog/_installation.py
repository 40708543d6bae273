"""Imported first, to explain the one way in which the compiled core is commonly missing."""

import importlib
import os

try:
    importlib.import_module("._ext.form", __package__)
except ModuleNotFoundError as error:
    if not (error.name or "").startswith(f"{__package__}._ext"):
        raise
    raise ImportError(
        f"the coneprog in {os.path.dirname(__file__)} has no compiled core. If that is a clone, it "
        "hides any installed coneprog: start Python from another folder, or compile the clone in "
        "place with 'pip install -e .'"
    ) from None
