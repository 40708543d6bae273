from ..form import ConicForm
from .reduction import Reduction

class Presolve(Reduction):
    def __init__(self, form: ConicForm) -> None: ...
