"""The names of a problem's variables, rows and cones."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

from .support import Immutable, counted, set_field, suggestion

NameList: TypeAlias = Iterable[str] | None

# Each flat list of names, and what one of its names stands for.
_LISTS = {
    "variables": "entry of f",
    "inequalities": "row of A",
    "equalities": "row of Aeq",
    "socConstraints": "cone of socConstraints",
}
_FIELDS = (*_LISTS, "cones", "objective")


class Names(Immutable):
    """What the variables, rows and cones of a `Problem` are called.

    Each list is a tuple of strings, which is empty if that part has no names. An empty string
    leaves one member unnamed. Names may repeat: both sides of a ranged row carry its name.

    Attributes:
        variables: One for each entry of `x`.
        inequalities: One for each row of `A`.
        equalities: One for each row of `Aeq`.
        socConstraints: One for each cone of `socConstraints`.
        cones: One list for each block of `cones`, with a name for each of its cones.
        objective: The objective's name.
    """

    __slots__ = _FIELDS

    variables: tuple[str, ...]
    inequalities: tuple[str, ...]
    equalities: tuple[str, ...]
    socConstraints: tuple[str, ...]
    cones: tuple[tuple[str, ...], ...]
    objective: str

    def __init__(
        self,
        *,
        variables: NameList = None,
        inequalities: NameList = None,
        equalities: NameList = None,
        socConstraints: NameList = None,
        cones: Iterable[NameList] | None = None,
        objective: str = "",
    ) -> None:
        lists = variables, inequalities, equalities, socConstraints
        for field, given in zip(_LISTS, lists, strict=True):
            set_field(self, field, _strings(given, field))
        blocks = [_strings(block, f"cones[{k}]") for k, block in enumerate(_items(cones, "cones"))]
        set_field(self, "cones", tuple(blocks) if any(blocks) else ())
        if not isinstance(objective, str):
            raise TypeError(f"names.objective must be a string, not {type(objective).__name__}")
        set_field(self, "objective", str(objective))

    def replace(self, **changes: Any) -> "Names":
        """A copy with new values for any of the constructor's arguments."""
        return Names(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in _FIELDS}

    def __bool__(self) -> bool:
        return any(self.__getstate__().values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Names) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(tuple(self.__getstate__().values()))

    def __repr__(self) -> str:
        named = [field for field in _FIELDS if getattr(self, field)]
        return f"<Names of {', '.join(named) or 'nothing'}>"


NamesInput: TypeAlias = Names | Mapping[str, Any] | None


def as_names(given: object) -> Names | None:
    """`Names` from such an object or a mapping of its fields; None if nothing is named."""
    if isinstance(given, Mapping):
        for key in given:
            if key not in _FIELDS:
                raise ValueError(f"{key!r} is not a field of names. {suggestion(key, _FIELDS)}")
        given = Names(**given)
    if given is not None and not isinstance(given, Names):
        raise TypeError(
            f"names must be Names or a mapping, such as {{'variables': [...]}}, "
            f"not {type(given).__name__}"
        )
    return given or None


def misfits(names: Names, counts: Sequence[int], cone_counts: Sequence[int]) -> dict[str, str]:
    """What is wrong with each field whose length is not that of its part of a problem."""

    def cause(field: str, found: int, expected: int, member: str) -> str:
        entries = counted(found, "entry", "entries")
        return f"names.{field} has {entries}; expected {expected}, one for each {member}"

    wrong = {
        field: cause(field, found, count, member)
        for (field, member), count in zip(_LISTS.items(), counts, strict=True)
        if (found := len(getattr(names, field))) not in (0, count)
    }
    for k, (block, count) in enumerate(zip(names.cones, cone_counts, strict=False)):
        if len(block) not in (0, count):
            wrong["cones"] = cause(f"cones[{k}]", len(block), count, "cone of that block")
    if len(names.cones) not in (0, len(cone_counts)):
        wrong["cones"] = cause("cones", len(names.cones), len(cone_counts), "block of cones")
    return wrong


def shown(names: Sequence[str], index: int) -> str:
    """One name, with what a terminal would obey or hide spelt out; empty if there is none."""
    return printable(names[index]) if names else ""


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey or hide."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _items(given: Any, field: str) -> tuple[Any, ...]:
    if isinstance(given, (str, bytes, Set, Mapping)) or not isinstance(given, Iterable | None):
        raise TypeError(f"names.{field} must be a list, not {type(given).__name__}")
    return () if given is None else tuple(given)


def _strings(given: NameList, field: str) -> tuple[str, ...]:
    names = _items(given, field)
    if set(map(type, names)) - {str}:
        for index, name in enumerate(names):
            if not isinstance(name, str):
                kind = type(name).__name__
                raise TypeError(f"names.{field}[{index}] must be a string, not {kind}")
        names = tuple(map(str, names))  # NumPy's strings become plain ones.
    return names if any(names) else ()
