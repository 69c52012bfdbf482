"""A modelling language and compiler for electric and green vehicle routing."""
