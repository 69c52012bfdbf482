from evrpdsl.milp.network.lower_bounds import LowerBounds as Floors  # noqa: F401
