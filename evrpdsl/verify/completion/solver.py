"""The former home of these names."""

from evrpdsl.schedule.solver import minimize

__all__ = ["minimize"]
