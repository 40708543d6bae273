"""The hot parts of the search over integers."""
