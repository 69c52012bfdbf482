"""Writes the source of an evaluator from the analysis of its spec."""
