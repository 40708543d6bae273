"""Whole solves of problems with known answers."""
