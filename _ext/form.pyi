class ConicForm:
    n: int
    m: int
    def equals(self, other: ConicForm) -> bool: ...
