from coneprog._arrays import Vector

class Referee:
    def point(self) -> tuple[Vector, Vector]: ...
