"""Compiled algorithms that are the same for every spec, each compiled when first needed."""
