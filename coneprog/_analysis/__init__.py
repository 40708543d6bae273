"""Tools for a finished result: verify, explain and plot."""
