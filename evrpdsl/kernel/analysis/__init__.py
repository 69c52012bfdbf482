"""What can be known about a spec before the search. Nothing here imports numba."""
