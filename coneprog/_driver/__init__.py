"""From a call to a result: one solve, its recovery and log, repeated solves and batches."""
