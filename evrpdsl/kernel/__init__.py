"""Generates, compiles and caches the evaluator of a problem."""
