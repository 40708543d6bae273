from ..form import ConicForm

class Embedding:
    form: ConicForm
