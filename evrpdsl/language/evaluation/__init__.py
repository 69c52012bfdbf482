"""Operators and functions on values: checks their units, and folds what is known."""
