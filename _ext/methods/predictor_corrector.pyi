from .method import Method

class PredictorCorrector(Method):
    uses_corrector: bool
