"""One solve of a continuous problem, with its recovery, log and threads."""
