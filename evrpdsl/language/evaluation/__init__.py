"""Checks the types and units of expressions, folds what is known, and lowers the rest."""
