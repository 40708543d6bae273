"""Factorizations and step solvers."""
