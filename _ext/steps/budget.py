"""Refusal of a step solver that would not fit in memory, before it allocates."""

import contextlib
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Smaller requests are granted unseen, since asking the system takes longer than a small solve.
_ALWAYS_GRANTED = 2**25
# For each version of control groups: its name in /proc/self/cgroup, its folder, the files with
# the limit and the usage, and the part of the usage that the kernel can take back.
_CONTROL_GROUPS = (
    ("", "sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"),
    (
        "memory",
        "sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_inactive_file",
    ),
)
_BETTER_CHOICES = {
    "augmented": 'Look for dense rows and columns in the model, or try LinearSolver="prodchol"',
    "normal": 'Try LinearSolver="prodchol" or "augmented", which keep dense columns apart',
    "normal-dense": 'Try LinearSolver="augmented" or "prodchol", which keep the matrix sparse',
    "schur": 'Try LinearSolver="augmented", which does not form normal equations',
    "prodchol": 'Try LinearSolver="augmented", which does not form normal equations',
}


def require_memory(solver: str, needed: float) -> None:
    """Raise MemoryError unless the step solver of this name can have so many more bytes."""
    if needed > _ALWAYS_GRANTED and needed > (available := available_memory()):
        raise MemoryError(
            f'LinearSolver="{solver}" needs at least {needed / 1e9:.3g} GB for this problem, '
            f"and {available / 1e9:.3g} GB are available. {_BETTER_CHOICES[solver]}."
        )


def require_room_for_system(needed: float) -> None:
    """Raise MemoryError unless the matrix that every step solver starts from can be stored."""
    if needed > _ALWAYS_GRANTED and needed > (available := available_memory()):
        raise MemoryError(
            f"Every LinearSolver needs at least {needed / 1e9:.3g} GB for this problem, and "
            f"{available / 1e9:.3g} GB are available. A semidefinite cone couples all the "
            "variables or constraints that touch it: look for a model with fewer of them."
        )


def available_memory(root: Path = Path("/")) -> float:
    """The bytes that this process can still take; infinite where the system does not tell."""
    return max(0, min(_physical_room(root), _address_room(root), *_group_rooms(root), math.inf))


def _physical_room(root: Path) -> float:
    kibibytes = _number(root / "proc/meminfo", "MemAvailable:")
    if kibibytes is not None:
        return 1024 * kibibytes
    if sys.platform != "win32":
        with contextlib.suppress(ValueError, OSError):
            return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _address_room(root: Path) -> float:
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            return limit - 1024 * (_number(root / "proc/self/status", "VmSize:") or 0)
    return math.inf


def _group_rooms(root: Path) -> Iterator[float]:
    """The room under the limit of this process's control group, and of each group above it."""
    memberships = _text(root / "proc/self/cgroup")
    for controller, mount, limit_file, usage_file, reclaimable in _CONTROL_GROUPS:
        membership = re.search(rf"^\d+:{controller}:/(.*)$", memberships, re.MULTILINE)
        group = Path(membership[1] if membership else "")
        for folder in (root / mount / path for path in (group, *group.parents)):
            limit = _number(folder / limit_file)
            if limit is not None:
                usage = _number(folder / usage_file) or 0
                yield limit - usage + (_number(folder / "memory.stat", reclaimable) or 0)


def _number(path: Path, label: str = "") -> int | None:
    """The number after the label at the start of one of the file's lines."""
    found = re.search(rf"^{label}\s*(\d+)", _text(path), re.MULTILINE)
    return int(found[1]) if found else None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
