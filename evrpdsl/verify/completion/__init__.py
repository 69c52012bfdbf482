"""The former home of these names."""

from evrpdsl.schedule.scheduler import best_schedule, complete, rank, reopened, solved

__all__ = ["best_schedule", "complete", "rank", "reopened", "solved"]
