"""Pricing's way into the evaluator's label algebra, which is compiled for each shape of spec."""
