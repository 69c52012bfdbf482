"""Compiling with numba, and keeping the result. A run that finds its code does not import numba."""
