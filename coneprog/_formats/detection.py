"""Tells a file's format from its name or its content."""

import re

from .compression import plain_name
from .errors import Refusal
from .text import decode

# The format for each extension, or name that a caller may give.
ALIASES = {
    "cbf": "cbf",
    "mps": "mps",
    "qps": "mps",
    "sif": "mps",
    "lp": "lp",
    "mat": "mat",
    "dat-s": "sdpa",
    "sdpa": "sdpa",
}
# MATLAB's header, bare HDF5, and Octave's own formats, which the .mat reader explains.
MAT_SIGNATURES = (b"MATLAB", b"\x89HDF", b"Octave-1-", b"# Created by Octave")
# The first line that no format takes for a comment, and how it starts in each.
FIRST_LINE = re.compile(rb'(?:^|[\r\n])[ \t]*([^\s*#\\"$][^\r\n]{0,40})')
OPENINGS = {
    "cbf": rb"VER\s*(#|$)",
    "mps": rb"(NAME|ROWS|OBJSENSE?|OBJNAME)\b",
    "lp": rb"(MIN|MAX)(IMI[SZ]E|IMUM)?\b",
    "sdpa": rb"\+?\d+\s*($|[\s=(])",
}


def format_by_name(path: str) -> str | None:
    """The format that an extension stands for, in any letter case and before a compression's."""
    _, dot, extension = plain_name(path).lower().rpartition(".")
    return ALIASES.get(extension) if dot else None


def format_by_content(data: bytes) -> str | None:
    """The format whose files start like this one."""
    if data.startswith(MAT_SIGNATURES):
        return "mat"
    try:
        line = FIRST_LINE.search(decode(data))
    except Refusal:
        return None
    start = line[1].upper() if line else b""
    return next((name for name, opening in OPENINGS.items() if re.match(opening, start)), None)
