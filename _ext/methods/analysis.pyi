from collections.abc import Callable

from ..steps.choice import Choice
from ..steps.system import ReducedSystem
from .method import Method

class Analysis:
    def __init__(self, method: Method) -> None: ...
    def choose(
        self, choose_anew: Callable[[ReducedSystem], Choice], system: ReducedSystem
    ) -> Choice: ...
