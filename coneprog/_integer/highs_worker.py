"""A program that answers pickled calls of `scipy.optimize.milp`. It imports nothing of ours."""

import os
import pickle
import queue
import sys
import threading
import warnings
from typing import Any


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints whatever its options say.
    sys.path[:] = pickle.load(sys.stdin.buffer)
    from scipy.optimize import milp

    warnings.simplefilter("ignore")  # SciPy warns of each option that it only passes on.
    calls: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen() -> None:
        """Ends the process with its parent, even in the middle of a call."""
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(dict(milp(**calls.get())), replies)
        replies.flush()


if __name__ == "__main__":
    serve()
