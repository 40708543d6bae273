from coneprog._model.arrays import Vector

class Referee:
    def point(self) -> tuple[Vector, Vector]: ...
