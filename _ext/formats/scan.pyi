from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class Spans:
    def __init__(
        self,
        text: bytes,
        starts: NDArray[np.int32],
        ends: NDArray[np.int32],
        words: NDArray[np.int32],
    ) -> None: ...
    def numbers(self) -> NDArray[np.float64]: ...
    def strings(self) -> list[str]: ...
    def choices(self, vocabulary: Iterable[bytes]) -> NDArray[np.int32]: ...
    def labels(self) -> NDArray[np.int32]: ...

def split(
    text: bytes, blanks: bytes, comments: bytes, margin_comments: bytes
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]: ...
