from ...form import ConicForm
from ..reduction import Reduction

class Decomposition(Reduction):
    def __init__(self, form: ConicForm, insists: bool = False) -> None: ...
