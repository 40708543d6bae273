from typing import Any

from ..form import ConicForm
from .reduction import Reduction

class LinearChange(Reduction):
    def __init__(
        self,
        original: ConicForm,
        reduced: ConicForm,
        scale: float,
        back: tuple[Any, Any],
        forth: tuple[Any, Any],
    ) -> None: ...
