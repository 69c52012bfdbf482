"""The compiled pricing problem: labelling over ng-routes, the same for every spec.

`records` are its memory, `extension` and `dominance` its steps, `search` its loop, and `passes`
runs it from Python. Batteries, durations and the spec's own costs and rules are left to `algebra`.
"""
