from ..form import ConicForm
from .reduction import Reduction

class Equilibration(Reduction):
    def __init__(self, form: ConicForm, trusts_limits: bool = False) -> None: ...
