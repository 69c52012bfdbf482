"""The things that a spec declares: their fields, tables, load dimensions and roads."""
