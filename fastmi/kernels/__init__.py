"""Numba loops, one algorithm a file. Nothing here checks its input or allocates."""
