"""Turns the spec's expressions into linear rows."""
