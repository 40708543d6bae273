from ..form import ConicForm

class Reduction:
    original: ConicForm
    reduced: ConicForm
    def __init__(self, form: ConicForm) -> None: ...
