"""Guessing what a table's columns mean. A guess is only ever shown, as a spec's line."""
