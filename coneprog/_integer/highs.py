"""HiGHS, through `scipy.optimize.milp`, in a process of its own.

SciPy gives no way to interrupt a call, nor to keep HiGHS from printing. A process can be silenced
and killed, and the tree can grow while it works.
"""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

_WORKER = Path(__file__).with_name("highs_worker.py")
# While it waits, the search looks at its limits and its callback after this many seconds.
_PATIENCE = 0.05


class Highs:
    """Takes one call at a time. If the process cannot start or dies, each reply is None."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        # In a frozen or embedding program, the executable is no interpreter.
        is_python = Path(sys.executable or "").name.lower().startswith(("python", "pypy"))
        if is_python and not getattr(sys, "frozen", False):
            with contextlib.suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, str(_WORKER)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,  # Ctrl-C is for the caller to handle.
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        self._courier = threading.Thread(target=self._carry, daemon=True)
        self._courier.start()

    def send(self, **arguments: Any) -> None:
        self._calls.put(arguments)

    def receive(self, meanwhile: Callable[[], object]) -> dict[str, Any] | None:
        """The reply to the last call. `meanwhile` may end the wait by raising."""
        while True:
            try:
                return self._replies.get(timeout=_PATIENCE)
            except queue.Empty:
                meanwhile()

    def close(self) -> None:
        self._calls.put(None)
        if (process := self._process) is not None:
            process.kill()
            self._courier.join()
            with contextlib.suppress(OSError), process:  # Closes the pipes, and reaps it.
                pass
            process.wait()

    def _carry(self) -> None:
        """Pipes block, so a thread does the writing and reading."""
        process, preface = self._process, pickle.dumps(sys.path)
        while (call := self._calls.get()) is not None:
            reply = None
            if process is not None and process.stdin and process.stdout:
                with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                    process.stdin.write(preface + pickle.dumps(call))
                    process.stdin.flush()
                    reply = pickle.load(process.stdout)
            preface = b""
            self._replies.put(reply)
