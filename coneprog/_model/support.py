"""Small tools that the public classes share."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any, NoReturn

# Sets a field of an `Immutable` while it is being built.
set_field = object.__setattr__


class Immutable:
    """Refuses assignment, so that data checked once stays checked."""

    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a {type(self).__name__} cannot be changed; .replace({name}=...) makes a changed copy"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        # A pickle holds the constructor's arguments by name, so it outlives any private layout.
        type(self).__init__(self, **arguments)


def suggestion(wrong: object, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest right word if there is one, and all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    word = str(wrong).lower().replace("_", "")  # so that max_iter finds MaxIterations
    longer = [choice for choice in by_lower_case if choice.startswith(word)]
    nearest = difflib.get_close_matches(word, longer or by_lower_case, 1, 0 if longer else 0.5)
    guess = f"Did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{guess}The choices are {', '.join(by_lower_case.values())}."


def counted(count: int, singular: str, plural: str = "") -> str:
    """A number with its noun, as in "1 row" and "2 rows"."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("coneprog."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
