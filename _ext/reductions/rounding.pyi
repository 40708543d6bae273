from coneprog._model.arrays import Indices

from ..form import ConicForm
from .reduction import Reduction

class SetAside(Reduction):
    def __init__(self, form: ConicForm, rows: Indices) -> None: ...
