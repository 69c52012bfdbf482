from evrpdsl.milp.network.groups import has_range  # noqa: F401
