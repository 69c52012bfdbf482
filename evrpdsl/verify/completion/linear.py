"""The former home of these names."""

from evrpdsl.schedule.linear import Linear, Number, value_at

__all__ = ["Linear", "Number", "value_at"]
