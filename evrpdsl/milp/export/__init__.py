"""The compact model written out, for other solvers and for people."""
