"""Sparse matrices, orderings and factorizations."""
