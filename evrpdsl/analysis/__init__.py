"""What can be told of an expression before solving, for every back end but the verifier.

`algebra` builds expressions and `structure` says what they read. `linear` takes them apart into
weighted sums, `ranges` bounds them, `monotonicity` says which way they move, and `rules` brings
rules to one normal form. As in CVXPY's analysis of sign and curvature (Diamond and Boyd, 2016),
each kind of node has one small rule, and a node without one tells nothing. `shortest_paths` serves
the bounds that are built on these.
"""
