from ..form import ConicForm
from .reduction import Reduction

class Equilibration(Reduction):
    def __init__(self, form: ConicForm, is_literal: bool = False) -> None: ...
