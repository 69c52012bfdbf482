"""Puts a problem's numbers into the arrays and records that compiled code reads."""
