"""The label algebra: how a partial route starts, is extended, ends, and dominates another.

Each resource has a module with its resource extension functions (Irnich and Desaulniers, 2005), and
`extension` and `dominance` put them together. Nothing here knows in which order a search takes its
labels or its stops: `route/` drives the algebra along a fixed order of tasks, and pricing does so
over all orders. Every module is specialised for each spec; see `evrpdsl.kernel.spec`.
"""
