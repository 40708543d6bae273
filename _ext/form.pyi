class ConicForm:
    n: int
    m: int
