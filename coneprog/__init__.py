"""Conic optimization with the interface of MATLAB's coneprog."""
